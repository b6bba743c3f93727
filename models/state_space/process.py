"""How log rates by age group move from one year to the next, with ' for the next year:

level'(x)      = (1 - reversion) level(x) - drift(x) - trend(x) - cohort(x) + innovation
drift'(x)      = drift persistence * drift(x) + innovation
trend'(x)      = trend persistence * trend(x) + innovation
cohort'(x + 1) = cohort persistence * cohort(x) + innovation
log m(x)       = level(x) + annual(x)

`drift` is the lasting improvement. `trend` is the age-period part of the rest, and `cohort` its
cohort part, which ages with those who have it. `annual` is the weather and the influenza of one
year, and does not last. A population's own level may also jump, as `Events` describes.
"""

from collections.abc import Mapping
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
_TREND_TERMS, _BROAD_TERMS = 9, 4
_OLD_AGES = (80, 97)


def _both_sexes(matrix: Array) -> Array:
    return np.kron(np.eye(2), matrix)


_COSINES = np.cos(np.pi * np.outer(np.arange(GROUPS) + 0.5, np.arange(_TREND_TERMS)) / GROUPS)
TREND_BASIS = _both_sexes(_COSINES / np.linalg.norm(_COSINES, axis=0))
_BROAD = TREND_BASIS[:, np.tile(np.arange(_TREND_TERMS) < _BROAD_TERMS, 2)]
BROAD_PATTERN = _BROAD @ _BROAD.T
_FINE_PATTERN = np.eye(SIZE) - BROAD_PATTERN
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
    drift_persistence: float = 1.0
    """Whatever it is, the drift has the covariance `drift` in every year."""
    first_gap: Innovation | None = None
    """How far the level starts from zero. Without it, one that reverts starts at its usual gap."""
    old_age_retention: float = 1.0
    """A further factor on the cohort persistence at 97. It sets in from age 80."""
    pattern_reversion: float = 0.0
    """A further reversion of the level's finer pattern by age."""

    @cached_property
    def transition(self) -> Array:
        retention = np.interp(CENTRES[_ADULT], _OLD_AGES, (1, self.old_age_retention))
        blocks = (
            (1 - self.reversion) * np.eye(SIZE) - self.pattern_reversion * _FINE_PATTERN,
            self.trend_persistence * np.eye(TREND_BASIS.shape[1]),
            self.cohort_persistence * np.tile(retention, 2)[:, None] * _ONE_YEAR_OLDER,
            self.drift_persistence * np.eye(TREND_BASIS.shape[1]),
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
            (1 - self.drift_persistence**2) * TREND_BASIS.T @ self.drift.covariance @ TREND_BASIS,
        )
        return np.asarray(block_diag(*blocks))

    @cached_property
    def annual_covariance(self) -> Array:
        return self.annual.covariance + self.overdispersion**2 * np.eye(SIZE)

    @cached_property
    def prior_covariance(self) -> Array:
        """The stationary distribution. A level that does not revert has none: it is unknown, or
        else starts at `first_gap` plus what it would have gathered at the pace of its pattern."""
        reversion = self.reversion + self.pattern_reversion
        transition = self.transition.copy()
        transition[LEVEL, LEVEL] = (1 - reversion) * np.eye(SIZE)
        moving = slice(0 if reversion else SIZE, DRIFT.start)
        prior = np.zeros((STATES, STATES))
        prior[moving, moving] = solve_discrete_lyapunov(
            transition[moving, moving], self.innovation_covariance[moving, moving]
        )
        by_drift = np.eye(STATES)[:, DRIFT]
        if self.first_gap is not None:
            prior[LEVEL, LEVEL] += self.first_gap.covariance
        elif self.reversion:
            by_drift[LEVEL] = -TREND_BASIS / self.reversion
        else:
            prior[LEVEL, LEVEL] = _UNKNOWN_LEVEL**2 * np.eye(SIZE)
        by_drift = by_drift @ TREND_BASIS.T
        return prior + by_drift @ self.drift.covariance @ by_drift.T


@dataclass(frozen=True)
class Events:
    """Sudden moves in a population's own level, such as a crisis or a catching up.

    Each year has a jump, whose variance is that of `jump` times a factor. The logarithms of the
    factors are autoregressive, so that jumps are nearly always slight, and large ones come in runs.
    """

    jump: Innovation
    passing_share: float
    """The share of a jump that is undone, at the pace at which the trend fades."""
    factor_spread: float
    factor_persistence: float
    turn_chance: float
    """The yearly chance that one which is behind starts to catch up, or to fall further back."""
    turn_years: float
    """The mean time that such a turn takes."""
    largest_turn: float
    """In log rates. Below that, a turn is as large as the lag behind the pool."""

    def loading(self, process: Process) -> Array:
        """By [state, group], what a jump does to the states."""
        loading = np.eye(STATES)[:, LEVEL]
        loading[TREND] = self.passing_share * (1 - process.trend_persistence) * TREND_BASIS.T
        return loading

    def covariance(self, process: Process) -> Array:
        loading = self.loading(process)
        return loading @ self.jump.covariance @ loading.T


@dataclass(frozen=True)
class Constants:
    """All that one revision of the model differs in from another."""

    common: Process
    own: Process
    scale_spread: float
    """The standard deviation, over populations, of the logarithm of their own variance."""
    events: Events | None = None
    prior_pace: Mapping[int, float] | None = None
    """By age, the common drift expected before any data are seen; else the long-term rate."""
    prefer_steady: bool = False
    """Whether a population that strays from the pool counts for less in everyone's reference."""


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
