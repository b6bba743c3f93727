"""How a sheet's columns and labels were read, as lines of a receipt."""

from collections.abc import Iterator

import polars as pl

from ..receipts import Line, label_lines
from ..relabelling import Relabelled
from ..vocabulary.ages import ages_text
from ..vocabulary.labels import Labels, column_labels
from ..vocabulary.words import IGNORED
from .layout import TableLayout

_DAYS = {"january": "1 January", "december": "31 December", "midyear": "mid-year"}


def _counts(given: Labels) -> str:
    said = [given.get(axis) for axis in ("population", "measure", "sex", "year", "age", "detail")]
    if given.get("measure") == "population":
        said.append(_DAYS.get(given.get("day", "")))
    elif given.get("ages") == "reached":
        said.append("by age reached")
    return ", ".join(filter(None, said)) or "counts"


def _column(table: Relabelled, layout: TableLayout, column: int) -> str:
    name = table.grid.rows[layout.header][column]
    roles = {c: axis for axis, c in layout.axes.items()} | dict.fromkeys(
        layout.places, "population"
    )
    if column in layout.values:
        return _counts(layout.values[column])
    if column in roles:
        is_birth = layout.by_birth_year and roles[column] == "age"
        return "year of birth" if is_birth else roles[column].replace("population", "territory")
    if column in layout.summed:
        return "summed over"
    if column in table.keep:
        return f"only {', '.join(sorted(table.keep[column]))}"
    if name == IGNORED:
        return "not read, as declared"
    is_total = column_labels(name).get("sex") == "total"
    return (
        "not read: a total of other columns" if is_total else "not read: not a count or its label"
    )


def _meanings(keys: pl.DataFrame, written: pl.Series, axis: str) -> dict[str, str]:
    needed = {"age": ["age", "last_age"], "year": ["year", "date", "provisional"]}.get(axis, [axis])
    rows = keys.select(*needed, text=written.gather(keys["row"])).unique(
        "text", maintain_order=True
    )
    meanings = {}
    for *read, text in rows.filter(pl.col("text") != "").drop_nulls(needed[0]).iter_rows():
        if axis == "year":
            read = [read[0], _DAYS.get(read[1], read[1]), read[2] and "provisional"]
        meanings[text] = (
            ages_text(*read) if axis == "age" else ", ".join(map(str, filter(None, read)))
        )
    return meanings


def sheet_lines(
    table: Relabelled, layout: TableLayout, keys: pl.DataFrame, written: dict[str, pl.Series]
) -> Iterator[Line]:
    """`written` has each axis's column as the file has it."""
    file, header = table.grid.place(), table.written.rows[layout.header]
    for key, value in table.declared.layout.stated().items():
        if not isinstance(value, dict):
            yield Line(file, "declared", None, f"{key} = {value}")
    for column, name in enumerate(header):
        if name or column in layout.values or column in layout.axes.values():
            yield Line(
                file, "column", name[:200] or f"#{column + 1}", _column(table, layout, column)
            )
    for axis in ("sex", "age", "year", "measure"):
        if axis in written and not (axis == "age" and layout.by_birth_year):
            yield from label_lines(file, axis, _meanings(keys, written[axis], axis))
