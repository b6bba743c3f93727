"""Proper scores of a forecast that is given as a sample (Gneiting and Raftery 2007)."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..axes import Array
from ..forecasting.scenarios import quantiles

SCORE_COLUMNS = (
    "error",
    "squared_error",
    "crps",
    "interval_score_80",
    "interval_score_95",
    "covered_80",
    "covered_95",
)
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def crps(ordered: Array, observed: Array) -> Array:
    """E|X - y| - E|X - X'| / 2 for a sample sorted along its first axis."""
    size = len(ordered)
    rank = (2 * np.arange(size) - size + 1).astype(ordered.dtype)
    # Measured from the observed value, the sample is small enough for sums in its own precision.
    errors = (ordered - observed.astype(ordered.dtype)).T
    half_spread = errors @ rank / size**2
    return (np.abs(errors, out=errors) @ np.ones_like(rank) / size - half_spread).T


def interval_score(lower: Array, upper: Array, observed: Array, level: float) -> Array:
    """The width, and a penalty for the distance by which the interval misses."""
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - level) * miss


@cache
def _even_normals(size: int) -> Array:
    """Normal quantiles in an order that is unrelated to rank, and involves no chance."""
    order = np.argsort(np.argsort(np.arange(1, size + 1) * _GOLDEN_RATIO % 1))
    return ndtri((order + 0.5) / size)


def score_sample(sample: Array, noise: Array, observed: Array) -> tuple[Array, Array]:
    """Summaries and `SCORE_COLUMNS`, each by [column, ...], of a sample by [path, ...].

    The mean and median are the sample's own. Everything else is for the observed value, which
    differs from a path by normal noise with standard deviation `noise`.
    """
    ordered = np.array(sample, order="F")
    ordered.sort(axis=0)
    mean, median = ordered.mean(axis=0), quantiles(ordered, (0.5,))[0]
    normals = _even_normals(len(ordered)).astype(ordered.dtype)
    ordered += np.multiply.outer(noise.T.astype(ordered.dtype), normals).T
    ordered.sort(axis=0)
    p025, p10, p90, p975 = quantiles(ordered, (0.025, 0.10, 0.90, 0.975))
    error = median - observed
    scores = (
        error,
        error**2,
        crps(ordered, observed),
        interval_score(p10, p90, observed, 0.80),
        interval_score(p025, p975, observed, 0.95),
        (p10 <= observed) & (observed <= p90),
        (p025 <= observed) & (observed <= p975),
    )
    summary = (mean, p025, np.minimum(p10, median), median, np.maximum(p90, median), p975)
    return np.stack(summary, dtype=np.float64), np.stack(scores, dtype=np.float64)
