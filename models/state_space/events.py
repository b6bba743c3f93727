"""Find the years in which a population's own level jumped, so that they do not set its trend.

The jumps' variances follow a stochastic volatility model (Taylor 1986), whose posterior mode is
found from the log rates in broad bands of age, thirty years at a time.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import cholesky, lapack, toeplitz
from scipy.optimize import minimize

from ..axes import Array
from .age_groups import LogRates
from .process import LEVEL, Constants, Events, Process
from .reference import BANDS, Reference
from .volatility import (
    RECENT_YEARS,
    Scales,
    Stretch,
    banded_end,
    expected_scales,
    stretch_before,
)

# Directions of a jump with less than this share of the largest variance are not looked for.
_LEAST_VARIANCE = 1e-3
# The first steps of the search may overshoot by far.
_LARGEST_LOG_FACTOR = 14.0


@cache
def _responses(events: Events, process: Process) -> Array:
    """By [cell, year of the jump, direction], how the usual jump moves the bands of a stretch."""
    variances, directions = np.linalg.eigh(events.jump.covariance)
    kept = variances > _LEAST_VARIANCE * variances[-1]
    state = events.loading(process) @ (directions[:, kept] * np.sqrt(variances[kept]))
    responses = np.zeros((RECENT_YEARS, len(BANDS), RECENT_YEARS, state.shape[1]))
    for lag in range(RECENT_YEARS):
        years = np.arange(lag, RECENT_YEARS)
        responses[years, :, years - lag] = BANDS @ state[LEVEL]
        state = process.transition @ state
    return responses.reshape(-1, *responses.shape[2:])


def _jump_covariance(responses: Array, factors: Array) -> Array:
    root = (responses * np.sqrt(factors)[:, None]).reshape(len(responses), -1)
    return root @ root.T


def _likeliest_factors(stretch: Stretch, responses: Array, events: Events, spread: float) -> Array:
    """Found together with the two scales, which would otherwise explain the same swings."""
    prior = np.zeros((2 + RECENT_YEARS,) * 2)
    prior[:2, :2] = spread * np.eye(2)
    correlation = toeplitz(events.factor_persistence ** np.arange(RECENT_YEARS))
    prior[2:, 2:] = events.factor_spread * cholesky(correlation, lower=True)
    flat = responses.reshape(len(responses), -1)

    def loss(normals: Array) -> tuple[float, Array]:
        factors = np.exp((prior @ normals).clip(max=_LARGEST_LOG_FACTOR))
        total = stretch.fixed + factors[0] * stretch.persistent + factors[1] * stretch.annual
        root = cholesky(total + _jump_covariance(responses, factors[2:]), lower=True)
        whitening = lapack.dtrtri(root, lower=1)[0]  # pyright: ignore[reportAttributeAccessIssue]
        errors = whitening @ stretch.values
        weights = whitening.T @ errors
        slope = whitening.T @ whitening - np.outer(weights, weights)
        by_year = ((slope @ flat) * flat).sum(0).reshape(RECENT_YEARS, -1).sum(1)
        slopes = np.r_[np.vdot(slope, stretch.persistent), np.vdot(slope, stretch.annual), by_year]
        value = np.log(np.diag(root)).sum() + (errors @ errors + normals @ normals) / 2
        return value, prior.T @ (factors * slopes) / 2 + normals

    options = {"gtol": 0.01, "ftol": 0}
    best = minimize(loss, np.zeros(len(prior)), jac=True, method="L-BFGS-B", options=options)
    return np.exp((prior @ best.x).clip(max=_LARGEST_LOG_FACTOR))[2:]


def own_variances(
    target: LogRates, reference: Reference | None, shock_free: Array, constants: Constants
) -> tuple[Scales, Array | None]:
    """The target's two scales, and by year the factor on the variance of its jump."""
    events, spread, last = constants.events, constants.scale_spread, banded_end(target, shock_free)
    arguments = (target, reference, shock_free, constants.common, constants.own)
    recent = stretch_before(last, *arguments)
    if events is None:
        return expected_scales(recent.log_likelihoods(), spread), None
    factors = np.ones(len(shock_free))
    # A stretch cannot see the jump into its first year, so the one before it ends in that year.
    for end in range(last, 1, 1 - RECENT_YEARS):
        stretch = recent if end == last else stretch_before(end, *arguments)
        if not len(stretch.values):
            continue
        responses = _responses(events, constants.own)[stretch.known]
        found = _likeliest_factors(stretch, responses, events, spread)
        count = min(end, RECENT_YEARS) - 1
        factors[end - count : end] = found[-count:]
        if end == last:
            recent = replace(recent, fixed=recent.fixed + _jump_covariance(responses, found))
    return expected_scales(recent.log_likelihoods(), spread), factors
