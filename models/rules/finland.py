"""Finland's life expectancy coefficient, and the pension age that goes with it from 2027.

Työntekijän eläkelaki, sections 82 and 83, as amended in 2016. Both are set for a cohort in the
year y in which it reaches 62, from the mean death probabilities of y - 6 to y - 2.

coefficient(y) = N(2009, 62) / N(y, 62) up to 2026, where N is an annuity paid at mid-year,
coefficient(y) = coefficient(2026) N(2026, 65) / N(y, pension age) after it.

The pension age keeps (age - 18) / e(age) at its value for 65 in the tables of 2020 to 2024.
"""

from itertools import islice, pairwise
from typing import Literal, Self

import numpy as np

from ..axes import Array
from .law import (
    MONTH,
    Age,
    Delay,
    Interest,
    Law,
    Months,
    Span,
    Timetable,
    Year,
    carried_on,
    nearest,
)
from .life_tables import OLDEST_PENSION_AGE, LifeTables
from .yearly import Yearly

_ENACTED = {2026: 0.94643}
_LAST_AGE = 100
"""The exact age at which the annuity stops."""
_WORKING_LIFE_FROM = 18


def _at(by_age: Array, age: Array) -> Array:
    """[age, path] values at each path's own age, counted from the first and linear between."""
    below = np.clip(np.nan_to_num(age).astype(int), 0, len(by_age) - 2)
    low, high = (by_age[below + above, np.arange(len(age))] for above in (0, 1))
    return low + (age - below) * (high - low)


class Finland(Law):
    countries = ("FIN",)

    measure: Literal["coefficient", "pension_age"] = "coefficient"  # pyright: ignore
    age: Age = 62
    """A cohort's age in the year for which its values are set."""
    interest: Interest = 0.02
    """The annuity's yearly rate, as a fraction."""
    window: Span = 5
    """The years whose death probabilities are averaged."""
    lag: Delay = 2
    """Years from the last of them to the year of the coefficient."""
    base_year: Year = 2009
    """The year whose coefficient is 1."""
    reform_year: Year = 2026
    """The last year whose annuity starts at `age`, and the base of those after it."""
    start: Age = 65
    """The pension age in that year."""
    most_change_months: Months = 2
    """Of the pension age, from one cohort to the next. With 0 it stays at `start`."""

    def with_enacted(self, last_year: float) -> Self:
        if not self._keeps("measure", "age", "interest", "window", "lag", "base_year"):
            return self
        return self._adding("fixed", _ENACTED, min(last_year + self.lag, self.reform_year))

    def _annuities(self, tables: LifeTables, first_age: int) -> tuple[list[Yearly], list[Yearly]]:
        """N and life expectancy at each age from `first_age`, by the year that they serve."""
        alive = list(islice(tables.survivors(first_age, self.window), _LAST_AGE + 1 - first_age))
        discount, year = 1 / (1 + self.interest), tables.first_year + self.lag
        paid = lived = np.zeros_like(alive[0])
        annuities, expectancies = [], []
        for age, (lx, older) in reversed(list(enumerate(pairwise(alive), first_age))):
            in_year = (lx + older) / 2
            paid, lived = discount**0.5 * in_year + discount * paid, in_year + lived
            if age <= OLDEST_PENSION_AGE:
                annuities.insert(0, Yearly(year, paid / np.maximum(lx, 1e-30)))
                expectancies.insert(0, Yearly(year, lived / np.maximum(lx, 1e-30)))
        return annuities, expectancies

    def _pension_ages(self, expectancies: list[Yearly], first_age: int, years: Array) -> Array:
        """By [year in which the cohort reaches `age`, path]."""
        fixed = self.fixed if self.measure == "pension_age" else {}
        working = np.arange(first_age, first_age + len(expectancies))[:, None] - _WORKING_LIFE_FROM
        base = self.start - first_age
        ratio = working[base] / expectancies[base][self.reform_year]
        most, ages = self.most_change_months * MONTH, [np.full(len(ratio), float(self.start))]
        for year in years.tolist():
            age = ages[-1]
            if (given := fixed.get(year - self.age + self.start)) is not None:
                age = np.full(len(ratio), given)
            elif year > self.reform_year:
                short = ratio * np.array([ex[year] for ex in expectancies]) - working
                below = np.clip((short > 0).sum(axis=0) - 1, 0, len(short) - 2).astype(float)
                low, high = _at(short, below), _at(short, below + 1)
                target = first_age + below + low / (low - high)
                age = age + np.clip(nearest(target - age, MONTH), -most, most)
            ages.append(age)
        return np.array(ages)[1:]

    def timetable(self, tables: LifeTables) -> Timetable:
        first_age = min(self.age, self.start)
        annuities, expectancies = self._annuities(tables, first_age)
        # A forecast from before the base year also shows what the formula would have given.
        first = min(self.base_year, tables.origin + 1)
        later = self.start - self.age if self.measure == "pension_age" else 0
        first = min([self.reform_year if later else first, *(year - later for year in self.fixed)])
        years = np.arange(first, tables.last_year + self.lag + 1)
        ages, known = self._pension_ages(expectancies, first_age, years), years - self.lag
        known = known <= tables.last_known_year
        if self.measure == "pension_age":
            fixed = np.isin(years + later, list(self.fixed)) | (years <= self.reform_year)
            return Timetable(years + later, ages, years - 1, fixed, known, MONTH, self.start)
        at_age = annuities[self.age - first_age]
        annuity = at_age[years]
        link = at_age[self.reform_year] / annuities[self.start - first_age][self.reform_year]
        for row in np.flatnonzero(years > self.reform_year):
            by_age = np.array([annuity_at[years[row]] for annuity_at in annuities])
            annuity[row] = link * _at(by_age, ages[row] - first_age)
        base = at_age[self.base_year]
        if np.isnan(base[0]) and self.fixed:  # the last fixed value then sets the level alone
            base = np.where(years[:, None] >= max(self.fixed), 1.0, np.nan)
        values, fixed = carried_on(years, base / annuity, self.fixed)
        return Timetable(years, nearest(values, 1e-5), years - 1, fixed, known, 0.01, self.age)
