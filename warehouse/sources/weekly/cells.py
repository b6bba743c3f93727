"""One series' rows as cells that count each death once."""

import numpy as np
import polars as pl

from ....models.axes import AGES, OPEN_AGE, SEXES
from ....models.weekly.series import SCHEMA
from .labels import ALL_AGES, UNKNOWN

_WEEK, _ROW = ("year", "week"), ("year", "week", "sex")
_AGE, _LAST, _DEATHS = pl.col("age"), pl.col("last_age"), pl.col("deaths")
_LEAST_GROUPED = 0.8
_YEARS_TO_ADD_UNDATED = 3
_MOST_UNSEEN_DEATHS = 10
"""Rows of small counts are often left out or suppressed. A larger hole makes the week absent."""


def _closed(rows: pl.DataFrame) -> pl.DataFrame:
    """A bare age starts a group that runs to the next age of that year, or is the open group."""
    starts = rows.filter(_AGE >= 0).select("year", "age").unique().sort("year", "age")
    ends = starts.with_columns(end=(_AGE.shift(-1).over("year") - 1).fill_null(OPEN_AGE))
    closed = rows.join(ends, on=["year", "age"], how="left", maintain_order="left")
    return closed.with_columns(last_age=pl.coalesce(_LAST, "end")).drop("end")


def _finest(groups: pl.DataFrame) -> pl.DataFrame:
    """Without subtotals, such as 80+ beside 80-84, 85-89 and 90+."""
    ordered = groups.sort(*_ROW, "age", "last_age", descending=[False] * 4 + [True])
    return ordered.filter((_AGE.shift(-1).over(_ROW) > _LAST).fill_null(True))


def _without_holes(cells: pl.DataFrame) -> pl.DataFrame:
    """Drop the weeks that lack a sex or an age group in which many usually die."""
    numbered = cells.with_columns(number=pl.struct(_WEEK).rank("dense") - 1)
    steps = np.zeros((2, cells.select(_WEEK).n_unique(), len(SEXES), len(AGES) + 1))
    for index, sex in enumerate(SEXES):
        own = numbered.filter(pl.col("sex").is_in([sex, "both"]))
        week, first, last = own.select("number", "age", "last_age").to_numpy().T
        spread = _DEATHS / (_LAST - _AGE + 1) / (1 + (pl.col("sex") == "both"))
        for layer, value in enumerate((1, own.select(spread).to_series().to_numpy())):
            np.add.at(steps[layer, :, index], (week, first), value)
            np.add.at(steps[layer, :, index], (week, last + 1), -value)
    covered, density = steps.cumsum(axis=-1)
    unseen = (np.median(density, axis=0) * (covered == 0)).sum(axis=(1, 2))
    whole = pl.Series(unseen <= _MOST_UNSEEN_DEATHS).gather(numbered["number"])
    return numbered.filter(whole | pl.col("has_total").any().over(_WEEK))


def _undated(totals: pl.DataFrame) -> pl.DataFrame:
    """Each year's share of deaths in an unknown week.

    Offices add these late, so a year without such a row takes the share of the year before.
    """
    unknown, deaths = pl.col("week") == UNKNOWN, pl.col("of_week").round(6)
    share = (deaths.filter(unknown).sum() / deaths.sort().sum()).fill_nan(0).clip(0, 0.5)
    years = totals.unique(_WEEK).group_by("year").agg(given=pl.when(unknown.any()).then(share))
    undated = pl.col("given").forward_fill(limit=_YEARS_TO_ADD_UNDATED).fill_null(0)
    return years.sort("year").select(
        "year", undated=undated, assumed=(undated * pl.col("given").is_null()).round(6)
    )


def tidy_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """Deaths of unknown age, sex or week are shared out in proportion to the others."""
    rows = _closed(rows)
    groups = _finest(rows.filter(_AGE >= 0))
    extras = rows.group_by(_ROW).agg(
        stated=_DEATHS.filter(_AGE == ALL_AGES).max(), unknown=_DEATHS.filter(_AGE == UNKNOWN).sum()
    )
    sums = groups.group_by(_ROW).agg(grouped=_DEATHS.sum())
    totals = extras.join(sums, on=_ROW, how="left").with_columns(
        total=pl.max_horizontal("stated", pl.col("grouped").fill_null(0) + pl.col("unknown"))
    )
    # Groups that hold far less than the total leave ages out, so then only the total is used.
    partial = pl.col("grouped") < _LEAST_GROUPED * pl.col("total") - _MOST_UNSEEN_DEATHS
    groups = groups.join(totals.filter(partial), on=_ROW, how="anti")
    totals = totals.with_columns(grouped=pl.when(~partial).then("grouped"))
    both, total = pl.col("sex") == "both", pl.col("total")
    of_week = pl.max_horizontal(total.filter(both).sum(), total.filter(~both).sum()).over(_WEEK)
    totals = totals.with_columns(of_week=of_week)

    # The sexes are used where both are as detailed as their sum, or there is no sum.
    single, detailed = pl.col("sex").is_in(SEXES), pl.col("grouped").is_not_null()
    by_sex = (
        ((single & detailed).sum() == len(SEXES))
        | ((single.sum() == len(SEXES)) & ~(both & detailed).any())
        | ~both.any()
    ).over(_WEEK)
    used = totals.filter(pl.when(by_sex).then(single).otherwise(both), pl.col("week") != UNKNOWN)
    used = used.join(_undated(totals), on="year").sort(_ROW)
    to_week = (pl.col("of_week") / total.sum().over(_WEEK)).fill_nan(0)
    used = used.with_columns(total * to_week / (1 - pl.col("undated")))
    cells = used.join(groups, on=_ROW, how="left").select(
        *_ROW,
        _AGE.fill_null(0),
        _LAST.fill_null(OPEN_AGE),
        "assumed",
        deaths=(_DEATHS * total / pl.col("grouped")).fill_nan(0).fill_null(total).round(6),
        has_total=pl.col("stated").is_not_null()
        & (both | (pl.col("sex").n_unique().over(_WEEK) == 2)),
    )
    cells = _without_holes(cells) if len(cells) else cells
    return cells.select(SCHEMA.names()).cast(SCHEMA).sort(*_ROW, "age")
