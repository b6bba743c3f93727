"""The usual baseline: a linear trend and an effect for each week (Karlinsky and Kobak 2021).

    D(year, week) = a(week) + b year + e

It is fitted by least squares. Yearly counts are the case of one week a year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..axes import Array
from .cells import ALL_AGES, Cells
from .intervals import AGE_GROUP_DRIFT, ALL_AGES_DRIFT


@dataclass(frozen=True, eq=False)
class LinearTrend:
    years: Sequence[int]
    deaths: Array
    """By [year, week, cell]."""

    @cached_property
    def _centred(self) -> Array:
        return np.asarray(self.years) - np.mean(self.years)

    @cached_property
    def _slope(self) -> Array:
        return self._centred @ self.deaths.mean(axis=1) / (self._centred @ self._centred)

    @cached_property
    def residuals(self) -> Array:
        return self.deaths - self.deaths.mean(axis=0) - self._centred[:, None, None] * self._slope

    def expected(self, year: int) -> Array:
        """By [week, cell]."""
        change = (year - np.mean(self.years)) * self._slope
        return np.maximum(self.deaths.mean(axis=0) + change, 0)

    def level_variance(self, year: int, cells: Cells, total: Array, scatter: Array) -> Array:
        """Of a year's expected `total`, from the error of the slope and the bending of the line."""
        leverage = (year - np.mean(self.years)) ** 2 / (self._centred @ self._centred)
        drift = np.where(cells.labels["age_group"] == ALL_AGES, ALL_AGES_DRIFT, AGE_GROUP_DRIFT)
        return leverage * scatter + (drift * (year - self.years[-1]) * total) ** 2
