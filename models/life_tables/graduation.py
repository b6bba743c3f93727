"""One year's rates, smoothed over age as far as the number of deaths calls for.

The age pattern comes from the last few years together, and the level from the year itself.
Both are Whittaker-Henderson fits by Poisson likelihood, with the penalty written as the
second difference of log rates that is plausible at each age.
"""

from functools import cache

import numpy as np

from ..axes import AGES, Array

POOLED_YEARS = 5
_PATTERN_CURVATURE = np.interp(AGES[1:-1], [1, 2, 4, 10, 20, 28], [3, 0.3, 0.05, 0.07, 0.07, 0.01])
_LEVEL_CURVATURE = np.interp(AGES[1:-1], [1, 2], [0.1, 0.004])
_LEVEL_SPREAD = 0.5
# Single ages also differ by cohort quirks in the exposure, however many deaths they hold.
_MOST_DEATHS = 2500
# Keeps the Kannisto curve in charge at ages that nobody reaches.
_LEAST_OLD_DEATHS = 5
_OLD = AGES >= 90


def _penalty(curvature: Array) -> Array:
    scaled = np.diff(np.eye(len(curvature) + 2), 2, axis=0) / curvature[:, None]
    return scaled.T @ scaled


@cache
def _penalties(first_age: int) -> tuple[Array, Array]:
    """Of the age pattern and of the level."""
    ridge = np.eye(len(AGES) - first_age)
    return (
        _penalty(_PATTERN_CURVATURE[first_age:]) + 1e-9 * ridge,
        _penalty(_LEVEL_CURVATURE[first_age:]) + ridge / _LEVEL_SPREAD**2 / len(AGES),
    )


def _penalised_poisson(deaths: Array, exposure: Array, penalty: Array, start: Array) -> Array:
    log_rate = start
    for _ in range(60):
        expected = exposure * np.exp(log_rate)
        step = np.linalg.solve(np.diag(expected) + penalty, deaths - expected - penalty @ log_rate)
        log_rate = log_rate + np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-7:
            break
    return log_rate


def _effective_exposure(mx: Array, exposure: Array) -> Array:
    exposure = np.where(
        _OLD[-len(mx) :], np.maximum(exposure, _LEAST_OLD_DEATHS / np.maximum(mx, 0.05)), exposure
    )
    return exposure / (1 + exposure * mx / _MOST_DEATHS)


def graduate(mx: Array, exposure: Array) -> Array:
    """Smooth, positive rates for the last year of [year, age] life-table rates.

    The ages end with the open group, and may start later than 0.
    """
    ages = AGES[-mx.shape[-1] :]
    pattern_penalty, level_penalty = _penalties(int(ages[0]))
    usable = np.isfinite(mx).all(-1)
    mx, exposure = mx[usable][-POOLED_YEARS:], np.nan_to_num(exposure[usable][-POOLED_YEARS:])
    weight = exposure + 1e-9
    pooled_mx = (mx * weight).sum(0) / weight.sum(0)
    pooled = _effective_exposure(pooled_mx, exposure.sum(0))
    # A tenth of a death at age 0 keeps its nearly free rate off zero in a tiny population.
    deaths = np.where(ages == 0, np.maximum(pooled_mx * pooled, 0.1), pooled_mx * pooled)
    start = np.log((deaths + 0.5) / (pooled + 1))
    pattern = np.exp(_penalised_poisson(deaths, pooled, pattern_penalty, start))
    last = _effective_exposure(pattern, exposure[-1])
    level = _penalised_poisson(mx[-1] * last, pattern * last, level_penalty, np.zeros(len(ages)))
    return pattern * np.exp(level)
