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
from .age_groups import LogRates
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


@dataclass(frozen=True, eq=False)
class Stretch:
    """The log rates in bands of `RECENT_YEARS` years, less what the reference leads one to expect.

    Their covariance is `fixed` plus multiples of `persistent` and `annual`.
    """

    known: Array
    """Which of the [year, band] cells, in a row, the other arrays have."""
    values: Array
    fixed: Array
    persistent: Array
    annual: Array

    def log_likelihoods(self) -> Array:
        """At each of the `LOG_SCALES`."""
        likelihoods = np.zeros(len(LOG_SCALES))
        for i, (slow, fast) in enumerate(np.exp(LOG_SCALES) if len(self.values) else ()):
            total = self.fixed + slow * self.persistent + fast * self.annual
            root = cholesky(total, lower=True, check_finite=False)
            errors = solve_triangular(root, self.values, lower=True, check_finite=False)
            likelihoods[i] = -np.log(np.diag(root)).sum() - errors @ errors / 2
        return likelihoods


def banded_end(target: LogRates, shock_free: Array) -> int:
    """One past the last year that has a band; 0 if none has."""
    seen = np.isfinite(in_bands(target, shock_free).values).any(1)
    return int(np.flatnonzero(seen).max(initial=-1)) + 1


def stretch_before(
    end: int,
    target: LogRates,
    reference: Reference | None,
    shock_free: Array,
    common: Process,
    own: Process,
) -> Stretch:
    bands = in_bands(target, shock_free)
    values, noise = _recent(bands.values, end), _recent(bands.variance, end)
    shared, (persistent, annual) = np.add(*_band_covariances(common)), _band_covariances(own)
    if reference is not None:
        others = in_bands(reference.series, shock_free)
        known = np.isfinite(seen := _recent(others.values, end))
        spread = _recent(np.repeat(reference.variance_share[:, None], len(BANDS), 1), end) ** 0.5
        total = shared + np.outer(spread, spread) * (persistent + annual)
        total += np.diag(_recent(others.variance, end))
        gain = solve(total[np.ix_(known, known)], shared[known], assume_a="pos").T
        values, shared = values - gain @ seen[known], shared - gain @ shared[known]
    # A gap in level, however wide, is no sign of volatility.
    gap = np.kron(np.ones((RECENT_YEARS, RECENT_YEARS)), np.eye(len(BANDS)))
    known = np.isfinite(values)
    parts = (shared + gap + np.diag(noise), persistent, annual)
    return Stretch(known, values[known], *(part[np.ix_(known, known)] for part in parts))


def scale_log_likelihoods(
    target: LogRates, reference: Reference | None, shock_free: Array, common: Process, own: Process
) -> Array:
    """At each of the `LOG_SCALES`, for a population without events."""
    end = banded_end(target, shock_free)
    return stretch_before(end, target, reference, shock_free, common, own).log_likelihoods()


def log_prior(spread: float) -> Array:
    return -(LOG_SCALES**2).sum(1) / (2 * spread**2)


def expected_scales(log_likelihoods: Array, spread: float) -> Scales:
    return Scales(*np.exp(softmax(log_likelihoods + log_prior(spread)) @ LOG_SCALES).tolist())
