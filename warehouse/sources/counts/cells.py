"""One sheet's counts as rows, with what was set aside and the faults of rows that have no place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

import polars as pl

from ....models.count_table import KEY
from ....models.findings import Finding
from .. import limits
from ..declarations import Declared
from ..grid import Grid
from ..hmd.titles import Title
from ..receipts import Line
from ..relabelling import Relabelled, folded
from ..vocabulary import labels
from ..vocabulary.ages import NOT_A_COUNT, OPEN, with_ends_apart
from ..vocabulary.codes import code_for, codes_for, misspelt
from ..vocabulary.labels import Labels
from ..vocabulary.sexes import doubtful_letters
from ..vocabulary.territories import eurostat_territory
from ..vocabulary.words import IGNORED
from ..vocabulary.years import OTHER_DAY
from .layout import LayoutError, TableLayout
from .meanings import sheet_lines
from .periods import dated, with_ages_from_birth_years
from .row_faults import misshapen, row_fault
from .row_keys import (
    KEYS,
    OTHER,
    fill_down,
    is_unused,
    mapped,
    place_name,
    population_names,
    row_keys,
)
from .splits import added_up, is_part_of_a_total
from .suggestions import likely_sexes
from .values import NIL, read_numbers

COLUMNS = (
    *("population", *KEY, "last_age", "value", "unreadable", "source", "line"),
    *("label", "provisional"),
)
_OTHER_YEAR_END = re.compile(
    r"annual-(mar|jun|sep)|years? (ended|ending|to) (3\d )?(mar|jun|sep)", re.I
)

_DECLARED = "declared to be passed over"

Fault = tuple[str | None, Finding]


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    title: Title | None
    cells: pl.DataFrame
    """In `COLUMNS`. The measure is `deaths`, `exposure`, `rate`, a population on 1 `january` or
    31 `december`, or a `population` of no known day. `label` is the age as written."""
    faults: tuple[Fault, ...]
    """Each with the population that it concerns, or None for all."""
    declared: Declared
    sums: pl.DataFrame
    """The `value` of all its numbers by `population` and `measure`, and by the reason why they
    were set `aside`, which is null for those in `cells`."""
    lines: tuple[Line, ...] = ()
    names: dict[str, str] = field(default_factory=dict)
    """The populations' names as typed, by code."""
    place: str | None = None
    """The one region that all rows name."""
    is_1x1: bool = False
    ages: str | None = None
    """`reached` or `last birthday`, if the sheet or the user says so."""

    @cached_property
    def by_population(self) -> dict[str | None, pl.DataFrame]:
        parts = self.cells.partition_by("population", as_dict=True)
        return {code: cells for (code,), cells in parts.items()}

    @cached_property
    def measures(self) -> set[str]:
        return set(self.cells["measure"].unique())


def _without_false_keys(keys: pl.DataFrame, layout: TableLayout) -> pl.DataFrame:
    """Groups of ages have no place in HMD's 1x1 files, nor changes of territory among counts."""
    if layout.is_1x1 and "age" in keys.columns:
        is_single = (pl.col("last_age") == pl.col("age")) | (pl.col("last_age") == OPEN)
        keys = keys.with_columns(age=pl.when(is_single).then("age"))
    is_population = all(given.get("measure") == "population" for given in layout.values.values())
    if "date" in keys.columns and not is_population:
        keys = keys.with_columns(
            year=pl.when(~pl.col("date").is_in(["+", "-"]).fill_null(False)).then("year")
        )
    return keys


def _with_ends_apart(keys: pl.DataFrame, layout: TableLayout) -> pl.DataFrame:
    """`keys` may be those of rows or of cells."""
    if "age" not in keys.columns or layout.is_1x1 or layout.by_birth_year:
        return keys
    group = pl.col("age") * (OPEN + 1) + pl.col("last_age")
    ends = with_ends_apart(keys.select("age", "last_age").drop_nulls().unique().rows())
    changes = {first * (OPEN + 1) + last: end for (first, last), end in ends.items()}
    last_age = group.replace_strict(changes, default=pl.col("last_age"), return_dtype=pl.Int32)
    return keys.with_columns(last_age=last_age) if changes else keys


