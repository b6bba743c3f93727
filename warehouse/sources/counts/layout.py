"""Work out what each column of a sheet holds, be the table long or wide."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

from ....models.count_table import KEY, OPTIONAL_AGES
from ....models.errors import InputError
from ..declarations import DAYS, DeclaredLayout
from ..grid import Grid
from ..hmd.file_names import named_measure
from ..hmd.titles import Title, find_title
from ..number_style import NUMBER
from ..relabelling import Relabelled
from ..vocabulary import labels, words
from ..vocabulary.ages import is_age, parse_ages
from ..vocabulary.labels import COUNTS, Labels
from ..vocabulary.years import parse_period
from .header import PARSERS, Header, find_header
from .suggestions import UNSURE, likely_columns

_MOST_POPULATIONS_PER_ROW = 0.02
_ROWS_TO_SAMPLE = 2000
_FOOTER_ROWS = 150
_LACKING = {
    "measure": "nothing says whether the numbers are deaths, exposures or populations.",
    "sex": "nothing says which sex the numbers are for, and Farr's tables are by sex. Download "
    "the table by sex.",
    "year": "there is no column `year`, and the columns are not headed by years.",
    "age": "there is no column `age`, and the columns are not headed by ages.",
}
_OTHER_NUMBERS = re.compile(
    r"%|\b(ratio|share|change|diff\w*|median|mean|average|flag|notes?|code)\b"
)


class NotCountsError(InputError):
    """The sheet is not a table of deaths or exposures at all."""


class LayoutError(InputError):
    """The sheet holds deaths or exposures, but in a form that cannot be used."""


@dataclass(frozen=True)
class TableLayout:
    header: int
    title: Title | None
    axes: dict[str, int]
    """The column of each axis that runs down the rows."""
    values: dict[int, Labels]
    """For each column of counts, its place on the other axes."""
    places: tuple[int, ...] = ()
    """Columns such as `region`, which name populations if they hold several names."""
    above: str = ""
    """The text above the header."""
    is_1x1: bool = False
    """Whether its name or title says that it is HMD's deaths or exposures by single age."""
    sections: dict[str, dict[int, str]] = field(default_factory=dict)
    """By axis, the rows below the header that hold nothing but a heading such as `Males`."""
    summed: tuple[int, ...] = ()
    """Columns such as the Lexis triangle, over which the counts are added up."""
    by_birth_year: bool = False
    """Whether the column of ages holds years of birth."""
    is_eurostat: bool = False


def _text_above(grid: Grid, row: int) -> str:
    between = " " if grid.delimiter == " " else ", "
    return "\n".join(between.join(filter(None, cells)) for cells in grid.rows[:row])


def _stem(grid: Grid) -> str:
    return PurePosixPath(grid.name.removesuffix(".gz")).stem


def _one_year(grid: Grid, above: str) -> Labels:
    """The year of a sheet that holds just one."""
    for text in (grid.sheet or "", above.partition("\n")[0], _stem(grid)):
        years = set(re.findall(r"(?<![0-9])[0-9]{4}(?![0-9])", text))
        if len(years) == 1 and parse_period(min(years)):
            return {"year": min(years)}
    return {}


def _stated(grid: Grid, header: Header) -> Labels:
    """What lines such as `Sex: Male` above or below the table fix for all of it."""
    stated: Labels = {}
    footer = grid.rows[max(header.row + 1, len(grid.rows) - _FOOTER_ROWS) :]
    for row in (*grid.rows[: header.row], *(row for row in footer if not any(row[1:]))):
        key, _, value = ":".join(filter(None, (cell.rstrip(":") for cell in row))).partition(":")
        axis, value = labels.heading(key), value.strip()
        if axis in PARSERS and PARSERS[axis](value):
            stated[axis] = value
        if "wonder.cdc.gov" in row[0]:
            stated["day"] = "midyear"  # CDC WONDER's populations are of 1 July
    return stated


