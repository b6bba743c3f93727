"""Paths of life expectancy at birth: a trend common to the pool, plus a population's deviation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import BY_SEX, FEMALE, MALE, Array
from ..draws import Draws
from ..life_tables.period import life_expectancy
from ..memory import Memory
from ..mortality import Mortality
from .departures import JUMP_OFF_PERSISTENCE
from .learning import Trend, learn_trends
from .pool import pool_populations
from .trend_filter import TESTED_HORIZON, Candidates

# Candidate values and their prior weights, which span what did well on outcomes up to 1989.
_COMMON_CANDIDATES = Candidates.grid(
    passing={0.1: 1, 1: 4, 3: 4},
    wander={0.003: 1, 0.01: 1, 0.03: 2, 0.1: 2, 0.3: 1},
    persistence={1: 1},
    convergence={0: 1},
)
_OWN_CANDIDATES = Candidates.grid(
    passing={0.1: 1, 0.7: 2, 2: 2},
    wander={0.005: 1, 0.03: 1, 0.1: 1},
    persistence={0.8: 1, 0.93: 2, 0.99: 1},
    convergence={0: 1, 0.015: 2, 0.04: 1},
)
# What is believed of a trend before its first year, in years a year: its mean and spread.
_FIRST_COMMON_TREND, _FIRST_OWN_TREND = (0.2, 0.2), (0.0, 0.1)

# The female advantage is squeezed once it is below the first figure, and never reaches the second.
_NARROW_GAP, _LEAST_GAP = 2.5, 1.0
_HIGH_E0, _HIGHEST_E0 = 100.0, 112.0
_LOW_E0, _LOWEST_E0 = 25.0, 10.0


@dataclass(frozen=True, eq=False)
class PooledTrends:
    common: Trend
    own: dict[str, Trend]
    shares: dict[str, float]
    """Each population's weight in the common trend."""


_TRENDS: Memory[PooledTrends] = Memory(128)


def pooled_trends(
    members: Sequence[Mortality], shock_years: tuple[int, ...], long_run_gain: float
) -> PooledTrends:
    def learn() -> PooledTrends:
        pool = pool_populations(members, shock_years)
        (common,) = learn_trends(
            pool.common, pool.years, _COMMON_CANDIDATES, *_FIRST_COMMON_TREND, long_run_gain
        )
        shares = dict(zip(pool.codes, pool.weights.tolist(), strict=True))
        if len(members) == 1:
            return PooledTrends(common, {}, shares)
        own = learn_trends(pool.own, pool.years, _OWN_CANDIDATES, *_FIRST_OWN_TREND)
        return PooledTrends(common, dict(zip(pool.codes, own, strict=True)), shares)

    return _TRENDS.recall(members, (shock_years, long_run_gain), learn)


@dataclass(frozen=True, eq=False)
class ExpectancyModel:
    """Results are by [..., sex, year] for the years after the origin."""

    origin: int
    start: Array
    """Life expectancy at the origin, by sex."""
    common: Trend
    own: Trend | None
    """None without a pool, when the common trend is the population's own."""

    def expected(self, horizon: int) -> Array:
        parts = [part for part in (self.common, self.own) if part is not None]
        residual = self.start - np.sum([part.mean(part.level) for part in parts], axis=0)
        fading = residual[:, None] * JUMP_OFF_PERSISTENCE ** np.arange(1, horizon + 1)
        return np.sum([part.expected(horizon) for part in parts], axis=0) + fading

    def departures(self, horizon: int, draws: Draws) -> Array:
        total = self.common.departures.simulate(self.origin, horizon, draws, "common", shared=True)
        if self.own is not None:
            total += self.own.departures.simulate(self.origin, horizon, draws, "own")
        return total


def expectancy_model(
    trends: PooledTrends, population: str, origin: int, start_mx: Array
) -> ExpectancyModel:
    start = life_expectancy(start_mx, BY_SEX)[:, 0]
    return ExpectancyModel(origin, start, trends.common, trends.own.get(population))


def _squeeze(values: Array, begins: float, limit: float) -> Array:
    """Leave values alone up to `begins`, and bend those beyond it so that none reaches `limit`."""
    beyond = np.maximum((values - begins) / (limit - begins), 0)
    return values + (limit - begins) * (np.tanh(beyond) - beyond)


def keep_plausible(e0: Array) -> Array:
    """Bend [..., sex, year] paths away from impossible levels and from males outliving females.

    The limits phase in, so that a population that starts beyond them takes no step.
    """
    level = _squeeze(_squeeze(e0.mean(-2), _HIGH_E0, _HIGHEST_E0), _LOW_E0, _LOWEST_E0)
    gap = _squeeze(e0[..., FEMALE, :] - e0[..., MALE, :], _NARROW_GAP, _LEAST_GAP)
    bent = np.stack([level + gap / 2, level - gap / 2], axis=-2)
    return e0 + np.minimum(np.arange(1, e0.shape[-1] + 1) / TESTED_HORIZON, 1) * (bent - e0)
