"""A population's reference: the others, each weighted by how closely the two have moved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .age_groups import SIZE, STARTS, LogRates

LAG = 5
# Means over three bands of twenty years of age for each sex, from 30 to 89, by [band, group].
BANDS = np.eye(SIZE)[np.tile((STARTS >= 30) & (STARTS < 90), 2)].reshape(6, 4, SIZE).mean(1)


def in_bands(series: LogRates, shock_free: Array) -> LogRates:
    """By [year, band], in the years without a shock."""
    lacking = (np.isnan(series.values) @ BANDS.T > 0) | ~shock_free[:, None]
    values = np.where(lacking, np.nan, np.nan_to_num(series.values) @ BANDS.T)
    return LogRates(values, np.nan_to_num(series.variance) @ BANDS.T**2)


def band_changes(series: LogRates, shock_free: Array) -> LogRates:
    bands = in_bands(series, shock_free)
    values, variance = bands.values, bands.variance
    return LogRates(values[LAG:] - values[:-LAG], variance[LAG:] + variance[:-LAG])


def distance(target: LogRates, other: LogRates, typical: float) -> float:
    """The root mean square difference of two `band_changes`, less the target's Poisson noise.

    One change of the `typical` size is counted too, so that a short overlap proves little.
    """
    squares = (target.values - other.values) ** 2 - target.variance
    known = np.isfinite(squares)
    # A change that is mostly noise tells little about how the two have moved.
    weight = (typical**2 / (typical**2 + target.variance[known])) ** 2
    prior = LAG * target.values.shape[1]
    mean = (weight @ squares[known] + prior * typical**2) / (weight.sum() + prior)
    return float(np.sqrt(max(mean, 0)))


def closeness(distances: Array, typical: float) -> Array:
    """A half at the typical distance, and under a fiftieth at three times that."""
    return 1 / (1 + (distances / typical) ** 4)


def _swing(changes: LogRates, typical: float) -> float:
    """The `distance` of a population's `band_changes` from their own means."""
    count = np.isfinite(changes.values).sum(0).clip(1)
    return distance(changes, LogRates(np.nansum(changes.values, 0) / count, np.zeros(0)), typical)


def steady_weights(changes: Sequence[LogRates], distances: Array, typical: float) -> Array:
    """Each other population's closeness to the target, times the steadiness of its own pace.

    For a target that is far from the steady ones, that distance counts as typical. Otherwise a few
    neighbours who shared its crises would be its whole reference, and the crises its trend.
    """
    steadiness = closeness(np.array([_swing(own, typical) for own in changes]), typical)
    usual = np.exp(np.average(np.log(distances.clip(typical / 2)), weights=steadiness**2))
    return steadiness * closeness(distances, max(typical, float(usual)))


@dataclass(frozen=True, eq=False)
class Reference:
    series: LogRates
    variance_share: Array
    """By year, the variance of its own movements over that of one close population."""


def reference_series(others: Sequence[LogRates], weights: Array, shock_free: Array) -> Reference:
    """The weighted mean of log rates, chained so that it does not jump as populations come and go.

    A link reaches back to the last year without a shock, since a population that leaves during
    one would otherwise leave its excess behind for good.
    """
    values = np.stack([other.values for other in others])
    noise = np.stack([other.variance for other in others])
    known = np.isfinite(values)
    present = known.any(-1)
    mean, variance = np.full((2, len(shock_free), SIZE), np.nan)
    offsets = np.full((len(others), SIZE), np.nan)
    for year in np.flatnonzero(present.any(0)):
        linked = known[:, year] & np.isfinite(offsets)
        linked |= known[:, year] & ~linked.any(0)
        share = weights[:, None] * linked
        total = np.where(linked.any(0), share.sum(0), np.nan)
        mean[year] = np.nansum(share * (values[:, year] - np.nan_to_num(offsets)), 0) / total
        variance[year] = np.nansum(share**2 * noise[:, year], 0) / total**2
        if shock_free[year]:
            offsets = np.where(known[:, year], values[:, year] - mean[year], offsets)
    counted = weights[:, None] * np.isfinite(offsets)
    mean += np.nansum(counted * offsets, 0) / np.maximum(counted.sum(0), 1e-300)
    # A year that nobody has is given the weight of the weakest, and is never observed.
    return Reference(LogRates(mean, variance), 1 / np.maximum(weights @ present, weights.min()))
