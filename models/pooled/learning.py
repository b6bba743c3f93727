"""Weigh the candidate settings of a trend, and size its errors, on windows inside the data.

Every past year is an origin. The evidence for one population is its own record together with
that of the whole pool, so a population that is unlike the pool gets settings of its own.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.special import softmax

from ..axes import Array
from .departures import Departures, wander_growth
from .pool import ExpectancySeries, recency, weighted_mean
from .trend_filter import TESTED_HORIZON, Candidates, follow, project, shock_variance

HORIZONS = np.array([1, 2, 3, 5, 7, 10, 14, TESTED_HORIZON])
_WARM_UP_YEARS = 7
# Overlapping windows repeat each other: this many origins count as one independent forecast.
ORIGINS_PER_FORECAST = 3.0
# Neighbours err together too: a pool counts for at most this many independent populations.
MOST_INDEPENDENT = 5.0
# Before any evidence a trend strays by this many years a year, a belief worth so many forecasts.
_PRIOR_WANDER, _PRIOR_FORECASTS = 0.07, 2.0
_LEAST_WANDER = 0.03
# A series whose lasting shocks have more variance than this is expected to stray more, in step.
_ORDINARY_SHOCKS = 0.05


@dataclass(frozen=True, eq=False)
class Trend:
    """One series at the origin: arrays by [candidate, sex], or [candidate, 1] for both sexes."""

    level: Array
    trend: Array
    persistence: Array
    convergence: Array
    weight: Array
    long_run: float | None
    departures: Departures

    def mean(self, values: Array) -> Array:
        """Over the candidates."""
        return (self.weight * values).sum(0)

    def expected(self, horizon: int) -> Array:
        """The level by [sex, year] for the years after the origin."""
        ahead = project(self.level, self.trend, self.persistence, self.convergence, self.long_run)
        return (self.weight[..., None] * np.stack(list(islice(ahead, horizon)), axis=-1)).sum(0)


def _later(values: Array) -> Array:
    """For each origin, the values at `HORIZONS`, as [..., origin, horizon]."""
    padded = np.concatenate([values, np.full((*values.shape[:-1], TESTED_HORIZON), np.nan)], -1)
    return padded[..., np.arange(values.shape[-1])[:, None] + HORIZONS]


def _candidate_weights(errors: Array, weight: Array, prior: Array) -> Array:
    """By [candidate, series, 1], from errors by [candidate, series, sex, origin, horizon]."""
    # Dividing by the horizon keeps the few longest windows from deciding alone.
    loss = np.einsum("cpsoh,psoh->cp", errors**2, weight / HORIZONS)
    forecasts = weight[:, 0].mean(-1).sum(-1) / ORIGINS_PER_FORECAST
    own = -forecasts * np.log(loss + 1e-12)
    pooled = own.mean(1, keepdims=True) * (min(own.shape[1], MOST_INDEPENDENT) - 1)
    return softmax(np.log(prior) + (own + pooled)[..., None], axis=0)


def _wander(errors: Array, weight: Array, explained: Array, convergence: float) -> Array:
    """The spread of the trend, by [series, sex], that accounts for the rest of the errors."""
    growth = wander_growth(TESTED_HORIZON, convergence)[HORIZONS - 1]
    # Short horizons, where other variance dominates, say little about the trend.
    weight = weight * (growth / (growth + explained / _PRIOR_WANDER**2)) ** 2
    own = np.maximum(weighted_mean((errors**2 - explained) / growth, weight, (-2, -1)), 0)
    forecasts = weight.mean(-1).sum(-1) / ORIGINS_PER_FORECAST * 2
    # The cap keeps one population in crisis from widening the intervals of all.
    typical = weighted_mean(np.minimum(own, 10 * np.median(own) + _PRIOR_WANDER**2), forecasts, 0)
    evidence = forecasts.mean(0) * (min(len(own), MOST_INDEPENDENT) - 1)
    pooled = (evidence * typical + _PRIOR_FORECASTS * _PRIOR_WANDER**2) / (
        evidence + _PRIOR_FORECASTS
    )
    variance = (forecasts * own + _PRIOR_FORECASTS * pooled) / (forecasts + _PRIOR_FORECASTS)
    return np.maximum(np.sqrt(variance), _LEAST_WANDER)


def learn_trends(
    series: ExpectancySeries,
    years: Array,
    candidates: Candidates,
    first_trend: float,
    first_spread: float,
    long_run: float | None = None,
) -> list[Trend]:
    level, trend, level_var = follow(series, candidates, first_trend, first_spread)
    keep, convergence = candidates.persistence, candidates.convergence
    ahead = project(level, trend, keep[..., None], convergence[..., None], long_run)
    steps = enumerate(islice(ahead, TESTED_HORIZON), start=1)
    errors = np.stack([value for step, value in steps if step in HORIZONS], axis=-1)
    errors -= _later(series.values)
    observed = np.isfinite(series.values)
    ready = observed & (np.cumsum(observed, axis=-1) > _WARM_UP_YEARS)
    weight = (ready[..., None] & np.isfinite(errors[0])) * recency(
        years[:, None] + HORIZONS, int(years[-1])
    )
    errors = np.nan_to_num(errors, copy=False)

    chosen = _candidate_weights(errors, weight, candidates.prior)
    shocks = shock_variance(series, candidates.passing)
    start, passing, shock, pull = (
        (chosen * values).sum(0)
        for values in (level_var[..., -1], candidates.passing * shocks, shocks, convergence)
    )
    explained = (start + passing)[..., None, None] + shock[..., None, None] * HORIZONS
    explained = explained + np.nan_to_num(_later(series.noise))
    blended = np.einsum("cp,cpsoh->psoh", chosen[..., 0], errors)
    unrest = np.maximum(shock / _ORDINARY_SHOCKS, 1)[..., None, None]
    wander = _wander(blended / np.sqrt(unrest), weight, explained / unrest, float(pull.mean()))
    wander *= np.sqrt(unrest[..., 0, 0])
    return [
        Trend(
            level[:, row, :, -1].copy(),
            trend[:, row, :, -1].copy(),
            keep[:, 0],
            convergence[:, 0],
            chosen[:, row],
            long_run,
            Departures(
                np.sqrt(start[row]),
                np.sqrt(passing[row]),
                np.sqrt(shock[row]),
                wander[row],
                float(pull[row, 0]),
                series.sex_correlation,
            ),
        )
        for row in range(len(series.values))
    ]