def _context(grid: Grid, header: Header, title: Title | None) -> Labels:
    """Labels of the whole sheet. Its title outranks its name, which outranks the file's."""
    if title:
        return {"measure": title.holds or "", "day": "january"}
    above = _text_above(grid, header.top)
    # SDMX names its table in a first column.
    is_sdmx = grid.rows[header.row][0].upper() in ("DATAFLOW", "STRUCTURE")
    flow = " ".join(grid.rows[header.row + 1][:3]) if is_sdmx else ""
    titles = [line for line in above.split("\n") if "measure" in labels.mentioned_labels(line)]
    has_cohorts = not {"cohort", "triangle"}.isdisjoint(header.headed.values())
    context = _one_year(grid, above)
    for text in (_stem(grid), grid.sheet or "", flow, titles[0] if titles else above):
        context |= labels.mentioned_labels(text)
        if labels.names_other_content(text, ("cohort", "lexis") if has_cohorts else ()):
            context["measure"] = ""
    context |= {k: v for k, v in labels.mentioned_labels(above).items() if k != "measure"}
    if context.get("measure") is None and context.get("day"):
        context["measure"] = "population"
    return {axis: value for axis, value in context.items() if value} | _stated(grid, header)


def _sample(grid: Grid, header: Header, column: int) -> list[str]:
    step = max(1, len(grid.rows) // _ROWS_TO_SAMPLE) | 1
    return [row[column] for row in grid.rows[header.row + 1 :: step]]


def _holds_counts(grid: Grid, header: Header, column: int) -> bool:
    """A column `population` may hold names or head counts."""
    cells = [row[column] for row in grid.rows[header.row + 1 :]]
    numbers = [cell for cell in set(cells) if NUMBER.fullmatch(cell)]
    return len(numbers) > max(3, _MOST_POPULATIONS_PER_ROW * len(cells))


def _is_reached(heading: str) -> bool:
    return "reached" in labels.words(heading)


def _axis_column(grid: Grid, header: Header, axis: str, columns: list[int]) -> int:
    """Of a code beside its label, or single ages beside their groups, the one that says most."""
    if len(columns) == 1 or axis not in PARSERS:
        return columns[0]
    read = {c: [PARSERS[axis](cell) for cell in _sample(grid, header, c)] for c in columns}
    best = max(columns, key=lambda c: len(set(read[c]) - {None}))
    for column in columns if axis != "age" else ():
        pairs: Iterable[Any] = zip(read[best], read[column], strict=True)
        if any(a and b and a[0] != b[0] for a, b in pairs):
            raise LayoutError(f"{grid.place(header.row)}: two columns give the {axis}. Remove one.")
    return best


def _may_name_places(grid: Grid, header: Header, column: int) -> bool:
    """A `group` or `state` may be a band of ages or years, and then no cell has two of them."""
    if words.VAGUE_PLACES.isdisjoint(labels.words(grid.rows[header.row][column])):
        return True
    keys = [c for c, axis in header.headed.items() if axis in (*PARSERS, "measure", "population")]
    rows = {tuple(row[c] for c in (column, *keys)) for row in grid.rows[header.row + 1 :]}
    return len({row[1:] for row in rows}) < 0.9 * len(rows) or len({row[0] for row in rows}) == 1


def _columns(grid: Grid, header: Header) -> tuple[dict[str, int], dict[int, Labels], list[int]]:
    """The axes, the columns of numbers with their own labels, and the places."""
    row, values = grid.rows[header.row], dict(header.across)
    by_axis: dict[str, list[int]] = {}
    for column, axis in sorted(header.headed.items()):
        if axis == "value":
            values[column] = {}
        elif row[column].lower() == "population" and _holds_counts(grid, header, column):
            values[column] = {"measure": "population"}
        else:
            by_axis.setdefault(axis, []).append(column)
    places = [c for c in by_axis.pop("place", []) if _may_name_places(grid, header, c)]
    measures = by_axis.pop("measure", [])
    for axis in ("cohort", "triangle"):
        by_axis.pop(axis, None)
    if "age" in by_axis:
        by_axis["age"] = [c for c in by_axis["age"] if not _is_reached(row[c])] or by_axis["age"]
    axes = {axis: _axis_column(grid, header, axis, columns) for axis, columns in by_axis.items()}
    for column in measures:
        if any("measure" in labels.measure_labels(c) for c in set(_sample(grid, header, column))):
            axes.setdefault("measure", column)
    by_age = "age" not in axes and any("age" in given for given in values.values())
    for column, cell in enumerate(row if by_age else ()):
        if column not in header.headed and parse_ages(cell):  # such as Total and Unknown
            values[column] = header.upper[column] | {"age": cell}
    for column, given in list(values.items()):
        is_unheaded = not labels.column_labels(row[column]) and column not in header.headed
        is_sum = "sex" in axes and given.keys() == {"sex"} and len(values) > 1 and not by_age
        # SDMX puts an empty column for labels beside that of the values.
        is_twin = header.headed.get(column) == "value" and len(values) > 1
        if is_sum or (
            (is_unheaded or is_twin)
            and not any(map(NUMBER.fullmatch, _sample(grid, header, column)))
        ):
            del values[column]
        elif given.keys() == {"day"}:
            values[column] = given | {"measure": "population"}
    last = grid.width(header.row) - 1
    if not values and " by " in row[last] and labels.measure_labels(row[last]).get("measure"):
        values[last] = labels.measure_labels(row[last])  # PxWeb heads it with the title
    if values and all("measure" in given for given in values.values()):
        axes.pop("measure", None)
    return axes, values, places


def _sections(grid: Grid, header: Header, last: int) -> dict[str, dict[int, str]]:
    """`last` is the last column of numbers, which the row below a heading has to fill."""
    found: dict[str, dict[int, str]] = {}
    body = grid.rows[header.row + 1 :]
    for index in (index for index, row in enumerate(body[:-1]) if not row[last]):
        cells = [cell for cell in body[index] if cell]
        if len(cells) > 1 or not any(row[last] for row in body[index + 1 : index + 4]):
            continue
        for axis, value in (
            labels.column_labels(cells[0]) or labels.measure_labels(cells[0])
        ).items():
            if axis in ("sex", "measure", "year"):
                found.setdefault(axis, {})[index] = value
    return found


def _refuse_other_content(grid: Grid, header: Header, title: Title | None) -> None:
    row = {cell.lower() for cell in grid.rows[header.row]}
    if title and not (title.measure if named_measure(grid.name) else title.holds):
        raise NotCountsError(f"{grid.place()}: holds {title.content}, not period 1x1 counts.")
    place = grid.place(header.row)
    by_year = any("year" in given for given in header.across.values())
    if "cohort" in row and "year" not in header.headed.values() and not by_year:
        raise NotCountsError(f"{place}: holds cohorts, not period 1x1 counts.")
    if {"lx", "ex"} <= row and not {"deaths", "exposure"} & row:
        raise NotCountsError(f"{place}: holds a life table, not period 1x1 counts.")


def _check_row_names(table: Relabelled, header: Header, column: int) -> None:
    grid = table.grid
    cells = [row[column] for row in grid.rows[header.row + 1 : header.row + 4]]
    if cells == ["1", "2", "3"] and labels.heading(grid.rows[header.row][column]) != "age":
        raise LayoutError(
            f"{grid.place(header.row)}: a column counts from 1, and may hold row numbers."
            + table.declared.advice(
                "If they are ages, declare", columns={f"#{grid.first_column + column}": "age"}
            )
        )


def _declared_labels(layout: DeclaredLayout) -> Labels:
    date = layout.population_date or ""
    stated = {
        "measure": layout.holds,
        "sex": layout.sex,
        "year": layout.year and str(layout.year),
        "day": DAYS.get(date),
        "quarters": date.partition(" of quarter")[0] if "quarter" in date else None,
        "ages": layout.age_definition,
    }
    return {axis: value for axis, value in stated.items() if value}


def _header(table: Relabelled) -> Header:
    grid, year = table.grid, table.declared.layout.year
    has_year = [bool(year or _one_year(grid, _text_above(grid, row))) for row in (0, 1)]
    if header := find_header(grid, lambda row: has_year[min(row, 1)]):
        return header
    if any("\ufffd" in cell for row in grid.rows[:50] for cell in row[:5]):
        raise NotCountsError(
            f"{grid.place()}: no header was found, and accented letters were lost (\ufffd) when "
            "the file was saved in another encoding. Download it again."
        )
    columns = likely_columns(grid)
    if "age" in columns.values():
        advice = table.declared.advice("Check these guesses, and declare them", columns=columns)
    elif find_header(grid, lambda _: True):
        keys = {"columns": columns} if "year" in columns.values() else {"year": UNSURE}
        advice = table.declared.advice("No year was found. Declare it", **keys)
    else:
        advice = ""
    raise NotCountsError(
        f"{grid.place()}: no header was found. Farr looks for columns `year` and `age`, or "
        f"for one of them beside columns headed by the other.{advice}"
    )


def _along_the_header(
    table: Relabelled, header: Header, axes: dict[str, int], own: dict[int, Labels]
) -> dict[int, Labels]:
    """Where years or ages run across, only the columns that have one hold counts."""
    grid, place = table.grid, table.grid.place(header.row)
    for axis in {"year", "age"} - set(axes):
        if not any(axis in given for given in own.values()):
            continue
        for column, cell in enumerate(grid.rows[header.row]):
            is_lost = axis not in own.get(column, {}) and column not in header.headed
            if is_lost and re.match("[XY]?[0-9]", cell) and not is_age(cell):
                raise LayoutError(
                    f"{place}: the heading {cell[:40]!r} is not a single {axis}."
                    + table.declared.advice(columns={cell: UNSURE})
                )
        own = {column: given for column, given in own.items() if axis in given}
    own = {c: given for c, given in own.items() if not ({"year", "age"} & set(given) & set(axes))}
    if not own:
        raise NotCountsError(
            f"{place}: no column is headed `deaths`, `exposure` or by a sex."
            + table.declared.advice(
                "Check these guesses, and declare them", columns=likely_columns(grid, header.row)
            )
        )
    return own


def _refuse_lacking_axes(table: Relabelled, found: TableLayout, own: dict[int, Labels]) -> None:
    axes, values = found.axes, found.values.values()
    is_needed = "measure" in axes or any(given.get("measure") in COUNTS for given in values)
    # A summary by age, in a workbook named for a year, is no reason to refuse the other sheets.
    is_needed &= "year" in axes or any("year" in given for given in own.values())
    for axis in KEY:
        is_fixed = all(axis in given for given in values)
        if axis in axes or is_fixed or min(found.sections.get(axis, [3])) <= 2:
            continue
        columns = likely_columns(table.grid, found.header)
        keys = {"holds" if axis == "measure" else axis: UNSURE}
        if axis in columns.values() or axis == "age":
            keys = {"columns": {name: role for name, role in columns.items() if role == axis}}
        error = LayoutError if is_needed and axis != "measure" else NotCountsError
        advice = table.declared.advice("If the table says so in other words, declare it", **keys)
        raise error(f"{table.grid.place(found.header)}: {_LACKING[axis]}{advice}")


def _refuse_lost_columns(table: Relabelled, header: Header, found: TableLayout) -> None:
    """Among columns for sexes or ages, another column of numbers may hold more of the same."""
    grid, row = table.grid, table.grid.rows[header.row]
    own = [labels.column_labels(row[column]) for column in found.values]
    if not any({"sex", "age"} & given.keys() for given in own):
        return
    last_key = max((c for c in found.axes.values() if c < min(found.values)), default=0)
    for column in range(last_key + 1, grid.width(header.row)):
        name = row[column]
        is_known = column in found.values or column in header.headed or column in found.summed
        if is_known or not name or labels.column_labels(name) or column in table.keep:
            continue
        cells = {cell for cell in _sample(grid, header, column) if cell}
        is_other = labels.names_other_content(name) or _OTHER_NUMBERS.search(name.lower())
        if not is_other and len(cells) > 1 and sum(map(str.isdecimal, cells)) > len(cells) / 4:
            raise LayoutError(
                f"{grid.place(header.row, column)}: the heading {name[:40]!r} is not known, and "
                "its numbers would be lost."
                + table.declared.advice(
                    "Declare it as a sex, an age, `unknown` or `ignore`", columns={name: UNSURE}
                )
            )


def _lexis_columns(grid: Grid, header: Header, age: int | None) -> dict[str, list[int]]:
    """The columns that give the year of birth, the triangle or, beside the age, the age reached."""
    row, found = grid.rows[header.row], {"cohort": [], "triangle": [], "age": []}
    for column, axis in header.headed.items():
        cells = _sample(grid, header, column) if axis == "cohort" else ()
        if (
            axis == "triangle"
            or sum(bool(re.search("[0-9]{4}", cell)) for cell in cells) > len(cells) / 2
            or (axis == "age" and column != age and _is_reached(row[column]))
        ):
            found[axis].append(column)
    return found


def _check_birth_years(grid: Grid, header: Header, axes: dict[str, int], column: int) -> None:
    """Those who die at age x in year t were born in t - x or in the year before."""
    if not {"year", "age"} <= axes.keys():
        return
    for row in range(header.row + 1, min(len(grid.rows), _ROWS_TO_SAMPLE)):
        texts = [grid.rows[row][c] for c in (axes["year"], axes["age"], column)]
        if all(text.isdecimal() and len(text) <= 4 for text in texts):
            year, age, born = map(int, texts)
            if year - age - born not in (0, 1) and age < OPTIONAL_AGES:
                raise LayoutError(
                    f"{grid.place(row)}: those born in {born} are not aged {age} in {year}, so the "
                    "cohorts are not Lexis triangles. Give counts by calendar year and age."
                )


def find_layout(table: Relabelled) -> TableLayout:
    grid, header = table.grid, _header(table)
    above, row = _text_above(grid, header.row), grid.rows[header.row]
    title = find_title(above)
    _refuse_other_content(grid, header, title)
    if header.row == len(grid.rows) - 1:
        raise LayoutError(f"{grid.place()}: the table is cut off after its header.")
    axes, own, places = _columns(grid, header)
    lexis = _lexis_columns(grid, header, axes.get("age"))
    has_ages = "age" in axes or any("age" in given for given in own.values())
    if by_birth_year := bool(lexis["cohort"] and not has_ages):
        axes["age"] = lexis["cohort"].pop(0)
    for column in lexis["cohort"]:
        _check_birth_years(grid, header, axes, column)
    summed = (*table.summed, *(column for columns in lexis.values() for column in columns))
    context = _context(grid, header, title)
    if any(lexis.values()):
        context.pop("ages", None)
    if by_birth_year or ("age" in axes and _is_reached(row[axes["age"]])):
        context["ages"] = "reached"
    context |= _declared_labels(table.declared.layout)
    own = _along_the_header(table, header, axes, own)
    values = {}
    for column, given in sorted(own.items()):
        is_other = given.get("measure", context.get("measure")) != context.get("measure")
        values[column] = {k: v for k, v in context.items() if k != "scale" or not is_other} | given
    sections = _sections(grid, header, max(values))
    sections = {
        a: rows for a, rows in sections.items() if not any(a in g for g in (axes, *own.values()))
    }
    is_1x1 = bool(named_measure(grid.name) or (title and title.measure))
    if title and "population" in axes:
        title = replace(title, country="")  # a pooled file's title names no one population
    geo = [c for c in places if labels.words(row[c])[0] in ("geo", "geopolitical")]
    is_eurostat = bool(geo) and _is_eurostats(grid, header, above)
    if is_eurostat and "population" not in axes:
        axes["population"], places = geo[0], [c for c in places if c not in geo]
    found = TableLayout(
        *(header.row, title, axes, values, tuple(places), above, is_1x1, sections),
        *(summed, by_birth_year, is_eurostat),
    )
    _refuse_lacking_axes(table, found, own)
    _refuse_lost_columns(table, header, found)
    if "age" in axes:
        _check_row_names(table, header, axes["age"])
    return found


def _is_eurostats(grid: Grid, header: Header, above: str) -> bool:
    names = {cell.lower() for cell in grid.rows[header.row]}
    named = " ".join((grid.name, above, *grid.rows[header.row + 1][:2])).lower()
    is_coded = (
        {"geo", "unit"} <= names or {"geo", "time"} <= names or {"geo", "time_period"} <= names
    )
    return is_coded or bool(re.search("estat|demo_", named))
