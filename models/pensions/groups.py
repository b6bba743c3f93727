"""Members' values added up by any column."""

from collections.abc import Sequence

import polars as pl

from ..errors import InputError

AGE_BAND = 10
POOLED = "(small groups)"
_BLANK = "(blank)"


def _label(values: pl.DataFrame, name: str) -> pl.Expr:
    if name == "age":
        first = (pl.col("age") // AGE_BAND * AGE_BAND).cast(pl.Int64)
        return pl.format("{} to {}", first, first + AGE_BAND - 1)
    if name == "status" and name not in values.columns:
        deferred = pl.col("retirement_age") > pl.col("age")
        return pl.when(deferred).then(pl.lit("deferred")).otherwise(pl.lit("in payment"))
    if name not in values.columns:
        raise InputError(f"The members have no column {name!r} to group by.")
    return pl.col(name).cast(pl.String).replace("", None).fill_null(_BLANK)


def group_values(values: pl.DataFrame, columns: Sequence[str], least: int = 1) -> pl.DataFrame:
    """A row for each `group` of each `column`. Groups of fewer than `least` members are pooled.

    `age` is in bands, and `status` is deferred or in payment unless the members have that column.
    """
    lives = pl.col("count").cast(pl.Float64).fill_null(1) if "count" in values.columns else 1.0
    liability, total = pl.col("liability"), values["liability"].sum()
    tables = []
    for name in columns:
        rows = values.select(
            "pension", liability, "duration", group=_label(values, name), members=lives
        )
        small = pl.col("members").sum().over("group") < least
        rows = rows.with_columns(group=pl.when(small).then(pl.lit(POOLED)).otherwise("group"))
        groups = rows.group_by("group").agg(
            pl.col("members").sum().round().cast(pl.Int64),
            pensions=pl.col("pension").sum(),
            liability=liability.sum(),
            share=(liability.sum() / total).fill_nan(None),
            duration=((liability * pl.col("duration")).sum() / liability.sum()).fill_nan(None),
        )
        number = pl.col("group").str.extract(r"^(-?[0-9]+(?:\.[0-9]+)?)").cast(pl.Float64)
        groups = groups.sort(pl.col("group") == POOLED, number, "group", nulls_last=True)
        tables.append(groups.select(pl.lit(name).alias("column"), pl.all()))
    return pl.concat(tables)
