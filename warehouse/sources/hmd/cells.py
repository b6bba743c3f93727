"""One sheet's counts as rows, with the faults of rows that have no place in the table."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from ....models.count_table import KEY
from ....models.findings import Finding
from ..grid import Grid
from . import labels
from .countries import code_for
from .layout import Layout
from .titles import Title

_PLAIN_NUMBER = r"^[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,}))?$"
_SUM_ROWS = ("total", "all", "all ages", "sum")


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    title: Title | None
    cells: pl.DataFrame
    """population, measure, sex, year, age, open, value, unreadable, source, line."""
    faults: tuple[tuple[str | None, Finding], ...]
    """Each with the population that it concerns, or None for all."""


_PARSERS: dict[str, tuple[Callable[[str], Any], type[pl.DataType]]] = {
    "population": (code_for, pl.String),
    "measure": (lambda cell: labels.exact_labels(cell).get("measure"), pl.String),
    "sex": (lambda cell: labels.exact_labels(cell).get("sex"), pl.String),
    "year": (labels.parse_year, pl.Int32),
    "age": (lambda cell: (labels.parse_age(cell) or (None,))[0], pl.Int32),
    "open": (lambda cell: (labels.parse_age(cell) or (None, None))[1], pl.Boolean),
}


def _parsed(texts: pl.Series, axis: str) -> pl.Series:
    parse, kind = _PARSERS[axis]
    distinct = texts.unique()
    meanings = pl.Series([parse(text) for text in distinct], dtype=kind)
    return texts.replace_strict(distinct, meanings, return_dtype=kind).cast(kind).alias(axis)


def _numbers(grid: Grid, texts: pl.Series) -> list[pl.Series]:
    """Plain numbers are cast in bulk; every other spelling is looked at once."""
    odd = texts.filter(~texts.str.contains(_PLAIN_NUMBER)).unique().to_list()
    values = texts.cast(pl.Float64, strict=False)
    numbers, causes = {}, {}
    for text in odd:
        try:
            numbers[text] = None if text == "." else grid.style.parse(text)
        except ValueError as error:
            numbers[text], causes[text] = None, str(error)
    if numbers:
        values = texts.replace_strict(numbers, default=values, return_dtype=pl.Float64)
    unreadable = pl.repeat(None, len(texts), dtype=pl.String, eager=True)
    if causes:
        unreadable = texts.replace_strict(causes, default=None, return_dtype=pl.String)
    return [values.alias("value"), unreadable.alias("unreadable")]


def _why_not(axis: str, cell: str) -> str:
    if axis == "year" and re.fullmatch(r"\d{4}[+-]", cell):
        return "marks a change of territory, so this is a population file and holds no exposures"
    if axis in ("year", "age") and re.fullmatch(r"\d+ ?[-–] ?\d+", cell):
        return f"is a group of {axis}s, and Farr needs single years and ages (1x1)"
    if axis == "sex":
        return "is not a sex; write `female` or `male`"
    return f"is not a valid {axis}"


def _row_fault(grid: Grid, layout: Layout, row: int, keys: dict[str, Any]) -> Finding | None:
    """Why a row cannot be placed, or None for a footnote, a sum or a repeated header."""
    cells = grid.rows[row]
    is_sum = any(
        cells[layout.axes[axis]].lower() in _SUM_ROWS for axis in {"age", "year"} & set(layout.axes)
    )
    has_numbers = any(
        re.fullmatch(r"[\s.,+-]*\d[\d\s.,+-]*", cells[column]) for column in layout.values
    )
    is_note = not has_numbers and keys.get("year") is None and keys.get("age") is None
    if is_sum or is_note or cells == grid.rows[layout.header]:
        return None
    where: dict[str, Any] = {"year": keys.get("year"), "age": keys.get("age")}
    bad = [axis for axis in layout.axes if keys[axis] is None]
    if row == len(grid.rows) - 1 and not cells[max(layout.values)] and grid.delimiter:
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
        for extra in columns[grid.width(layout.header) :]:
            wrong |= extra != ""
    last_is_blank = columns[max(layout.values)] == ""
    if grid.delimiter == " ":
        return wrong | last_is_blank
    if grid.ends_mid_line and last_is_blank[-1]:
        wrong[len(wrong) - 1] = True
    return wrong


def read_cells(grid: Grid, layout: Layout) -> Sheet:
    start = layout.header + 1
    columns = [pl.Series(cells, dtype=pl.String) for cells in zip(*grid.rows[start:], strict=True)]
    axes = layout.axes | ({"open": layout.axes["age"]} if "age" in layout.axes else {})
    keys = pl.DataFrame([_parsed(columns[column], axis) for axis, column in axes.items()])
    placed = keys.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
    placed &= ~_misshapen(grid, layout, columns)

    faults: dict[tuple[str | None, str], Finding] = {}
    for row in (~placed).arg_true():
        found = keys.row(row, named=True)
        if fault := _row_fault(grid, layout, start + row, found):
            faults.setdefault((found.get("population"), fault.rule), fault)

    keys = keys.with_columns(line=pl.Series(grid.row_numbers[start:], dtype=pl.Int32))
    keys, blocks = keys.filter(placed), []
    for column, given in layout.values.items():
        given = given | {"open": given.get("age", "")}
        fixed = {
            axis: pl.lit(parse(given[axis]) if axis in given else None, kind)
            for axis, (parse, kind) in _PARSERS.items()
            if axis not in axes
        }
        blocks.append(keys.with_columns(text=columns[column].filter(placed)).with_columns(**fixed))
    cells = pl.concat(blocks, rechunk=True)
    source = f"{grid.place()}, {'line' if grid.delimiter else 'row'} "
    cells = cells.with_columns(*_numbers(grid, cells["text"]), source=pl.lit(source)).select(
        "population", *KEY, "open", "value", "unreadable", "source", "line"
    )
    return Sheet(
        grid.place(), layout.title, cells, tuple((key[0], fault) for key, fault in faults.items())
    )