def _block(keys: pl.DataFrame, given: Labels, texts: pl.Series, part: str) -> pl.DataFrame:
    """One column's cells. What a row says outranks what the header says."""
    fixed = {"name": pl.lit(place_name(given.get("population", "")) or None, pl.String)}
    for key, (axis, parse, kind) in KEYS.items():
        is_literal = axis == "measure"
        value = given.get(key) if is_literal else parse(given[axis]) if axis in given else None
        fixed[key] = pl.lit(value, kind)
    fixed["label"] = pl.lit(given.get("age"), pl.String)
    merged = {k: pl.coalesce(k, v) if k in keys.columns else v for k, v in fixed.items()}
    is_ignored = IGNORED in (given.get("detail"), given.get("population"))
    return keys.select(
        "row",
        **merged,
        text=texts.gather(keys["row"]),
        detail=pl.lit(given.get("detail", ""), pl.String),
        quarters=pl.lit(given.get("quarters"), pl.String),
        part=pl.col("part") + part if part else "part",
        aside=pl.lit(_DECLARED) if is_ignored else "aside",
    )


def _relabelled_heading(table: Relabelled, header: int, column: int) -> str:
    """The words above a column that were declared to mean something else."""
    changed = []
    for row in range(max(0, header - 5), header + 1):
        filled = [c for c in range(column + 1) if table.written.rows[row][c]]
        if filled and table.written.rows[row][filled[-1]] != table.grid.rows[row][filled[-1]]:
            changed.append(table.written.rows[row][filled[-1]])
    return "|".join(changed)


def _row_fates(
    table: Relabelled, layout: TableLayout, columns: list[pl.Series], written: list[pl.Series]
) -> list[pl.Series]:
    """For each row: why it is set `aside`, and what tells it from the other `part`s of its cell."""
    part = pl.repeat("", len(columns[0]), dtype=pl.String, eager=True)
    aside = part.clear(len(part))
    for column in layout.summed:
        part += columns[column] + "|"
        if not (is_total := mapped(columns[column], labels.is_total, pl.Boolean)).all():
            aside = aside.set(is_total, "totals of a column that is summed over")
    if table.written is not table.grid:
        for axis in {"age", "sex"} & layout.axes.keys():
            own = written[layout.axes[axis]]
            part += own.set(own == columns[layout.axes[axis]], "")
        for column, texts in enumerate(columns):
            aside = aside.set(texts == IGNORED, _DECLARED)
            if column in table.keep:
                is_kept = mapped(written[column], folded, pl.String).is_in(table.keep[column])
                aside = aside.set(~is_kept, _DECLARED)
    return [aside.alias("aside"), part.alias("part")]


def _refuse_doubtful_sexes(
    table: Relabelled, layout: TableLayout, cells: pl.DataFrame, columns: list[pl.Series]
) -> None:
    if "sex" in layout.axes:
        written = columns[layout.axes["sex"]].gather(cells["row"])
        doubtful = doubtful_letters(written.unique())
        sexes = {letter: cells.filter(written == letter) for letter in doubtful}
    else:
        header = table.grid.rows[max(0, layout.header - 2) : layout.header + 1]
        doubtful = doubtful_letters(word for row in header for c in row for word in _words(c))
        ours = {labels.parse_sex(letter) for letter in doubtful}
        sexes = {}
        for letter in doubtful if ours <= set(cells["sex"].unique()) else ():
            named = [c for c in layout.values if letter in _words(header[-1][c])]
            texts = pl.concat(
                [columns[c].gather(cells["row"]) for c in named[:1]] or [cells["text"]]
            )
            sexes[letter] = cells.with_columns(text=texts)
    if sexes:
        counts = {
            letter: rows.filter(pl.col("age") >= 0).select("age", "text").head(20_000).rows()
            for letter, rows in sexes.items()
        }
        lead = "Check this guess from the ages, and declare it"
        raise LayoutError(
            f"{table.grid.place(layout.header)}: the sexes are {' and '.join(sexes)}, which mean "
            "men in one language and women in another."
            + table.declared.advice(lead, sexes=likely_sexes(counts))
        )


