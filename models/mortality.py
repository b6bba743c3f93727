"""Deaths and exposures of one population, and the rates that follow from them."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .axes import AGES, BY_SEX_AND_YEAR, Array
from .coverage import Coverage
from .life_tables.graduation import graduate
from .life_tables.kannisto import life_table_rates
from .life_tables.period import life_expectancy


@dataclass(frozen=True, eq=False)
class Mortality:
    """Counts by [sex, year, age] over consecutive `years` and ages 0 to 110+.

    NaN is missing: a whole year, or in every year a sex or the ages that `coverage` leaves out.
    """

    population: str
    years: Array
    deaths: Array
    exposure: Array
    provisional: Mapping[int, float] = field(default_factory=dict)
    """For each year that is an estimate, the standard deviation of the error in its log rates."""

    def __post_init__(self) -> None:
        shape = (2, len(self.years), len(AGES))
        if self.deaths.shape != shape or self.exposure.shape != shape:
            raise ValueError(f"{self.population}: deaths and exposure must have shape {shape}")
        if (np.diff(self.years) != 1).any():
            raise ValueError(f"{self.population}: years must be consecutive")

    def __repr__(self) -> str:
        years = f"{self.first_year}-{self.last_year}" if len(self.years) else "no years"
        return f"<Mortality of {self.population}: {years}, {self.coverage}>"

    @property
    def first_year(self) -> int:
        return int(self.years[0])

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    @cached_property
    def coverage(self) -> Coverage:
        """The sexes and ages that were given. Rates of the others are NaN."""
        return Coverage.of(self.deaths)

    @cached_property
    def last_age(self) -> int:
        """The oldest age that anyone is seen at. It is young if the table had no open group."""
        return int(AGES[(self.exposure > 0).any(axis=(0, 1))].max(initial=0))

    @cached_property
    def mx(self) -> Array:
        """Life-table rates by HMD's protocol. Zero where nobody died; NaN in missing years."""
        return life_table_rates(self.deaths, self.exposure, self.coverage.given)

    @cached_property
    def log_mx(self) -> Array:
        """Finite log rates: an age without deaths is given half a death."""
        half_death = 0.5 / np.maximum(self.exposure, 1)
        return np.log(np.where(self.mx == 0, half_death, self.mx))

    @cached_property
    def ex(self) -> Array:
        """Period life expectancy by [sex, year, age]."""
        return life_expectancy(self.mx, BY_SEX_AND_YEAR)

    @cached_property
    def missing_years(self) -> Array:
        return self.years[(np.isnan(self.mx) & self.coverage.given[:, None]).any(axis=(0, 2))]

    @cached_property
    def digest(self) -> str:
        """Identifies the content: equal data give equal digests."""
        content = hashlib.sha256(f"{self.population} {self.years.tolist()}".encode())
        for counts in (self.deaths, self.exposure):
            content.update(np.ascontiguousarray(np.nan_to_num(counts, nan=-1.0), dtype="<f8").data)
        if self.provisional:
            errors = sorted((int(year), float(error)) for year, error in self.provisional.items())
            content.update(repr(errors).encode())
        return content.hexdigest()

    def smoothed_mx(self, year: int) -> Array:
        """Rates by [sex, age], smoothed over age, from data up to `year`."""
        end = year - self.first_year + 1
        smoothed = np.full((2, len(AGES)), np.nan)
        for sex, age in self.coverage.spans.items():
            smoothed[sex, age:] = graduate(self.mx[sex, :end, age:], self.exposure[sex, :end, age:])
        return smoothed

    def window(self, first_year: int | None = None, last_year: int | None = None) -> "Mortality":
        """A copy that holds nothing outside the years given."""
        keep = np.ones(len(self.years), dtype=bool)
        if first_year is not None:
            keep &= self.years >= first_year
        if last_year is not None:
            keep &= self.years <= last_year
        deaths, exposure, mx = (
            np.ascontiguousarray(values[:, keep])
            for values in (self.deaths, self.exposure, self.mx)
        )
        years = self.years[keep]
        provisional = {year: error for year, error in self.provisional.items() if year in years}
        cut = Mortality(self.population, years, deaths, exposure, provisional)
        cut.__dict__["coverage"] = self.coverage
        cut.__dict__["mx"] = mx  # each year's rates come from that year alone
        return cut

    def with_each_next_year(self, deaths: Array, exposure: Array) -> Iterator["Mortality"]:
        """These data and one more year, for each version of its counts by [sex, version, age]."""
        known = (self.deaths, self.exposure, self.mx)
        new = (deaths, exposure, life_table_rates(deaths, exposure, self.coverage.given))
        years = np.append(self.years, self.last_year + 1)
        for version in range(deaths.shape[1]):
            *counts, mx = (
                np.concatenate([past, year[:, [version]]], axis=1)
                for past, year in zip(known, new, strict=True)
            )
            longer = replace(self, years=years, deaths=counts[0], exposure=counts[1])
            longer.__dict__.update(coverage=self.coverage, mx=mx)
            yield longer
