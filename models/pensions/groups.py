"""Members' values added up by any column."""

from collections.abc import Sequence

import polars as pl

from ..axes import Array
from ..disclosure import POOLED, pool_groups
from ..errors import InputError

AGE_BAND = 10
_BLANK = "(blank)"


def group_labels(values: pl.DataFrame, name: str) -> pl.Series:
    """`age` is in bands, and `status` is deferred or in payment unless there is such a column."""
    if name == "age":
        first = (pl.col("age") // AGE_BAND * AGE_BAND).cast(pl.Int64)
        label = pl.format("{} to {}", first, first + AGE_BAND - 1)
    elif name == "status" and name not in values.columns:
        deferred = pl.col("retirement_age") > pl.col("age")
        label = pl.when(deferred).then(pl.lit("deferred")).otherwise(pl.lit("in payment"))
    elif name in values.columns:
        label = pl.col(name).cast(pl.String).replace("", None).fill_null(_BLANK)
    else:
        raise InputError(f"The members have no column {name!r} to group by.")
    return values.select(label.alias(name)).to_series()


def _heads(values: pl.DataFrame) -> pl.Expr:
    counted = "count" in values.columns
    return pl.col("count").cast(pl.Float64).fill_null(1) if counted else pl.repeat(1.0, pl.len())


def lives_by_row(values: pl.DataFrame) -> Array:
    """Rows that share an id share one life."""
    lives = _heads(values)
    if "id" in values.columns:
        named = pl.col("id").cast(pl.String).fill_null("") != ""
        lives /= pl.when(named).then(pl.len().over("id")).otherwise(1)
    return values.select(lives).to_series().to_numpy()


def totals_by(values: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """A row for each `group` in each `column` of the labels."""
    liability, total = pl.col("liability"), values["liability"].sum()
    tables = []
    for column in labels:
        rows = values.select("pension", liability, "duration", group=column, members=_heads(values))
        groups = rows.group_by("group").agg(
            pl.col("members").sum().round().cast(pl.Int64),
            pensions=pl.col("pension").sum(),
            liability=liability.sum(),
            share=(liability.sum() / total).fill_nan(None),
            duration=((liability * pl.col("duration")).sum() / liability.sum()).fill_nan(None),
        )
        number = pl.col("group").str.extract(r"^(-?[0-9]+(?:\.[0-9]+)?)").cast(pl.Float64)
        groups = groups.sort(pl.col("group") == POOLED, number, "group", nulls_last=True)
        tables.append(groups.select(pl.lit(column.name).alias("column"), pl.all()))
    return pl.concat(tables)


def group_values(values: pl.DataFrame, columns: Sequence[str], least: int = 1) -> pl.DataFrame:
    """Groups are pooled until no row, nor a difference of rows, has fewer than `least` lives."""
    labels = {name: group_labels(values, name) for name in columns}
    if least > 1:
        return totals_by(values, pool_groups(labels, [lives_by_row(values)], least))
    return totals_by(values, pl.DataFrame(labels))