def _words(heading: str) -> list[str]:
    return re.split(r"[\W_]+", heading) if len(heading) < 30 else []


def _remarks(grid: Grid, layout: TableLayout, cells: pl.DataFrame) -> Iterator[Fault]:
    for year in cells.filter(date="partial")["year"].unique().sort():
        message = f"{grid.place()}: {year} is marked as not complete, and is left out."
        yield None, Finding("partial_year", "warning", message, year=year)
    if found := _OTHER_YEAR_END.search(layout.above):
        message = f"{grid.place()}: its years are not calendar years ({found[0]}), but are used so."
        yield None, Finding("other_year_end", "warning", message)


def _codes(table: Relabelled, layout: TableLayout, typed: list[str]) -> dict[str, str | None]:
    limits.check_populations(table.grid.place(), len(set(typed)))
    codes, territory = codes_for(typed), table.declared.layout.territory
    if territory and len(codes) == 1:
        return dict.fromkeys(codes, code_for(territory))
    if layout.is_eurostat:
        return {name: eurostat_territory(name) or code for name, code in codes.items()}
    return codes


def _faults(
    table: Relabelled, layout: TableLayout, keys: pl.DataFrame, lost: pl.Series
) -> list[Fault]:
    """The first of each kind in each population."""
    faults: dict[tuple[str | None, str], Finding] = {}
    for row in lost.arg_true():
        found = keys.row(row, named=True)
        if (found.get("population"), "unreadable_row") in faults and row < len(keys) - 1:
            continue
        if fault := row_fault(table, layout, layout.header + 1 + row, found):
            faults.setdefault((found.get("population"), fault.rule), fault)
    return [(code, fault) for (code, _), fault in faults.items()]


def _with_numbers(table: Relabelled, layout: TableLayout, cells: pl.DataFrame) -> pl.DataFrame:
    grid, unit = table.grid, table.declared.layout.unit
    cells = cells.filter(~pl.col("text").is_in(NIL))
    # `Per 1,000` is said of rates, and `thousands` of counts.
    scale = pl.col("scale").cast(pl.Float64)
    scale = pl.when((scale < 1) == (pl.col("measure") == "rate")).then(scale).otherwise(1)
    advice = "" if layout.title else table.declared.advice("Or declare `.` or `,`", decimal=".")
    return cells.with_columns(
        *read_numbers(grid, cells["text"], advice),
        source=pl.lit(f"{grid.place()}, {'line' if grid.delimiter else 'row'} "),
        line=pl.Series(grid.row_numbers[layout.header + 1 :], dtype=pl.Int32).gather(cells["row"]),
    ).with_columns(pl.col("value") * (unit or scale))


def _set_aside(cells: pl.DataFrame, rows: pl.Expr | pl.Series, reason: str) -> pl.DataFrame:
    return cells.with_columns(aside=pl.coalesce("aside", pl.when(rows).then(pl.lit(reason))))


def _columns(grid: Grid, layout: TableLayout) -> list[pl.Series]:
    body = grid.rows[layout.header + 1 :]
    blank = pl.repeat("", len(body), dtype=pl.String, eager=True)  # as those under a long title are
    columns = (list(map(itemgetter(column), body)) for column in range(len(grid.rows[0])))
    return [pl.Series(cells, dtype=pl.String) if any(cells) else blank for cells in columns]


