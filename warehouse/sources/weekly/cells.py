"""One series' rows as cells that count each death once."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from ....models.axes import AGES, OPEN_AGE, SEXES
from ....models.weekly.series import SCHEMA
from ..receipts import USED
from .labels import ALL_AGES, UNKNOWN

_WEEK, _ROW = ("year", "week"), ("year", "week", "sex")
_AGE, _LAST, _DEATHS = pl.col("age"), pl.col("last_age"), pl.col("deaths")
_LEAST_GROUPED = 0.8
_YEARS_TO_ADD_UNDATED = 3
_MOST_UNSEEN_DEATHS = 10
"""Rows of small counts are often left out or suppressed. A larger hole makes the week absent."""
_MOST_MISFIT = 0.02
_MOST_IN_A_SPLIT_WEEK = 1.5


class Misfit(NamedTuple):
    """In how many weeks a total is not the sum of its parts, and the first such total."""

    weeks: int
    first: str


class Tidied(NamedTuple):
    cells: pl.DataFrame
    fates: dict[str, float]
    """What became of the deaths in the rows."""
    misfit: Misfit | None


def _closed(rows: pl.DataFrame) -> pl.DataFrame:
    """A bare age starts a group that runs to the next age of that year, or is the open group."""
    starts = rows.filter(_AGE >= 0).select("year", "age").unique().sort("year", "age")
    ends = starts.with_columns(end=(_AGE.shift(-1).over("year") - 1).fill_null(OPEN_AGE))
    closed = rows.join(ends, on=["year", "age"], how="left", maintain_order="left")
    return closed.with_columns(last_age=pl.coalesce(_LAST, "end")).drop("end")


def with_weeks_joined(rows: pl.DataFrame) -> pl.DataFrame:
    """Some offices split the week that holds New Year, as week 53 or 0. Its parts are added up."""
    weeks = {(y, w): d for y, w, d in rows.group_by(_WEEK).agg(_DEATHS.sum()).iter_rows()}
    usual, moves = np.median(list(weeks.values())), {}
    for year, week in weeks:
        if week == 0:
            moves[year, week] = date(year - 1, 12, 28).isocalendar()[:2]
        elif week == 53 and date(year, 12, 28).isocalendar().week == 52:
            whole = weeks[year, week] + weeks.get((year + 1, 1), np.inf)
            if whole < _MOST_IN_A_SPLIT_WEEK * weeks.get((year, 52), usual):
                moves[year, week] = year + 1, 1
    if not moves:
        return rows
    # A part whose other part is not in the table would pass for a whole week.
    targets = {
        100 * y + w: 100 * to[0] + to[1] if to in weeks else None for (y, w), to in moves.items()
    }
    number = 100 * pl.col("year") + pl.col("week")
    number = number.replace_strict(targets, default=number, return_dtype=pl.Int32)
    is_dated = pl.col("week") != UNKNOWN
    moved = rows.with_columns(
        year=pl.when(is_dated).then(number // 100).otherwise("year"),
        week=pl.when(is_dated).then(number % 100).otherwise("week"),
    ).drop_nulls("week")
    return moved.group_by(*_ROW, "age", "last_age", maintain_order=True).agg(_DEATHS.sum())


def _finest(groups: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The groups without their subtotals, such as 80+ beside 80-84, 85-89 and 90+; and those, each
    with the sum of its `parts`."""
    ordered = groups.sort(*_ROW, "age", "last_age", descending=[False] * 4 + [True])
    is_finest = (_LAST.shift(-1).over(_ROW) > _LAST).fill_null(True)
    finest, subtotals = ordered.filter(is_finest), ordered.filter(~is_finest)
    # STMF gives some infants a width of five years. A group ends where the next one starts.
    finest = finest.with_columns(last_age=pl.min_horizontal(_LAST, _AGE.shift(-1).over(_ROW) - 1))
    inside = (pl.col("age_right") >= _AGE) & (pl.col("last_age_right") <= _LAST)
    parts = subtotals.join(finest, on=_ROW).group_by(*_ROW, "age", "last_age", "deaths")
    return finest, parts.agg(parts=pl.col("deaths_right").filter(inside).sum())


def _misfit(subtotals: pl.DataFrame, totals: pl.DataFrame) -> Misfit | None:
    """Rows that hold others and are not their sum. A total may hold unknown ages too."""
    slack = _MOST_UNSEEN_DEATHS + _MOST_MISFIT * _DEATHS
    totals = totals.select(*_ROW, deaths="stated", parts="grouped")
    wrong = pl.concat(
        [
            subtotals.filter((_DEATHS - pl.col("parts")).abs() > slack),
            totals.filter(pl.col("parts") - _DEATHS > slack),
        ],
        how="diagonal",
    )
    for row in wrong.sort(*_ROW, "age").head(1).iter_rows(named=True):
        ages = "all ages" if row["age"] is None else f"the ages {row['age']} to {row['last_age']}"
        return Misfit(
            wrong.select(_WEEK).n_unique(),
            f"in week {row['week']} of {row['year']}, {ages} have {row['deaths']:,.0f} deaths "
            f"({row['sex']}), but the groups in them add up to {row['parts']:,.0f}.",
        )
    return None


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


def tidy_cells(rows: pl.DataFrame) -> Tidied:
    """Deaths of unknown age, sex or week are shared out in proportion to the others."""
    given, rows = float(rows["deaths"].sum()), _closed(with_weeks_joined(rows))
    groups, subtotals = _finest(rows.filter(_AGE >= 0))
    extras = rows.group_by(_ROW).agg(
        stated=_DEATHS.filter(_AGE == ALL_AGES).max(), unknown=_DEATHS.filter(_AGE == UNKNOWN).sum()
    )
    sums = groups.group_by(_ROW).agg(grouped=_DEATHS.sum())
    totals = extras.join(sums, on=_ROW, how="left").with_columns(
        total=pl.max_horizontal("stated", pl.col("grouped").fill_null(0) + pl.col("unknown"))
    )
    misfit = _misfit(subtotals, totals)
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
    weeks = totals.unique(_WEEK).join(_undated(totals), on="year")
    lost = weeks.filter(pl.col("week") != UNKNOWN).join(cells, on=_WEEK, how="anti")
    with_undated = pl.col("of_week") * (1 - pl.col("assumed")) / (1 - pl.col("undated"))
    dated_years = weeks.filter(pl.col("week") != UNKNOWN).select("year")
    joined = float(rows["deaths"].sum())
    fates = {
        USED: cells["deaths"].sum(),
        "estimated for deaths that are not yet dated": -(cells["deaths"] * cells["assumed"]).sum(),
        "totals of others": joined - float(weeks["of_week"].sum()),
        "weeks that lack a sex or an age group": lost.select(with_undated.sum()).item(),
        "years with no dated week": weeks.join(dated_years, on="year", how="anti")["of_week"].sum(),
        "parts of weeks whose rest is not given": given - joined,
    }
    cells = cells.select(SCHEMA.names()).cast(SCHEMA).sort(*_ROW, "age")
    return Tidied(cells, {fate: float(total) for fate, total in fates.items()}, misfit)
