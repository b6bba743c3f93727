"""Prediction intervals for counts of deaths, from few years of residuals."""

import numpy as np
from scipy.special import stdtrit

from ..axes import Array

LEVEL = 0.95
# These were set on HMD's years 1970 to 1999, by `benchmarks/excess_deaths.py --years`.
YEARLY_SPREAD = 0.015
"""Of a usual year's deaths around their trend, beyond chance."""
ALL_AGES_DRIFT, AGE_GROUP_DRIFT = 0.004, 0.015
"""How far deaths leave a straight line for each year past the baseline's last. Those of an age
group bend more, as large and small cohorts pass through it."""
PRIOR_YEARS = 5
"""The weight of the usual spread against a population's own residuals."""
_ANSCOMBE = 3 / 8


def pooled_variance(usual: Array, chance: Array, residuals: Array) -> Array:
    """Of one year around a line. `residuals` are by [year, ...]; five leave only three degrees."""
    squares = PRIOR_YEARS * usual + (residuals**2).sum(axis=0)
    return np.maximum(squares / degrees_of_freedom(len(residuals)), chance)


def degrees_of_freedom(years: int) -> int:
    return PRIOR_YEARS + years - 2


def limits(expected: Array, variance: Array, degrees: float) -> tuple[Array, Array]:
    """Student's limits for the root of the count, so that they are skewed and never negative."""
    root = np.sqrt(expected + _ANSCOMBE)
    margin = stdtrit(degrees, (1 + LEVEL) / 2) * np.sqrt(variance) / (2 * root)
    lower = np.maximum(np.maximum(root - margin, 0) ** 2 - _ANSCOMBE, 0)
    return lower, (root + margin) ** 2 - _ANSCOMBE
