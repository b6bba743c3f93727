"""One sheet's counts as rows, with the faults of rows that have no place in the table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from ....models.count_table import KEY
from ....models.findings import Finding
from .. import limits
from ..grid import Grid
from ..hmd.titles import Title
from ..vocabulary import labels
from ..vocabulary.ages import OPEN
from ..vocabulary.codes import codes_for
from ..vocabulary.labels import Labels
from .header import NUMBER
from .layout import Layout, LayoutError
from .row_keys import KEYS, fill_down, is_unused, mapped, place_name, population_names, row_keys
from .values import NIL, read_numbers

COLUMNS = ("population", *KEY, "last_age", "value", "unreadable", "source", "line")
_CELL = ("name", *KEY, "last_age")
_SPREADSHEET_DATE = re.compile(r"\d+-[a-z]{3}\w*|[a-z]{3}-\d+|\d{4}-\d\d-\d\d.*", re.I)
_OTHER_YEAR_END = re.compile(
    r"annual-(mar|jun|sep)|years? (ended|ending|to) (3\d )?(mar|jun|sep)", re.I
)

Fault = tuple[str | None, Finding]


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    title: Title | None
    cells: pl.DataFrame
    """In `COLUMNS`. The measure is `deaths`, `exposure`, `rate`, a population on 1 `january` or
    31 `december`, or a `population` of no known day."""
    faults: tuple[Fault, ...]
    """Each with the population that it concerns, or None for all."""
    names: dict[str, str] = field(default_factory=dict)
    """The populations' names as typed, by code."""
    place: str | None = None
    """The one region that all rows name."""
    is_1x1: bool = False

    @cached_property
    def by_population(self) -> dict[str | None, pl.DataFrame]:
        parts = self.cells.partition_by("population", as_dict=True)
        return {code: cells for (code,), cells in parts.items()}

    @cached_property
    def measures(self) -> set[str]:
        return set(self.cells["measure"].unique())


def _why_not(axis: str, cell: str) -> str:
    if axis == "year" and re.fullmatch(r"\d{4}[+-]", cell):
        return "marks a change of territory, so this is a population file and holds no exposures"
    if axis == "year" and re.fullmatch(r"\d+ ?[-–/] ?\d+", cell):
        return "is a group of years, and Farr needs single years (1x1)"
    if axis == "age" and re.fullmatch(r"\d+ ?[-–] ?\d+", cell):
        return "is a group of ages, in a file whose name or title says single ones (1x1)"
    if axis == "age" and _SPREADSHEET_DATE.fullmatch(cell):
        return "is an age group that a spreadsheet took for a date. Use the file as downloaded"
    if axis == "sex":
        return "is not a sex; write `female` or `male`"
    return f"is not a valid {axis}"


def _row_fault(grid: Grid, layout: Layout, row: int, keys: dict[str, Any]) -> Finding | None:
    """Why a row cannot be placed, or None for a footnote, a sum or a repeated header."""
    cells = grid.rows[row]
    bad = [axis for axis in layout.axes if keys.get(axis) is None]
    blank = [axis for axis in bad if not cells[layout.axes[axis]]]
    is_sum = ("year" in layout.axes and labels.is_total(cells[layout.axes["year"]])) or (
        bool(blank) and labels.is_total(cells[0])
    )
    has_numbers = any(NUMBER.fullmatch(cells[column]) for column in layout.values)
    is_last = row == len(grid.rows) - 1
    is_cut = is_last and not cells[max(layout.values)] and bool(grid.delimiter)
    own_keys = [
        a for a in ("year", "age") if a in layout.axes and a not in bad and cells[layout.axes[a]]
    ]
    is_note = not has_numbers and not (own_keys and (is_cut or not blank))
    if is_sum or is_note or cells == grid.rows[layout.header]:
        return None
    where: dict[str, Any] = {"year": keys.get("year"), "age": keys.get("age")}
    if is_cut:
        message = "the file is cut off in the middle of a row. Copy or download it again."
        return Finding("cut_off_file", "error", f"{grid.place(row)}: {message}", **where)
    if bad:
        cell = cells[layout.axes[bad[0]]]
        message = f"{cell[:40]!r} {_why_not(bad[0], cell)}."
    else:
        message = "the row does not have as many cells as the header."
    return Finding("unreadable_row", "error", f"{grid.place(row)}: {message}", **where)


