"""Work out what each column of a sheet holds, be the table long or wide."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

from ....models.count_table import KEY
from ....models.errors import InputError
from ..grid import Grid
from ..hmd.file_names import named_measure
from ..hmd.titles import Title, find_title
from ..vocabulary import labels, words
from ..vocabulary.ages import is_age
from ..vocabulary.labels import COUNTS, Labels
from ..vocabulary.years import parse_period
from .header import NUMBER, PARSERS, Header, find_header

_MOST_POPULATIONS_PER_ROW = 0.02
_ROWS_TO_SAMPLE = 2000
_FOOTER_ROWS = 150
_REMEDIES = {
    "measure": "nothing says whether the numbers are deaths, exposures or populations. Name the "
    "column, sheet or file `deaths`, `exposure` or `population`",
    "sex": "nothing says which sex the numbers are for, and Farr's tables are by sex. Download "
    "the table by sex. If it is of one sex, put `female` or `male` in the file's name",
    "year": "there is no column `year`, and the columns are not headed by years",
    "age": "there is no column `age`, and the columns are not headed by ages",
}


class NotCountsError(InputError):
    """The sheet is not a table of deaths or exposures at all."""


class LayoutError(InputError):
    """The sheet holds deaths or exposures, but in a form that cannot be used."""


@dataclass(frozen=True)
class Layout:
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
    context = _one_year(grid, above)
    for text in (_stem(grid), grid.sheet or "", flow, titles[0] if titles else above):
        context |= labels.mentioned_labels(text)
        if labels.names_other_content(text):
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
    axes = {axis: _axis_column(grid, header, axis, columns) for axis, columns in by_axis.items()}
    for column in measures:
        if any("measure" in labels.measure_labels(c) for c in set(_sample(grid, header, column))):
            axes.setdefault("measure", column)
    for column, given in list(values.items()):
        is_unheaded = not labels.column_labels(row[column]) and column not in header.headed
        is_sum = "sex" in axes and given == {"sex": "total"} and len(values) > 1
        if is_sum or (
            is_unheaded and not any(map(NUMBER.fullmatch, _sample(grid, header, column)))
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
    if {"cohort", "lexis"} & row:
        raise NotCountsError(f"{place}: holds cohorts or Lexis triangles, not period 1x1 counts.")
    if {"lx", "ex"} <= row and not {"deaths", "exposure"} & row:
        raise NotCountsError(f"{place}: holds a life table, not period 1x1 counts.")


def _check_row_names(grid: Grid, header: Header, column: int) -> None:
    cells = [row[column] for row in grid.rows[header.row + 1 : header.row + 4]]
    if cells == ["1", "2", "3"] and labels.heading(grid.rows[header.row][column]) != "age":
        raise LayoutError(
            f"{grid.place(header.row)}: a column counts from 1, and may hold row numbers. Put the "
            "ages in it, or head it `age` if they are."
        )


def find_layout(grid: Grid) -> Layout:
    header = find_header(grid, lambda row: bool(_one_year(grid, _text_above(grid, min(row, 1)))))
    if header is None and any("\ufffd" in cell for row in grid.rows[:50] for cell in row[:5]):
        raise NotCountsError(
            f"{grid.place()}: no header was found, and accented letters were lost (\ufffd) when "
            "the file was saved in another encoding. Download it again."
        )
    if header is None:
        raise NotCountsError(
            f"{grid.place()}: no header was found. Farr looks for columns `year` and `age`, or "
            "for one of them beside columns headed by the other."
        )
    above = _text_above(grid, header.row)
    title = find_title(above)
    _refuse_other_content(grid, header, title)
    row, place = grid.rows[header.row], grid.place(header.row)
    if header.row == len(grid.rows) - 1:
        raise LayoutError(f"{grid.place()}: the table is cut off after its header.")
    axes, own, places = _columns(grid, header)
    context = _context(grid, header, title)
    for axis in {"year", "age"} - set(axes):
        if not any(axis in given for given in own.values()):
            continue
        for column, cell in enumerate(row):
            is_lost = axis not in own.get(column, {}) and column not in header.headed
            if is_lost and re.match("[XY]?[0-9]", cell) and not is_age(cell):
                raise LayoutError(f"{place}: the heading {cell[:40]!r} is not a single {axis}.")
        own = {column: given for column, given in own.items() if axis in given}
    own = {c: given for c, given in own.items() if not ({"year", "age"} & set(given) & set(axes))}
    if not own:
        raise NotCountsError(f"{place}: no column is headed `deaths`, `exposure` or by a sex.")
    values = {}
    for column, given in sorted(own.items()):
        is_other = given.get("measure", context.get("measure")) != context.get("measure")
        values[column] = {k: v for k, v in context.items() if k != "scale" or not is_other} | given
    sections = _sections(grid, header, max(values))
    sections = {
        a: rows for a, rows in sections.items() if not any(a in g for g in (axes, *own.values()))
    }
    is_needed = "measure" in axes or any(v.get("measure") in COUNTS for v in values.values())
    # A summary by age, in a workbook named for a year, is no reason to refuse the other sheets.
    is_needed &= "year" in axes or any("year" in given for given in own.values())
    for axis in KEY:
        is_fixed = all(axis in given for given in values.values())
        if axis not in axes and not is_fixed and min(sections.get(axis, [3])) > 2:
            error = LayoutError if is_needed and axis != "measure" else NotCountsError
            raise error(f"{place}: {_REMEDIES[axis]}.")
    if "age" in axes:
        _check_row_names(grid, header, axes["age"])
    is_1x1 = bool(named_measure(grid.name) or (title and title.measure))
    if title and "population" in axes:
        title = replace(title, country="")  # a pooled file's title names no one population
    return Layout(header.row, title, axes, values, tuple(places), above, is_1x1, sections)
