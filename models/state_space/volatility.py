"""How restless a population's own mortality is, as multiples of the typical variances.

The two multiples have a log-normal prior. Their likelihood is that of the recent log rates in
broad bands of age, given those of the reference.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import cholesky, solve, solve_triangular
from scipy.special import softmax

from ..axes import Array
from .age_groups import Series
from .process import LEVEL, Process
from .reference import BANDS, Reference, in_bands

# As many years as the constants were estimated from.
RECENT_YEARS = 30
LOG_SCALES = np.array(list(product(np.arange(-2, 4.1, 0.75), np.arange(-3, 3.1, 1))))


@dataclass(frozen=True)
class Scales:
    persistent: float = 1.0
    annual: float = 1.0


@cache
def _band_covariances(process: Process) -> tuple[Array, Array]:
    """Of the persistent and the annual part, between all recent years and bands."""
    state, cross = process.prior_covariance, np.zeros((0, len(process.transition)))
    count = len(BANDS)
    persistent = np.zeros((RECENT_YEARS * count,) * 2)
    for year in range(RECENT_YEARS):
        cross = np.vstack([cross @ process.transition.T, BANDS @ state[LEVEL]])
        persistent[: len(cross), year * count : len(cross)] = cross[:, LEVEL] @ BANDS.T
        state = process.transition @ state @ process.transition.T + process.innovation_covariance
    annual = np.kron(np.eye(RECENT_YEARS), BANDS @ process.annual_covariance @ BANDS.T)
    return np.triu(persistent) + np.triu(persistent, 1).T, annual


def _recent(values: Array, end: int) -> Array:
    padded = np.concatenate([np.full((RECENT_YEARS, *values.shape[1:]), np.nan), values[:end]])
    return padded[-RECENT_YEARS:].ravel()


def scale_log_likelihoods(
    target: Series, reference: Reference | None, calm: Array, common: Process, own: Process
) -> Array:
    """At each of the `LOG_SCALES`."""
    bands = in_bands(target, calm)
    years = np.flatnonzero(np.isfinite(bands.values).any(1))
    if not len(years):
        return np.zeros(len(LOG_SCALES))
    end = years[-1] + 1
    values, noise = _recent(bands.values, end), _recent(bands.variance, end)
    shared, (persistent, annual) = np.add(*_band_covariances(common)), _band_covariances(own)
    if reference is not None:
        others = in_bands(reference.series, calm)
        known = np.isfinite(seen := _recent(others.values, end))
        spread = _recent(np.repeat(reference.variance_share[:, None], len(BANDS), 1), end) ** 0.5
        total = shared + np.outer(spread, spread) * (persistent + annual)
        total += np.diag(_recent(others.variance, end))
        gain = solve(total[np.ix_(known, known)], shared[known], assume_a="pos").T
        values, shared = values - gain @ seen[known], shared - gain @ shared[known]
    # A gap in level, however wide, is no sign of volatility.
    gap = np.kron(np.ones((RECENT_YEARS, RECENT_YEARS)), np.eye(len(BANDS)))
    known = np.isfinite(values)
    fixed, persistent, annual = (
        part[np.ix_(known, known)] for part in (shared + gap + np.diag(noise), persistent, annual)
    )
    likelihoods = []
    for slow, fast in np.exp(LOG_SCALES):
        root = cholesky(fixed + slow * persistent + fast * annual, lower=True, check_finite=False)
        errors = solve_triangular(root, values[known], lower=True, check_finite=False)
        likelihoods.append(-np.log(np.diag(root)).sum() - errors @ errors / 2)
    return np.array(likelihoods)


def log_prior(spread: float) -> Array:
    return -(LOG_SCALES**2).sum(1) / (2 * spread**2)


def expected_scales(log_likelihoods: Array, spread: float) -> Scales:
    return Scales(*np.exp(softmax(log_likelihoods + log_prior(spread)) @ LOG_SCALES).tolist())
