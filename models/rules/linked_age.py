"""A pension age that follows life expectancy, and the four laws of that form.

age = start + share (e - base), rounded, and held within the most that one decision may change.
"""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..axes import Array
from .law import (
    MONTH,
    TOLERANCE,
    Age,
    Delay,
    Expectancy,
    Months,
    PensionAge,
    Span,
    Timetable,
    Year,
    carried_on,
    nearest,
)
from .life_tables import LifeTables, Sexes
from .stepwise import StepwiseLaw
from .yearly import Yearly


class LinkedAge(StepwiseLaw):
    """Declare a rule of your own by giving `first_year`, `start` and a base."""

    enacted_ages: ClassVar[dict[int, float]] = {}
    office_figures: ClassVar[dict[int, float]] = {}

    measure: Literal["pension_age"] = "pension_age"  # pyright: ignore
    age: Age = 65
    """The age at which life expectancy is read."""
    sexes: Sexes = "both"
    """`both` pools the counts, and `mean` averages women's and men's figures."""
    window: Span = 1
    """The number of yearly figures that are averaged."""
    lag: Delay = 2
    """Years from the last data to the year in which the age applies."""
    reads_forecast: bool = False
    """Read a forecast of the year in which the age applies, made on those data."""
    base: Expectancy | None = None
    """The life expectancy at which the age is `start`."""
    base_year: Year | None = None
    """Without `base`, the last year of the window that gives it."""
    share: float = Field(default=1.0, gt=0, le=2)
    """The share of a gain in life expectancy that is added to the age."""
    step_months: Months = 1
    """The age moves by multiples of this. 0 does not round."""
    rounding: Literal["nearest", "down"] = "nearest"
    """To the nearest step, or down to a whole one."""
    most_rise_months: Months | None = None
    """The largest rise in one decision."""
    most_fall_months: Months | None = None
    """The largest fall in one decision. With 0 the age never falls."""
    figures: dict[Year, Expectancy] = Field(default_factory=dict)
    """The office's own life expectancies by year. Other years are moved to their level."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.base is None and self.base_year is None:
            raise ValueError(
                "give base, the life expectancy at which the age is start, or base_year"
            )
        if {"base", "base_year"} <= self.model_fields_set and self.base and self.base_year:
            raise ValueError("give base or base_year, not both")
        if self.lag < self.notice:
            raise ValueError(f"with a notice of {self.notice} years, lag must be at least as long")
        return self

    def with_enacted(self, last_year: float) -> Self:
        law = self
        if self.measure == "pension_age":
            law = law._adding("fixed", self.enacted_ages, last_year + self.lag)
        if self._keeps("age", "sexes", "reads_forecast"):
            ahead = self.lag * self.reads_forecast
            law = law._adding("figures", self.office_figures, last_year + ahead)
        return law

    def last_figure(self) -> int | None:
        return max(self.figures, default=None)

    def _own_figures(self, tables: LifeTables) -> Yearly:
        if self.reads_forecast:
            return tables.forecast_ex(self.age, self.lag, self.sexes)
        return tables.ex(self.age, self.sexes)

    def _expectancy(self, tables: LifeTables) -> Yearly:
        return self._own_figures(tables).through(self.figures).mean_over(self.window)

    def _base(self, expectancy: Yearly) -> Array | float:
        if self.base_year and (self.base is None or "base_year" in self.model_fields_set):
            return expectancy[self.base_year]
        return self.base or np.nan

    def _formula(self, expectancy: Yearly, year: int) -> Array:
        read = expectancy[year if self.reads_forecast else year - self.lag]
        return self.start + self.share * (read - self._base(expectancy))

    def _moved(self, previous: Array, target: Array) -> Array:
        step, change = self.step_months * MONTH, target - previous
        if self.rounding == "down":
            change = change - step / 2
        fall, rise = (
            np.inf if months is None else months * MONTH
            for months in (self.most_fall_months, self.most_rise_months)
        )
        return previous + np.clip(nearest(change, step), -fall, rise)

    def _known_until(self, tables: LifeTables) -> int:
        return max(tables.last_known_year, self.last_figure() or 0)

    def timetable(self, tables: LifeTables) -> Timetable:
        expectancy = self._expectancy(tables)
        return self._step_through(
            tables,
            lambda year, previous: self._moved(previous, self._formula(expectancy, year)),
            0 if self.reads_forecast else self.lag,
            self._known_until(tables),
            (self.step_months or 3) * MONTH,
        )


class Netherlands(LinkedAge):
    """Algemene Ouderdomswet, article 7a, as amended in 2020.

    V = 2/3 (L - 20.64) - (P - 67), where L is Statistics Netherlands' forecast of e65 and P is
    last year's age. The age rises by three months if V is at least 0.25.
    """

    countries = ("NLD",)
    enacted_ages: ClassVar = {year: 67 if year < 2028 else 67.25 for year in range(2024, 2032)}
    office_figures: ClassVar = {2031: 21.02}

    first_year: Year = 2026
    start: PensionAge = 67
    notice: Delay = 6  # in November, for five whole years of notice
    lag: Delay = 7
    reads_forecast: bool = True
    base: Expectancy | None = 20.64
    share: float = Field(default=2 / 3, gt=0, le=2)
    step_months: Months = 3
    rounding: Literal["nearest", "down"] = "down"
    most_rise_months: Months | None = 3
    most_fall_months: Months | None = 0


class Denmark(LinkedAge):
    """Lov om social pension, section 1 a.

    The age is 60 + e60 + 0.6 - 14.5, which is 67 where e60 is 20.9.
    """

    countries = ("DNK",)
    enacted_ages: ClassVar = {2022: 67, 2030: 68, 2035: 69, 2040: 70}

    first_year: Year = 2030
    start: PensionAge = 67
    every: Span = 5
    notice: Delay = 15
    age: Age = 60
    sexes: Sexes = "mean"
    window: Span = 2
    lag: Delay = 16
    base: Expectancy | None = 20.9
    step_months: Months = 6
    most_rise_months: Months | None = 12
    most_fall_months: Months | None = 0


class Estonia(LinkedAge):
    """Riikliku pensionikindlustuse seadus, section 7, as amended in 2018.

    The age of year t is 65 plus the mean e65 of t - 8 to t - 4, less that of 2018 to 2022.
    Only its rises are capped, and what a cap holds back is made up later.
    """

    countries = ("EST",)
    enacted_ages: ClassVar = {2026: 65, 2027: 65 + MONTH, 2028: 65.25}

    first_year: Year = 2027
    start: PensionAge = 65
    notice: Delay = 3  # by 1 January, two years before
    window: Span = 5
    lag: Delay = 4
    base_year: Year | None = 2022
    most_rise_months: Months | None = 3


class Portugal(LinkedAge):
    """Decreto-Lei 187/2007, articles 20 and 35, as amended in 2013.

    The age of year y is 66 plus 8 (e65(y - 2) - e65(2012)) months, and the sustainability factor
    is e65(2000) / e65(y - 1). Each e65 is that of the three years that end in its year.
    """

    countries = ("PRT",)
    enacted_ages: ClassVar = {
        year: 66 + months * MONTH
        for year, months in enumerate((0, 0, 2, 3, 4, 5, 5, 6, 7, 4, 4, 7, 9, 11), 2014)
    }
    office_figures: ClassVar = {2000: 16.63, 2012: 18.84} | dict(
        enumerate((19.49, 19.61, 19.69, 19.35, 19.30, 19.75, 20.02, 20.19), 2018)
    )

    measure: Literal["pension_age", "factor"] = "pension_age"  # pyright: ignore
    first_year: Year = 2015
    start: PensionAge = 66
    notice: Delay = 2
    base_year: Year | None = 2012
    share: float = Field(default=2 / 3, gt=0, le=2)
    table_years: Span = 3
    """The years that each of the office's life tables covers."""
    factor_base_year: Year = 2000
    """The year whose life expectancy is the factor's numerator."""

    def _own_figures(self, tables: LifeTables) -> Yearly:
        return super()._own_figures(tables).mean_over(self.table_years)

    def _formula(self, expectancy: Yearly, year: int) -> Array:
        """The law adds each year's change to the last age, so a fixed age sets the level."""
        age = super()._formula(expectancy, year)
        last = max(self.fixed, default=year)
        if last >= year:
            return age
        gap = np.nan_to_num(self.fixed[last] - super()._formula(expectancy, last))
        rounded_away = max(self.step_months * MONTH / 2 - 10 * TOLERANCE, 0)
        return age + gap - np.clip(gap, -rounded_away, rounded_away)

    def timetable(self, tables: LifeTables) -> Timetable:
        if self.measure == "pension_age":
            return super().timetable(tables)
        expectancy = self._expectancy(tables)
        years = np.arange(min(self.first_year - 1, *self.fixed or [9999]), expectancy.years[-1] + 2)
        factor = expectancy[self.factor_base_year] / expectancy[years - 1]
        values, fixed = carried_on(years, factor, self.fixed)
        known = years - 1 <= self._known_until(tables)
        return Timetable(years, nearest(values, 1e-4), years - 1, fixed, known, step=0.01)
