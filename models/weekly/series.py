"""One territory's weekly deaths, and the calendar years that they make up."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ..axes import AGES, SEXES, Array

SCHEMA = pl.Schema(
    {
        "year": pl.Int32,
        "week": pl.Int32,
        "sex": pl.String,  # female, male, or both where the week is not split by sex
        "age": pl.Int32,
        "last_age": pl.Int32,
        "deaths": pl.Float64,
        "assumed": pl.Float64,  # the share of them that stands for undated deaths not yet given
    }
)
WEEKS = 52
MOST_MISSING_WEEKS = 3
"""So many weeks of a year may be absent or short. Their neighbours stand in for them."""
UNSETTLED_WEEKS = 2
"""The last weeks of a series are left out, as deaths in them are still being reported."""
_REPORTING_WEEKS = 8
_SHORTFALL = 0.12
"""A last week so far below the weeks before it, and beyond chance, is still being reported."""


def monday(year: int, week: int) -> int:
    """The ordinal of the day on which an ISO week starts."""
    return date.fromisocalendar(year, 1, 1).toordinal() + 7 * (week - 1)


def days_of(year: int) -> Array:
    return np.arange(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal())


@dataclass(frozen=True, eq=False)
class WeeklyDeaths:
    """Deaths by ISO year and week, sex and age group. The groups may change from week to week."""

    name: str
    cells: pl.DataFrame

    def __repr__(self) -> str:
        (first, last) = (self.weeks.row(row) for row in (0, -1))
        return f"<WeeklyDeaths {self.name}, {first[0]}-W{first[1]:02} to {last[0]}-W{last[1]:02}>"

    @cached_property
    def weeks(self) -> pl.DataFrame:
        """Year, week and all deaths, in order."""
        return self.cells.group_by("year", "week").agg(pl.sum("deaths")).sort("year", "week")

    @cached_property
    def _mondays(self) -> Array:
        return np.array([monday(year, week) for year, week, _ in self.weeks.iter_rows()])

    def by_week(self, years: range) -> Array:
        """All deaths by [year, week 1 to 52] of those of the years that have every week."""
        weeks = self.weeks.filter(pl.col("year").is_in(years), pl.col("week") <= WEEKS)
        whole = weeks.filter(pl.len().over("year") == WEEKS, pl.sum("deaths").over("year") > 0)
        return whole["deaths"].to_numpy().reshape(-1, WEEKS)

    @cached_property
    def under_reported(self) -> int:
        """How many weeks at the end fall short of the level and season of those before."""
        year = self.weeks["year"][-1]
        past = self.by_week(range(year - 10, year))
        season = np.ones(WEEKS)
        if len(past) >= 3:
            season = np.maximum(np.median(past / past.mean(axis=1, keepdims=True), axis=0), 0.2)
        recent = self.weeks.tail(3 * _REPORTING_WEEKS)
        deaths = recent["deaths"].to_numpy()
        season = season[np.minimum(recent["week"].to_numpy(), WEEKS) - 1]
        if len(deaths) <= _REPORTING_WEEKS:
            return 0
        expected = np.median((deaths / season)[:-2]) * season + 1e-9
        short = deaths < expected - np.maximum(_SHORTFALL * expected, 3 * np.sqrt(expected))
        return int(np.cumprod(short[::-1][:_REPORTING_WEEKS]).sum())

    @property
    def last_full_day(self) -> int:
        """The last day of the last week that is not under-reported."""
        return int(self._mondays[-1 - self.under_reported]) + 6

    @property
    def last_settled_day(self) -> int:
        return min(self.last_full_day, int(self._mondays[-1]) + 6 - 7 * UNSETTLED_WEEKS)

    def shares(self, days: Array) -> Array:
        """How much of each week counts toward these days. A day without one takes the nearest."""
        distance = np.abs(days[:, None] - 3 - self._mondays).astype(float)
        distance[:, len(self.weeks) - self.under_reported :] = np.inf
        nearest = distance == distance.min(axis=1, keepdims=True)
        return (nearest / nearest.sum(axis=1, keepdims=True)).sum(axis=0) / 7

    def missing_weeks(self, year: int, last_week: int = WEEKS) -> list[int]:
        full = self.weeks.head(len(self.weeks) - self.under_reported).filter(year=year)
        return sorted(set(range(1, last_week + 1)) - set(full["week"]))

    def assumed(self, year: int) -> float:
        return float(self.cells.filter(year=year)["assumed"].to_numpy().max(initial=0))

    def has_year(self, year: int) -> bool:
        reaches_end = self.weeks.row(-1)[:2] >= (year, WEEKS)
        return reaches_end and len(self.missing_weeks(year)) <= MOST_MISSING_WEEKS

    def groups(self, days: Array) -> pl.DataFrame:
        """Deaths on these days by sex and age group."""
        shares = self.weeks.select("year", "week", share=self.shares(days))
        cells = self.cells.join(shares.filter(pl.col("share") > 0), on=["year", "week"])
        keys = ("sex", "age", "last_age")
        deaths = (pl.col("deaths") * pl.col("share")).sort().sum()
        return cells.group_by(keys).agg(deaths).sort(keys)


def group_masks(groups: pl.DataFrame) -> Array:
    """By [group, sex, age], whether the cell belongs to the group."""
    sex, first, last = (groups[name].to_numpy()[:, None] for name in ("sex", "age", "last_age"))
    sexes = (sex == np.array(SEXES)) | (sex == "both")
    return sexes[:, :, None] & ((first <= AGES) & (last >= AGES))[:, None]


def spread(groups: pl.DataFrame, pattern: Array) -> Array:
    """Deaths by [sex, age]: each group's, shared out in proportion to `pattern`."""
    shares = group_masks(groups) * pattern
    totals = shares.sum(axis=(1, 2))
    scale = np.divide(groups["deaths"].to_numpy(), totals, out=0 * totals, where=totals > 0)
    return np.tensordot(scale, shares, 1)
