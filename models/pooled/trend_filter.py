"""A level with a wandering trend, followed by a Kalman filter under several candidate settings.

    value(t) = level(t) + passing(t) + Poisson noise
    level(t) = level(t - 1) + trend(t - 1) - convergence * limited(level(t - 1)) + shock(t)
    trend(t) = persistence * trend(t - 1) + wander(t)

Arrays are by [candidate, series, sex, ...].
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .pool import ExpectancySeries

# A population far from the pool is pulled no harder than one this many years away.
CONVERGENCE_LIMIT = 4.0
# No inner backtest looks further, so no trend is trusted for longer.
TESTED_HORIZON = 20
FADE_HALF_LIFE = 10.0


@dataclass(frozen=True, eq=False)
class Candidates:
    """Settings by [candidate, 1, 1]. Variances are relative to that of the level's shocks."""

    passing: Array
    wander: Array
    persistence: Array
    convergence: Array
    prior: Array

    @classmethod
    def grid(cls, **choices: dict[float, float]) -> "Candidates":
        """Every combination of each setting's values, which map to their prior weights."""

        def crossed(columns: list[list[float]]) -> Array:
            return np.reshape(np.meshgrid(*columns, indexing="ij"), (len(columns), -1, 1, 1))

        values = crossed([list(choice) for choice in choices.values()])
        prior = crossed([list(choice.values()) for choice in choices.values()]).prod(0)
        return cls(**dict(zip(choices, values, strict=True)), prior=prior / prior.sum())


def shock_variance(series: ExpectancySeries, passing: Array) -> Array:
    """A yearly change holds one shock to the level and two passing ones."""
    return series.volatility / (1 + 2 * passing)


def _pull(level: Array, convergence: Array) -> Array:
    return convergence * CONVERGENCE_LIMIT * np.tanh(level / CONVERGENCE_LIMIT)


def follow(
    series: ExpectancySeries, candidates: Candidates, first_trend: float, first_spread: float
) -> tuple[Array, Array, Array]:
    """Level, trend and the level's variance in each year, each from the years up to it."""
    shock = shock_variance(series, candidates.passing)
    keep, wander = candidates.persistence, candidates.wander * shock
    states = np.empty((3, *shock.shape, series.values.shape[-1]))
    level, trend = np.full(shock.shape, np.nan), np.zeros(shock.shape)
    level_var, covariance, trend_var = np.ones((3, *shock.shape))
    for year in range(states.shape[-1]):
        value = series.values[..., year]
        blur = np.nan_to_num(series.noise[..., year]) + candidates.passing * shock
        level, trend = level + trend - _pull(level, candidates.convergence), keep * trend
        level_var += 2 * covariance + trend_var + shock
        covariance, trend_var = keep * (covariance + trend_var), keep**2 * trend_var + wander

        precision = np.isfinite(value) / (level_var + blur)
        surprise = np.nan_to_num(value - level) * precision
        level, trend = level + level_var * surprise, trend + covariance * surprise
        trend_var -= covariance**2 * precision
        covariance, level_var = (v * (1 - level_var * precision) for v in (covariance, level_var))

        if (new := np.isnan(level)).any():
            level, trend = np.where(new, value, level), np.where(new, first_trend, trend)
            level_var, covariance = np.where(new, blur, level_var), np.where(new, 0, covariance)
            trend_var = np.where(new, first_spread**2, trend_var)
        states[..., year] = level, trend, level_var
    return states[0], states[1], states[2]


def project(
    level: Array, trend: Array, persistence: Array, convergence: Array, long_run: float | None
) -> Iterator[Array]:
    """The expected level, year after year.

    With a `long_run` gain, a trend below it starts to recover at once, and a trend above it
    holds for `TESTED_HORIZON` years before it fades.
    """
    fade, step = 0.5 ** (1 / FADE_HALF_LIFE), 0
    while True:
        level, trend = level + trend - _pull(level, convergence), persistence * trend
        step += 1
        if step >= TESTED_HORIZON:
            trend = fade * trend + (1 - fade) * (long_run or 0.0)
        elif long_run is not None:
            trend = np.maximum(trend, fade * trend + (1 - fade) * long_run)
        yield level
