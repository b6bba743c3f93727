"""Split each population's life expectancy into a part common to all and its own deviation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from ..evaluation.noise import expectancy_noise
from ..mortality import Mortality
from ..time_series import observed_steps

LONGEST_HISTORY = 70
FEWEST_YEARS = 5
EVIDENCE_HALF_LIFE = 10.0
_LEAST_VARIANCE = 1e-6
# Where Poisson noise explains nearly all of the yearly movement, this share is still taken as real.
_LEAST_REAL_SHARE = 0.1
_SEX_CORRELATION_RANGE = (0.3, 0.95)


def recency(years: Array, origin: int) -> Array:
    """The weight of evidence from each year."""
    return 0.5 ** ((origin - years) / EVIDENCE_HALF_LIFE)


def weighted_mean(values: Array, weight: Array, axis: int | tuple[int, ...] = -1) -> Array:
    """A mean that passes over NaN, and is zero where there is nothing else."""
    known = np.isfinite(values)
    weight = known * weight
    return (np.where(known, values, 0) * weight).sum(axis) / np.maximum(weight.sum(axis), 1e-300)


@dataclass(frozen=True, eq=False)
class ExpectancySeries:
    """Values and their Poisson variance by [series, sex, year], NaN where nothing was observed."""

    values: Array
    noise: Array
    volatility: Array
    """The variance of yearly changes beyond Poisson noise, by [series, sex]."""
    sex_correlation: float


@dataclass(frozen=True, eq=False)
class Pool:
    codes: tuple[str, ...]
    years: Array
    weights: Array
    """Each population's share in the common part. Erratic populations count less."""
    common: ExpectancySeries
    own: ExpectancySeries


def _series(values: Array, noise: Array, step_weight: Array) -> ExpectancySeries:
    steps = np.diff(values)
    steps -= weighted_mean(steps, step_weight)[..., None]
    total = weighted_mean(steps**2, step_weight)
    real = total - weighted_mean(noise[..., 1:] + noise[..., :-1], step_weight)
    real = np.maximum(real, _LEAST_REAL_SHARE * total) + _LEAST_VARIANCE
    covariance = weighted_mean(steps[:, 0] * steps[:, 1], step_weight)
    correlation = np.clip(np.median(covariance / np.sqrt(real.prod(1))), *_SEX_CORRELATION_RANGE)
    return ExpectancySeries(values, noise, real, float(correlation))


def pool_populations(populations: Sequence[Mortality], shock_years: tuple[int, ...]) -> Pool:
    """The common part chains mean yearly gains, so it does not jump as populations come and go."""
    origin = max(data.last_year for data in populations)
    first = max(min(data.first_year for data in populations), origin - LONGEST_HISTORY + 1)
    years = np.arange(first, origin + 1)
    e0, noise = np.full((2, len(populations), 2, len(years)), np.nan)
    for row, data in enumerate(populations):
        kept = data.years >= first
        e0[row][:, data.years[kept] - first] = data.ex[:, kept, 0]
        noise[row][:, data.years[kept] - first] = expectancy_noise(data)[:, kept] ** 2
    step_weight = recency(years[1:], origin) * observed_steps(years, shock_years)

    gains = np.diff(e0)
    unrest = weighted_mean(gains**2, step_weight).mean(1) + _LEAST_VARIANCE
    weights = 1 / (unrest + np.median(unrest))
    weights /= weights.sum()
    common = np.zeros((2, len(years)))
    common[:, 1:] = np.cumsum(weighted_mean(gains, weights[:, None, None], axis=0), axis=-1)
    latest = np.array([data.last_year for data in populations]) - first
    common += (weights @ (e0 - common)[np.arange(len(populations)), :, latest])[:, None]

    share = weights[:, None, None] * np.isfinite(e0)
    share /= np.maximum(share.sum(0), 1e-300)
    common_noise = np.nansum(share**2 * noise, axis=0)
    own_noise = np.maximum((1 - 2 * share) * noise + common_noise, 0)
    shocked = np.isin(years, shock_years)
    return Pool(
        tuple(data.population for data in populations),
        years,
        weights,
        _series(np.where(shocked, np.nan, common)[None], common_noise[None], step_weight),
        _series(np.where(shocked, np.nan, e0 - common), own_noise, step_weight),
    )


def usable_members(everyone: Sequence[Mortality], origin: int) -> list[Mortality]:
    """Populations with a few years of data, the last of them within living memory of the origin."""
    return [
        data
        for data in everyone
        if len(data.years) >= FEWEST_YEARS and data.last_year > origin - 2 * EVIDENCE_HALF_LIFE
    ]