def _misshapen(grid: Grid, layout: Layout, columns: list[pl.Series]) -> pl.Series:
    """Rows whose cells may have slipped into the wrong columns."""
    wrong = pl.repeat(False, len(columns[0]), eager=True)
    if grid.delimiter is not None:
        for extra in columns[max(grid.width(layout.header), max(layout.values) + 1) :]:
            wrong |= extra != ""
    last_is_blank = columns[max(layout.values)] == ""
    if grid.delimiter == " ":
        return wrong | last_is_blank
    if grid.ends_mid_line and last_is_blank[-1]:
        wrong[len(wrong) - 1] = True
    return wrong


def _without_false_keys(keys: pl.DataFrame, layout: Layout) -> pl.DataFrame:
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


def _block(keys: pl.DataFrame, given: Labels, texts: pl.Series) -> pl.DataFrame:
    """One column's cells. What a row says outranks what the header says."""
    fixed = {"name": pl.lit(place_name(given.get("population", "")) or None, pl.String)}
    for key, (axis, parse, kind) in KEYS.items():
        is_literal = axis == "measure"
        value = given.get(key) if is_literal else parse(given[axis]) if axis in given else None
        fixed[key] = pl.lit(value, kind)
    merged = {k: pl.coalesce(k, v) if k in keys.columns else v for k, v in fixed.items()}
    detail = pl.lit(given.get("detail", ""), pl.String)
    return keys.select("row", **merged, text=texts.gather(keys["row"]), detail=detail)


def _dated(cells: pl.DataFrame) -> pl.DataFrame:
    """A population takes its day as its measure. One of mid-year is exposure."""
    is_heads = pl.col("measure") == "population"
    day = pl.coalesce(pl.col("date").replace({"+": "january", "-": "december"}), "day", "measure")
    return cells.with_columns(
        measure=pl.when(is_heads).then(day.replace("midyear", "exposure")).otherwise("measure"),
        year=pl.col("year") - (is_heads & pl.col("date").eq_missing("-")).cast(pl.Int32),
    )


def _repeats(cells: pl.DataFrame, *more: str) -> int:
    return len(cells) - cells.n_unique([*_CELL, *more])


def _totals_only(
    grid: Grid, layout: Layout, cells: pl.DataFrame, columns: list[pl.Series]
) -> pl.DataFrame:
    """Where a further column, such as marital status, splits the counts, keep its totals."""
    taken = {*layout.axes.values(), *layout.values, *layout.places}
    others = [column for column in range(len(columns)) if column not in taken]
    if not (others or (cells["detail"] != "").any()) or not _repeats(cells):
        return cells
    splits = []
    for column in [None, *others]:
        texts = cells["detail"] if column is None else columns[column].gather(cells["row"])
        if 1 < texts.n_unique() <= len(cells) / 20:
            is_total = mapped(texts, labels.is_total, pl.Boolean) | (
                (texts == "") & (column is None)
            )
            if is_total.any():
                cells = cells.filter(is_total)
            else:
                splits.append(column)
    repeats = _repeats(cells)
    for column in splits if repeats > len(cells) / 10 else ():
        texts = cells["detail"] if column is None else columns[column].gather(cells["row"])
        if _repeats(cells.with_columns(split=texts), "split") < 0.7 * repeats:
            what = "their headings" if column is None else f"`{grid.rows[layout.header][column]}`"
            examples = ", ".join(repr(text[:40]) for text in texts.unique(maintain_order=True)[:3])
            raise LayoutError(
                f"{grid.place(layout.header)}: the counts are also split by {what} ({examples}). "
                "If these are populations, give them in a column `population`. If not, sum them, "
                "or download their total."
            )
    return cells


