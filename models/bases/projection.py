"""A forecast in the form that valuation systems take: a base table and an improvement scale."""

from dataclasses import dataclass

import numpy as np

from ..axes import BY_SEX_AND_YEAR, OPEN_AGE, Array
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from ..life_tables.cohort import extend_rates
from ..pensions.measures import yearly_survival

LAST_AGE = 120
"""Where valuation systems expect a table to end, with certain death."""


def _closed(qx: Array) -> Array:
    closed = qx[..., np.minimum(np.arange(LAST_AGE + 1), OPEN_AGE)]
    closed[..., -1] = np.where(np.isnan(closed[..., -1]), np.nan, 1)
    return closed


@dataclass(frozen=True, eq=False)
class Projection:
    qx: Array
    """By [sex, year, age to `LAST_AGE`]; NaN for a sex or an age that is not forecast."""
    first_year: int
    base_year: int

    @classmethod
    def of(cls, scenarios: Scenarios, past: Array, base_year: int | None = None) -> "Projection":
        """The median of the paths, after the `past` q_x of the years that end at the origin.

        It runs on until those born in the base year are in the open group.
        """
        start, known = int(scenarios.years[0]), len(scenarios.years)
        first_year, base_year = start - past.shape[1], base_year or start
        if not first_year <= base_year < start + known:
            raise InputError(
                f"The base year of {scenarios.population} must be from {first_year} to "
                f"{start + known - 1}, not {base_year}."
            )
        years = [np.median(scenarios.mx[:, :, year], axis=0) for year in range(known)]
        later = max(max(base_year, start) + OPEN_AGE + 1 - (start + known), 1)
        mx = extend_rates(np.stack(years, axis=1, dtype=float), scenarios.tail_improvement, later)
        qx = 1 - yearly_survival(mx, BY_SEX_AND_YEAR)
        past = np.where(np.isnan(qx[:, :1]), np.nan, past[..., : OPEN_AGE + 1])
        return cls(_closed(np.concatenate([past, qx], axis=1)), first_year, base_year)

    @property
    def years(self) -> Array:
        return self.first_year + np.arange(self.qx.shape[1])

    @property
    def base_table(self) -> Array:
        """By [sex, age]."""
        return self.qx[:, self.base_year - self.first_year]

    @property
    def scale(self) -> Array:
        """1 - q(x, y) / q(x, y - 1) by [sex, year, age], for `years` from the second."""
        return 1 - self.qx[:, 1:] / self.qx[:, :-1]

    @property
    def birth_years(self) -> Array:
        return np.arange(self.base_year - OPEN_AGE, self.base_year + 1)

    @property
    def by_birth_year(self) -> Array:
        """q(x, birth year + x) by [sex, birth year, age]; NaN before the base year."""
        ages = np.arange(LAST_AGE + 1)
        years = self.birth_years[:, None] + ages
        rows = np.clip(years - self.first_year, 0, self.qx.shape[1] - 1)
        return np.where(years < self.base_year, np.nan, self.qx[:, rows, ages])
