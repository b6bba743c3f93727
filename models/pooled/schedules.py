"""Smooth rates at every age for paths of life expectancy.

    log m(x, t) = expected(x, t) - k(t) pattern(x) + sum_j z_j(t) basis_j(x, t)

`expected` carries the pool's recent improvements forward, while the population's distance from
the pool shrinks and partly moves with its cohorts. k is solved so that the path has its life
expectancy. The Gaussian basis functions, with random coefficients z, move deaths between ages and,
to first order, leave e0 as it is.
"""

from dataclasses import dataclass

import numpy as np

from ..axes import AGES, BY_SEX_AND_YEAR, FEMALE, MALE, Array
from ..draws import Draws
from ..life_tables.period import life_expectancy, life_table
from .age_trends import AgeTrends
from .departures import Departures
from .trend_filter import FADE_HALF_LIFE, TESTED_HORIZON

# These four were chosen on outcomes up to 1989.
CONVERGENCE = 0.02
COHORT_SHARE = 0.5
FIRST_COHORT_AGE = 30
BASIS_WANDER = 0.007

# In the long run rates fall alike at all ages up to 60, and ever more slowly beyond, as in the
# ultimate pattern of Li, Lee and Gerland (2013).
_PATTERN = 0.1 + 0.9 * np.cos(np.pi / 2 * np.clip((AGES - 60) / 55, 0, 1)) ** 2
_RISING_FROM, _LEAST_RISE = 38, 0.02
_SHIFTS = 0.8 * np.sinh(np.linspace(-2.4, 3.2, 29))
_BASIS_AGES = np.array([0, 15, 30, 45, 60, 75, 90])
_BASIS_SIZES = np.array([2.0, 2.0, 2.0, 1.4, 1.0, 1.0, 0.7])
_AGE_BASIS = _BASIS_SIZES[:, None] * np.exp(-0.5 * ((AGES - _BASIS_AGES[:, None]) / 9) ** 2)


def _future_gap(gap: Array, steps: Array) -> Array:
    """The distance from the pool by [sex, year, age]. What a cohort carries fades in old age."""
    age_at_origin = np.maximum(AGES - steps, np.minimum(AGES, FIRST_COHORT_AGE))
    carried = (gap / _PATTERN)[:, age_at_origin] * _PATTERN
    return (1 - CONVERGENCE) ** steps * (COHORT_SHARE * carried + (1 - COHORT_SHARE) * gap[:, None])


def _rising(log_mx: Array) -> Array:
    """Adult rates made to rise with age: midway between raising dips and lowering humps."""
    slope = _LEAST_RISE * AGES[_RISING_FROM:]
    adult = log_mx[..., _RISING_FROM:] - slope
    raised = np.maximum.accumulate(adult, axis=-1)
    lowered = np.minimum.accumulate(adult[..., ::-1], axis=-1)[..., ::-1]
    return np.concatenate([log_mx[..., :_RISING_FROM], (raised + lowered) / 2 + slope], axis=-1)


def _males_above(log_mx: Array) -> Array:
    """Where the female rate is the higher, both sexes get the mean of the two."""
    middle = log_mx.mean(axis=0)
    return np.stack([np.minimum(log_mx[FEMALE], middle), np.maximum(log_mx[MALE], middle)])


def _shifts_for(e0: Array, log_mx: Array) -> Array:
    """k by [path, sex, year] for e0 likewise, from a table of each year's schedule."""
    shifted = log_mx - _SHIFTS[:, None, None, None] * _PATTERN
    table = life_expectancy(np.exp(shifted), BY_SEX_AND_YEAR)[..., 0]
    shifts = np.empty_like(e0)
    for sex, year in np.ndindex(*e0.shape[1:]):
        shifts[:, sex, year] = np.interp(e0[:, sex, year], table[:, sex, year], _SHIFTS)
    return shifts


def _neutral_basis(log_mx: Array) -> Array:
    """By [sex, year, basis function, age]."""
    table = life_table(np.exp(log_mx), BY_SEX_AND_YEAR)
    years_lost = table.dx * table.ex
    offset = years_lost @ _AGE_BASIS.T / (years_lost @ _PATTERN)[..., None]
    return _AGE_BASIS - offset[..., None] * _PATTERN


@dataclass(frozen=True, eq=False)
class Schedules:
    origin: int
    start: Array
    """Smoothed log rates at the origin, by [sex, age]."""
    trends: AgeTrends

    def _expected(self, e0: Array) -> Array:
        """Log rates by [sex, year, age] that have the expected `e0`."""
        steps = np.arange(1, e0.shape[-1] + 1)[:, None]
        recent = 0.5 ** (np.maximum(steps - TESTED_HORIZON, 0) / FADE_HALF_LIFE)
        fall = np.cumsum(recent, axis=0) * self.trends.pooled_improvement[:, None]
        gap = self.trends.gap
        log_mx = (self.start - gap)[:, None] - fall + _future_gap(gap, steps)
        log_mx -= _shifts_for(e0[None], log_mx)[0, ..., None] * _PATTERN
        return log_mx + (1 - recent) * (_males_above(_rising(log_mx)) - log_mx)

    def _basis_coefficients(self, horizon: int, draws: Draws) -> Array:
        size = np.full((len(_AGE_BASIS), 2), BASIS_WANDER)
        walks = Departures(size, size, 1.5 * size, size, convergence=0.04, sex_correlation=0.6)
        return walks.simulate(self.origin, horizon, draws, "ages")

    def log_rates(
        self, e0: Array, expected_e0: Array, draws: Draws, unrest: Array | float
    ) -> Array:
        """By [path, sex, year, age] from the origin on, for e0 by [path, sex, year] after it."""
        horizon = e0.shape[-1]
        expected = self._expected(expected_e0)
        shapes = np.empty((2, horizon, 2 + len(_AGE_BASIS), len(AGES)), dtype=np.float32)
        shapes[:, :, 0], shapes[:, :, 1] = expected, -_PATTERN
        shapes[:, :, 2:] = _neutral_basis(expected)
        sizes = np.ones((2, horizon, draws.paths, shapes.shape[2]), dtype=np.float32)
        sizes[..., 1] = _shifts_for(e0, expected).transpose(1, 2, 0)
        coefficients = self._basis_coefficients(horizon, draws) * np.expand_dims(unrest, -1)
        sizes[..., 2:] = coefficients.transpose(2, 3, 0, 1)
        log_mx = np.empty((draws.paths, 2, horizon + 1, len(AGES)), dtype=np.float32)
        log_mx[:, :, 0] = self.start
        np.matmul(sizes, shapes, out=log_mx[:, :, 1:].transpose(1, 2, 0, 3))
        return log_mx
