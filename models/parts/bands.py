"""Each part's deaths against those at the parts' common rates, in broad age bands."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..axes import AGES, Array

FIRST_AGES = np.array([0, 1, 15, 30, 45, 55, 65, 75, 85])
MIDDLE_AGES = np.array([0, 6, 23, 39, 51, 61, 71, 80, 90])
"""Near the mean age at death in each band."""
_FADED_AT_OPEN_AGE = 0.3
"""Differences between groups narrow at the oldest ages, where no part has the deaths to tell."""
CELLS = 2 * len(FIRST_AGES)
"""The bands of females, then those of males."""

_KNOTS = np.append(MIDDLE_AGES, AGES[-1])
TO_AGES = np.array(
    [np.interp(AGES, _KNOTS, np.append(row, row[-1] * _FADED_AT_OPEN_AGE)) for row in np.eye(9)]
)
"""By [band, age]: interpolates values of the bands to single ages."""


@dataclass(frozen=True, eq=False)
class Bands:
    """By [part, year, cell]. Both are zero where a part has no data."""

    deaths: Array
    expected: Array

    def log_ratios(self) -> tuple[Array, Array]:
        """The Poisson likelihood as normal observations of the log ratio, and their precisions.

        It is expanded about a smooth of nearby years, so a cell without deaths is an observation
        like any other.
        """
        overall = (self.deaths.sum((1, 2), keepdims=True) + 5) / (
            self.expected.sum((1, 2), keepdims=True) + 5
        )
        deaths, expected = (gaussian_filter1d(c, 3, axis=1) for c in (self.deaths, self.expected))
        ratio = (deaths + 2 * overall) / (expected + 2)
        precision = self.expected * ratio
        residual = (self.deaths - precision) / np.maximum(precision, 1e-9)
        return np.log(ratio) + residual, precision


def in_bands(counts: Array) -> Array:
    """[sex, year, age] counts by [year, cell]."""
    return np.add.reduceat(counts, FIRST_AGES, axis=-1).swapaxes(0, 1).reshape(-1, CELLS)
