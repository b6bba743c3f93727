"""Counts that a further variable, such as marital status or the Lexis triangle, splits."""

import polars as pl

from ....models.count_table import KEY
from ..relabelling import Relabelled
from ..vocabulary import labels
from ..vocabulary.ages import INFANCY, NO_AGE, NOT_STATED
from .layout import LayoutError, TableLayout
from .row_keys import mapped
from .suggestions import UNSURE

_HAS_NO_ONE_AGE = pl.col("age").is_in([NO_AGE, INFANCY, NOT_STATED])
_CELL = (
    *map(pl.col, ("name", *KEY, "last_age")),
    pl.when(_HAS_NO_ONE_AGE).then("label").alias("kind"),
)


def _repeats(cells: pl.DataFrame, *more: str) -> int:
    return len(cells) - cells.select(*_CELL, "part", *more).n_unique()


def _in_cell(expression: pl.Expr) -> pl.Expr:
    return expression.over(*_CELL)


def _refusal(table: Relabelled, header: int, column: int | None, texts: pl.Series) -> LayoutError:
    found = texts.unique(maintain_order=True).to_list()
    if column is None:
        what = "their headings"
        lead = "To read one of them, declare each other as `ignore`"
        advice = table.declared.advice(lead, labels=dict.fromkeys(found[:20], UNSURE))
    else:
        name = table.written.rows[header][column] or f"#{table.grid.first_column + column}"
        what = f"`{name}`"
        lead = (
            "If these are populations, declare the column as `territory`. To read only some, use "
            "`keep`. If they make up the whole, declare"
        )
        advice = table.declared.advice(lead, columns={name: "sum"})
    examples = ", ".join(repr(text[:40]) for text in found[:3])
    return LayoutError(
        f"{table.grid.place(header)}: the counts are also split by {what} ({examples}).{advice}"
    )


def is_part_of_a_total(
    table: Relabelled, layout: TableLayout, cells: pl.DataFrame, columns: list[pl.Series]
) -> pl.Series:
    """Where a further column splits the counts and has a total, only the total is read."""
    taken = {*layout.axes.values(), *layout.values, *layout.places, *layout.summed}
    others = [
        column
        for column in range(len(columns))
        if column not in taken and (columns[column] != "").any()
    ]
    everything = pl.int_range(len(cells), eager=True)
    if not (others or (cells["detail"] != "").any()) or not _repeats(cells):
        return everything < 0

    def texts_of(column: int | None) -> pl.Series:
        return cells["detail"] if column is None else columns[column].gather(cells["row"])

    cells, splits = cells.with_columns(index=everything), []
    for column in [None, *others]:
        if not 1 < (texts := texts_of(column)).n_unique() <= len(cells) / 20:
            continue
        is_total = mapped(texts, labels.is_total, pl.Boolean) | ((texts == "") & (column is None))
        # A label such as `All other causes` is no total: some part is larger.
        sizes = cells.with_columns(is_total=is_total).with_columns(
            total=_in_cell(pl.col("value").filter("is_total").max())
        )
        larger = sizes.filter(
            pl.col("value") > 1.02 * pl.col("total") + 10, pl.col("measure") != "rate"
        )
        if is_total.any() and larger.is_empty():
            cells = cells.filter(is_total)
        else:
            splits.append(column)
    repeats = _repeats(cells)
    for column in splits if repeats > len(cells) / 10 else ():
        texts = texts_of(column)
        if _repeats(cells.with_columns(split=texts), "split") < 0.7 * repeats:
            raise _refusal(table, layout.header, column, texts)
    return ~everything.is_in(cells["index"].implode())


def added_up(cells: pl.DataFrame) -> pl.DataFrame:
    """Cells that differ only in their `part` become one. A part given twice stays a duplicate."""
    if not (cells["part"] != "").any():
        return cells
    cells = cells.with_columns(copy=pl.int_range(pl.len()).over(*_CELL, "part"))
    keys = (*_CELL, "copy")
    # A blank part is none. One that is marked as missing leaves the sum unknown.
    is_unknown = (pl.col("value").is_null() & (pl.col("text") != "")).any()
    whole = pl.when(~is_unknown & (pl.count("value") > 0)).then(pl.sum("value"))
    is_first = pl.int_range(pl.len()).over(*keys) == 0
    return cells.with_columns(
        value=whole.over(*keys), unreadable=pl.max("unreadable").over(*keys), is_first=is_first
    ).filter("is_first")