def read_cells(table: Relabelled, layout: TableLayout) -> Sheet:
    grid, raw = table.grid, _columns(table.grid, layout)
    has_values = pl.select(pl.any_horizontal(raw[c] != "" for c in layout.values)).to_series()
    written = columns = fill_down(layout, raw, has_values)
    if table.written is not grid:
        written = fill_down(layout, _columns(table.written, layout), has_values)
    keys = _with_ends_apart(_without_false_keys(row_keys(layout, columns), layout), layout)
    keys = keys.with_columns(_row_fates(table, layout, columns, written))
    if "age" in layout.axes:
        keys = keys.with_columns(label=written[layout.axes["age"]])
    needed = [pl.col(axis).is_not_null() for axis in layout.axes if axis != "population"]
    placed = keys.select(pl.all_horizontal(needed)).to_series() & ~misshapen(grid, layout, raw)
    is_wanted = keys["aside"].is_null()

    names, place = population_names(layout, columns, placed & has_values & is_wanted)
    typed = [place_name(g["population"]) for g in layout.values.values() if "population" in g]
    if names is not None:
        typed.extend(names.filter((placed | has_values) & is_wanted).unique(maintain_order=True))
        if slips := misspelt(names.filter(placed & has_values & is_wanted)):
            slip, name = next(iter(slips.items()))
            raise LayoutError(
                f"{grid.place()}: has both {name[:40]!r} and {slip[:40]!r}."
                + table.declared.advice("If they are one place, declare", labels=slips)
            )
    codes = _codes(table, layout, [name for name in typed if name != IGNORED])
    if names is not None:
        keys = keys.with_columns(name=names, population=mapped(names, codes.get, pl.String))
        placed &= keys["population"].is_not_null()
    faults = _faults(table, layout, keys, ~placed & ~is_unused(keys) & is_wanted)
    by_axis = {axis: written[column] for axis, column in layout.axes.items()}
    lines = tuple(sheet_lines(table, layout, keys.filter(has_values), by_axis))

    # A row with only some of the labels, and no counts, heads the rows below it.
    is_heading = pl.select(pl.any_horizontal(raw[c] == "" for c in layout.axes.values()))
    is_counts = ~(is_heading.to_series() & ~has_values) & (~is_unused(keys) | ~is_wanted)
    keys = _set_aside(keys, ~placed, "rows headed as totals, and notes").filter(is_counts)
    blocks = [
        _block(keys, given, raw[column], _relabelled_heading(table, layout.header, column))
        for column, given in layout.values.items()
    ]
    cells = pl.concat(blocks, rechunk=True).filter(pl.col("measure") != OTHER)
    if "age" not in layout.axes:
        cells = _with_ends_apart(cells, layout).filter(pl.col("age") != NOT_A_COUNT)
    cells = dated(cells, grid.place(), table.declared)
    if layout.by_birth_year:
        cells = with_ages_from_birth_years(cells)
    faults += _remarks(grid, layout, cells)
    cells = _set_aside(cells, pl.col("date") == "partial", "years that are not complete")
    cells = _set_aside(cells, pl.any_horizontal(pl.col(KEY).is_null()), "rows with no year or age")
    cells = _set_aside(cells, pl.col("measure") == OTHER_DAY, "populations of other days")
    cells = _with_numbers(table, layout, cells)

    aside = cells.filter(pl.col("aside").is_not_null())
    cells = cells.filter(pl.col("aside").is_null()) if len(aside) else cells
    _refuse_doubtful_sexes(table, layout, cells, columns)
    if (is_part := is_part_of_a_total(table, layout, cells, columns)).any():
        parts = _set_aside(cells.filter(is_part), pl.lit(True), "parts of a total that is read")
        aside, cells = pl.concat([aside, parts]), cells.filter(~is_part)
    territory = table.declared.layout.territory
    if territory and not codes:
        codes = {territory: code_for(territory)}
        aside, cells = (part.with_columns(name=pl.lit(territory)) for part in (aside, cells))
    sums = pl.concat([cells, aside]).group_by("name", "measure", "aside", maintain_order=True)
    sums, cells = (
        part.with_columns(population=mapped(part["name"], codes.get, pl.String))
        for part in (sums.agg(pl.sum("value")), added_up(cells))
    )
    return Sheet(
        grid.place(),
        layout.title,
        cells.select(COLUMNS),
        tuple(faults),
        table.declared,
        # Rows that name a population which is not read are nobody's.
        sums.filter(pl.col("population").is_not_null() | pl.col("name").is_null()),
        lines,
        {code: name for name, code in reversed(codes.items()) if code},
        place,
        layout.is_1x1,
        next((given["ages"] for given in layout.values.values() if "ages" in given), None),
    )
