"""The principle of the UK's reviews of the State Pension age (Pensions Act 2014, section 27).

Those who reach the age should spend a stated share of adult life over it: e / (e + age - 20),
where e is the projected cohort life expectancy of both sexes. As in the Government Actuary's
report of 2017, a rise is complete in the year in which the share at the old age reaches the
stated one, to the nearest 0.1%.
"""

from functools import cache
from typing import Literal, Self

import numpy as np
from pydantic import Field

from ..axes import Array
from ..pensions.pension_age import ADULT_AGE
from .law import MONTH, TOLERANCE, Age, Delay, Expectancy, PensionAge, Timetable, Year, nearest
from .life_tables import OLDEST_PENSION_AGE, LifeTables, Sexes
from .stepwise import StepwiseLaw
from .yearly import Yearly

# Ten years' notice from the end of 2025 leaves no room for an earlier rise.
_ENACTED = dict.fromkeys(range(2028, 2036), 67.0)
_PRECISION = 0.001


class UnitedKingdom(StepwiseLaw):
    countries = ("GBR_NP", "GBR")

    measure: Literal["pension_age"] = "pension_age"  # pyright: ignore
    first_year: Year = 2029
    start: PensionAge = 67
    notice: Delay = 10
    share: float = Field(default=0.32, ge=0.1, le=0.6)
    """Of adult life that is spent over the pension age, as a fraction."""
    adult_age: int = Field(default=ADULT_AGE, ge=0, le=30)
    """Where adult life starts."""
    sexes: Sexes = "both"
    """`both` pools the counts, and `mean` averages women's and men's figures."""
    step_months: float = Field(default=12, ge=1, le=60)
    """The size of a rise. There is at most one a year."""
    figures: dict[Age, dict[Year, Expectancy]] = Field(default_factory=dict)
    """The office's own cohort life expectancies, by age and then by year."""

    def with_enacted(self, last_year: float) -> Self:
        return self._adding("fixed", _ENACTED, last_year + self.notice + 1)

    def last_figure(self) -> int | None:
        return max((year for by_year in self.figures.values() for year in by_year), default=None)

    def timetable(self, tables: LifeTables) -> Timetable:
        @cache
        def at_whole_age(age: int) -> Yearly:
            age = min(age, OLDEST_PENSION_AGE)
            stand_in = tables.forecast_ex(age, self.notice + 1, self.sexes, "cohort")
            return stand_in.through(self.figures.get(age, {}))

        step = self.step_months * MONTH

        def decide(year: int, age: Array) -> Array:
            ex = np.full(len(age), np.nan)
            for exact in np.unique(age[np.isfinite(age)]).tolist():
                whole, part = divmod(round(exact, 6), 1)
                value = at_whole_age(int(whole))[year]
                if part:
                    value += part * (at_whole_age(int(whole) + 1)[year] - value)
                ex[age == exact] = value[age == exact]
            share = nearest(ex / (ex + age - self.adult_age), _PRECISION)
            is_reached = share >= nearest(np.array(self.share), _PRECISION) - TOLERANCE
            return np.where(np.isnan(share), np.nan, age + step * is_reached)

        known_until = max(tables.last_known_year, self.last_figure() or 0)
        return self._step_through(tables, decide, 0, known_until, step)
