"""Which years' excess deaths are given, and against what."""

from collections.abc import Collection, Iterable
from typing import Literal, Self

from pydantic import Field, model_validator

from ..axes import OPEN_AGE
from ..contract import Options

FEWEST_BASELINE_YEARS = 3
# Each year of the forecast baseline takes a fit of its own.
_DEFAULT_YEARS = {"linear": 30, "forecast": 5}
_MOST_YEARS_BACK = 15
"""An older year says too little of today's deaths to be part of a baseline."""


class ExcessSettings(Options):
    baseline: Literal["linear", "forecast"] = "linear"
    """The linear trend in deaths, or Farr's forecast of rates from before the period."""
    first_year: int | None = None
    """By default the last 30 years, or the last 5 with the forecast, and the year in progress."""
    origin: int | None = None
    """No baseline sees a later year. By default each sees the years before its own."""
    baseline_years: int = Field(default=5, ge=FEWEST_BASELINE_YEARS, le=_MOST_YEARS_BACK)
    """The number of years that give the trend and the season."""
    age_groups: tuple[int, ...] = (0, 15, 45, 65, 75, 85)
    """The first age of each group."""

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        ages = list(self.age_groups)
        if not ages or ages != sorted(set(ages)) or ages[0] < 0 or ages[-1] > OPEN_AGE:
            raise ValueError(
                f"age_groups is {ages}. Give each group's first age, in rising order from 0 to "
                f"{OPEN_AGE}, such as [0, 65, 85]"
            )
        return self

    def years(self, last_year: int) -> range:
        """Those to give, for data that end in `last_year`, and the next."""
        default = last_year + 1 - _DEFAULT_YEARS[self.baseline]
        return range(default if self.first_year is None else self.first_year, last_year + 2)

    def years_before(self, year: int, held: Iterable[int], shocks: Collection[int]) -> list[int]:
        """The baseline years of `year`: the latest of those held, less shocks. None if too few."""
        end = year - 1 if self.origin is None else min(year - 1, self.origin)
        usable = [y for y in sorted(held) if end - _MOST_YEARS_BACK < y <= end and y not in shocks]
        return usable[-self.baseline_years :] if len(usable) >= FEWEST_BASELINE_YEARS else []