def _remarks(grid: Grid, layout: Layout, cells: pl.DataFrame) -> Iterator[Fault]:
    for year in cells.filter(date="partial")["year"].unique().sort():
        message = f"{grid.place()}: {year} is marked as not complete, and is left out."
        yield None, Finding("partial_year", "warning", message, year=year)
    if found := _OTHER_YEAR_END.search(layout.above):
        message = f"{grid.place()}: its years are not calendar years ({found[0]}), but are used so."
        yield None, Finding("other_year_end", "warning", message)


def read_cells(grid: Grid, layout: Layout) -> Sheet:
    start = layout.header + 1
    raw = [pl.Series(cells, dtype=pl.String) for cells in zip(*grid.rows[start:], strict=True)]
    has_values = pl.select(pl.any_horizontal(raw[c] != "" for c in layout.values)).to_series()
    columns = fill_down(layout, raw, has_values)
    keys = _without_false_keys(row_keys(layout, columns), layout)
    needed = [pl.col(axis).is_not_null() for axis in layout.axes if axis != "population"]
    placed = keys.select(pl.all_horizontal(needed)).to_series() & ~_misshapen(grid, layout, raw)
    unused = is_unused(keys)

    names, place = population_names(layout, columns, placed & has_values)
    typed = [
        place_name(given["population"]) for given in layout.values.values() if "population" in given
    ]
    if names is not None:
        typed += names.filter(placed | has_values).unique(maintain_order=True).to_list()
    limits.check_populations(grid.place(), len(set(typed)))
    codes = codes_for(typed)
    if names is not None:
        keys = keys.with_columns(name=names, population=mapped(names, codes.get, pl.String))
        placed &= keys["population"].is_not_null()

    faults: dict[tuple[str | None, str], Finding] = {}
    for row in (~placed & ~unused).arg_true():
        found = keys.row(row, named=True)
        if (found.get("population"), "unreadable_row") in faults and row < len(keys) - 1:
            continue
        if fault := _row_fault(grid, layout, start + row, found):
            faults.setdefault((found.get("population"), fault.rule), fault)

    # A row with only some of the labels, and no counts, heads the rows below it.
    is_heading = pl.select(
        pl.any_horizontal(raw[c] == "" for c in layout.axes.values())
    ).to_series()
    is_heading &= ~has_values
    keys = keys.filter(placed & ~unused & ~is_heading)
    blocks = [_block(keys, given, raw[column]) for column, given in layout.values.items()]
    cells = _dated(pl.concat(blocks, rechunk=True).drop_nulls(KEY))
    remarks = list(_remarks(grid, layout, cells))
    is_counted = pl.col("date").ne_missing("partial") & ~pl.col("text").is_in(NIL)
    cells = _totals_only(grid, layout, cells.filter(is_counted), columns)
    cells = cells.with_columns(
        *read_numbers(grid, cells["text"]),
        population=mapped(cells["name"], codes.get, pl.String),
        source=pl.lit(f"{grid.place()}, {'line' if grid.delimiter else 'row'} "),
        line=pl.Series(grid.row_numbers[start:], dtype=pl.Int32).gather(cells["row"]),
    )
    # `Per 1,000` is said of rates, and `thousands` of counts.
    scale = pl.col("scale").cast(pl.Float64)
    applies = (scale < 1) == (pl.col("measure") == "rate")
    cells = cells.with_columns(pl.col("value") * pl.when(applies).then(scale).otherwise(1))
    return Sheet(
        grid.place(),
        layout.title,
        cells.select(COLUMNS),
        (*((key[0], fault) for key, fault in faults.items()), *remarks),
        {code: name for name, code in reversed(codes.items()) if code},
        place,
        layout.is_1x1,
    )
