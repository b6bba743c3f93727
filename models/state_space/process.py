"""How log rates by age group move from one year to the next, with ' for the next year:

level'(x)      = (1 - reversion) level(x) - drift(x) - trend(x) - cohort(x) + innovation
trend'(x)      = trend persistence * trend(x) + innovation
cohort'(x + 1) = cohort persistence * cohort(x) + innovation
log m(x)       = level(x) + annual(x)

`drift` is the average improvement. `trend` is the age-period part of the rest, and `cohort` its
cohort part, which ages with those who have it. `annual` is the weather and the influenza of one
year, and does not last.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

from ..axes import Array
from .age_groups import CENTRES, GROUPS, SIZE, correlation, interpolation

SPREAD_AGES = (10, 40, 70, 97)
# Cohort effects take shape in adult life.
_ADULT = CENTRES > 20
_UNKNOWN_LEVEL = 3.0
_TREND_TERMS = 9


def _both_sexes(matrix: Array) -> Array:
    return np.kron(np.eye(2), matrix)


_COSINES = np.cos(np.pi * np.outer(np.arange(GROUPS) + 0.5, np.arange(_TREND_TERMS)) / GROUPS)
TREND_BASIS = _both_sexes(_COSINES / np.linalg.norm(_COSINES, axis=0))
COHORT_BASIS = _both_sexes(np.eye(GROUPS)[:, _ADULT])
_ONE_YEAR_OLDER = COHORT_BASIS.T @ _both_sexes(interpolation(CENTRES - 1)) @ COHORT_BASIS

LEVEL = slice(0, SIZE)
TREND = slice(LEVEL.stop, LEVEL.stop + TREND_BASIS.shape[1])
COHORT = slice(TREND.stop, TREND.stop + COHORT_BASIS.shape[1])
DRIFT = slice(COHORT.stop, COHORT.stop + TREND_BASIS.shape[1])
STATES = DRIFT.stop


@dataclass(frozen=True)
class Innovation:
    """Normal noise over sex and age."""

    spread: tuple[float, ...]
    """Standard deviations at `SPREAD_AGES`, log-linear between them."""
    age_range: float
    sex_correlation: float

    @cached_property
    def covariance(self) -> Array:
        spread = np.tile(np.exp(np.interp(CENTRES, SPREAD_AGES, np.log(self.spread))), 2)
        return np.outer(spread, spread) * correlation(self.age_range, self.sex_correlation)


@dataclass(frozen=True)
class Process:
    """Its states are the `LEVEL`, `TREND`, `COHORT` and `DRIFT`, in that order."""

    level: Innovation
    trend: Innovation
    cohort: Innovation
    annual: Innovation
    drift: Innovation
    trend_persistence: float
    cohort_persistence: float
    reversion: float
    overdispersion: float
    """The standard deviation of one group's rate in one year, beyond Poisson noise."""

    @cached_property
    def transition(self) -> Array:
        blocks = (
            (1 - self.reversion) * np.eye(SIZE),
            self.trend_persistence * np.eye(TREND_BASIS.shape[1]),
            self.cohort_persistence * _ONE_YEAR_OLDER,
            np.eye(TREND_BASIS.shape[1]),
        )
        transition = np.asarray(block_diag(*blocks))
        transition[LEVEL, TREND], transition[LEVEL, COHORT] = -TREND_BASIS, -COHORT_BASIS
        transition[LEVEL, DRIFT] = -TREND_BASIS
        return transition

    @cached_property
    def innovation_covariance(self) -> Array:
        blocks = (
            self.level.covariance,
            TREND_BASIS.T @ self.trend.covariance @ TREND_BASIS,
            COHORT_BASIS.T @ self.cohort.covariance @ COHORT_BASIS,
            np.zeros((TREND_BASIS.shape[1],) * 2),
        )
        return np.asarray(block_diag(*blocks))

    @cached_property
    def annual_covariance(self) -> Array:
        return self.annual.covariance + self.overdispersion**2 * np.eye(SIZE)

    @cached_property
    def prior_covariance(self) -> Array:
        """The stationary distribution. A level that does not revert has none, and is unknown."""
        moving = slice(0 if self.reversion else SIZE, DRIFT.start)
        prior = np.zeros((STATES, STATES))
        prior[moving, moving] = solve_discrete_lyapunov(
            self.transition[moving, moving], self.innovation_covariance[moving, moving]
        )
        by_drift = np.eye(STATES)[:, DRIFT]
        if self.reversion:
            by_drift[LEVEL] = -TREND_BASIS / self.reversion
        else:
            prior[LEVEL, LEVEL] = _UNKNOWN_LEVEL**2 * np.eye(SIZE)
        by_drift = by_drift @ TREND_BASIS.T
        return prior + by_drift @ self.drift.covariance @ by_drift.T


@dataclass(frozen=True)
class Shock:
    """What a shock year adds: a passing part, which fades, and one that lasts."""

    typical_size: float
    """The root mean square of past shocks in log rates, before a shock's own size is seen."""
    age_range: float
    sex_correlation: float
    aftershock: float
    """How much of its size a shock keeps from one year to the next, as further noise."""
    lasting_weight: float
    """The share of a year's common excess that is expected to last, before later years tell."""
    largest_lasting: float
    """The most that the lasting part's standard deviation can be, however large the shock."""

    def covariance(self, size: Array) -> Array:
        return np.outer(size, size) * correlation(self.age_range, self.sex_correlation)

    def lasting_covariance(self, passing_size: Array) -> Array:
        ratio = np.sqrt(self.lasting_weight / (1 - self.lasting_weight))
        return self.covariance(np.minimum(ratio * passing_size, self.largest_lasting))
