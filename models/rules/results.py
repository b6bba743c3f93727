"""Run a law on every path, and summarise it by year, by year of birth and by step."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..axes import Array
from ..errors import InputError
from ..forecasting.scenarios import SUMMARY_COLUMNS, SUMMARY_LEVELS
from .law import TOLERANCE, Law, Measure, Timetable
from .life_tables import LifeTables

STATUSES = FIXED, OBSERVED, FORECAST = ("fixed", "observed", "forecast")
_MOST_STEPS = 400
_STEP_COLUMNS = {"year": pl.Int32, "step": pl.Float64, "direction": pl.String, "chance": pl.Float64}


def _tidy(values: Array) -> Array:
    """Without binary residue, so that equal values compare equal: 65 + 1/12, or 0.94643."""
    in_months = np.round(values * 12) / 12
    return np.where(np.abs(values - in_months) < TOLERANCE, in_months, values.round(9))


def _summary(values: Array) -> dict[str, Array]:
    """Of [row, path] values. Each quantile is some path's value, and so one the law can give."""
    ordered = np.sort(values, axis=1)
    ranks = np.ceil(np.array(SUMMARY_LEVELS) * values.shape[1] - TOLERANCE).astype(int) - 1
    columns = (_tidy(values.mean(axis=1)), *ordered[:, ranks].T)
    return dict(zip(SUMMARY_COLUMNS, columns, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class RuleForecast:
    """What a rule gives on every path."""

    measure: Measure
    timetable: Timetable

    @property
    def years(self) -> Array:
        return self.timetable.years

    @property
    def paths(self) -> Array:
        """The value by [path, year]."""
        return self.timetable.values.T

    @property
    def _certainty(self) -> Array:
        """Each year's place in `STATUSES`."""
        own = self.timetable
        is_known = own.known & (np.ptp(own.values, axis=1) == 0)
        return np.where(own.fixed, 0, np.where(is_known, 1, 2))

    def by_year(self) -> pl.DataFrame:
        """By the year in which the value applies, as in the view `rule_values`."""
        own = self.timetable
        labels = {"year": own.years.astype(np.int32), "decided": own.decided.astype(np.int32)}
        status = pl.Series(STATUSES).gather(self._certainty)
        return pl.DataFrame({**labels, "status": status, **_summary(own.values)})

    def _ages_by_birth(self) -> tuple[Array, Array, Array]:
        """Those born on 1 July retire on the first day on which they have the age in force."""
        years, ages = self.years, self.timetable.values
        births = np.arange(np.ceil(years[0] - ages[0].min() - 0.5), years[-1] - ages[-1].min() + 1)
        found = np.full((len(births), ages.shape[1]), np.nan)
        last_row = np.zeros(len(births), dtype=int)
        for row, (year, age) in enumerate(zip(years, ages, strict=True)):
            at_new_year = year - births - 0.5
            near = np.flatnonzero(np.isnan(found).any(axis=1) & (at_new_year + 1 > age.min()))
            retires = np.isnan(found[near]) & (age < at_new_year[near, None] + 1 - TOLERANCE)
            found[near] = np.where(retires, np.maximum(age, at_new_year[near, None]), found[near])
            last_row[near] = row
        whole = ~np.isnan(found).any(axis=1)
        return births[whole], found[whole], self._certainty[last_row[whole]]

    def by_birth_year(self) -> pl.DataFrame:
        """By year of birth, as in `rule_values_by_birth`. A factor of a calendar year has none."""
        own, certainty = self.timetable, self._certainty
        if own.cohort_age is not None:
            births, values = own.years - own.cohort_age, own.values
        elif self.measure == "pension_age":
            births, values, certainty = self._ages_by_birth()
        else:
            births, values, certainty = own.years[:0], own.values[:0], certainty[:0]
        status = pl.Series(STATUSES).gather(certainty)
        return pl.DataFrame(
            {"birth_year": births.astype(np.int32), "status": status, **_summary(values)}
        )

    def steps(self) -> pl.DataFrame:
        """The chance that each step has been reached by each year, as in `rule_steps`.

        Steps lie above and below the last value that is not a forecast.
        """
        own, frames = self.timetable, [pl.DataFrame(schema=_STEP_COLUMNS)]
        settled = np.flatnonzero(self._certainty < 2)
        first = settled[-1] + 1 if len(settled) else 0
        years, values = own.years[first:], own.values[first:]
        today = np.median(own.values[max(first - 1, 0)])
        # Ages move in steps from today's. Other measures pass round numbers.
        offset = today if self.measure == "pension_age" else 0.0
        for direction, sign in (("rise", 1), ("fall", -1)) if len(years) else ():
            reached = np.floor(sign * (values - offset) / own.step + 1e-6)
            reached = np.maximum.accumulate(reached, axis=0)
            nearest = int(np.floor(sign * (today - offset) / own.step + 1e-6)) + 1
            counts = np.arange(nearest, min(reached.max() + 1, nearest + _MOST_STEPS))
            short = np.array([np.searchsorted(row, counts) for row in np.sort(reached, axis=1)])
            columns = {
                "year": np.tile(years, len(counts)),
                "step": _tidy(offset + sign * counts * own.step).repeat(len(years)),
                "direction": np.full(short.size, direction),
                "chance": (values.shape[1] - short.T.ravel()) / values.shape[1],
            }
            frames.append(pl.DataFrame(columns, schema=_STEP_COLUMNS))
        return pl.concat(frames)

    def __repr__(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}"
        return f"<RuleForecast of the {self.measure}: {len(self.paths):,} paths, {span}>"


def run_law(law: Law, tables: LifeTables, last_year: int | None = None) -> RuleForecast:
    """`last_year` is that of a forecast that was told to see no later data."""
    law = law.for_population(tables.population, last_year)
    whole = law.timetable(tables)
    rows = np.isfinite(whole.values.sum(axis=1))
    # The life tables end somewhere. But a rule that stops short of them lacks an earlier year.
    if not rows.any() or whole.years[rows][-1] < min(tables.last_year, whole.years[-1]):
        lacking = whole.years[~rows & (whole.years > whole.years[rows].max(initial=0))]
        raise InputError(
            f"The rule has no value for {lacking[0] if len(lacking) else 'any year'}: it reads "
            f"a year that is missing, and {tables}. Give more years of data or a longer horizon, "
            "or change the rule's base_year, first_year, fixed or figures."
        )
    parts = {name: getattr(whole, name)[rows] for name in ("years", "decided", "fixed", "known")}
    values = _tidy(whole.values[rows])
    return RuleForecast(law.measure, replace(whole, values=values, **parts))
