"""The Kalman filter and the state smoother (Durbin and Koopman 2012, chapter 4)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cholesky, get_blas_funcs, get_lapack_funcs
from scipy.sparse import csr_array

from ..axes import Array
from .held import variances

_add_product: Any = get_blas_funcs("gemm", dtype=np.float64)
_invert_triangle: Any = get_lapack_funcs("trtri", dtype=np.float64)


@dataclass(frozen=True, eq=False)
class System:
    """state(t) = transition state(t - 1) + innovation(t); value(t) = design state(t) + noise(t)."""

    transition: csr_array
    design: csr_array
    prior: Array
    """The covariance of the first state."""
    innovation: Callable[[int], Array]
    noise: Callable[[int], Array]
    prior_mean: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class _Update:
    """How one step's values are weighed. It does not depend on what they are."""

    seen: Array
    design: csr_array
    whitening: Array
    """The inverse of the lower Cholesky factor of the prediction errors' covariance."""
    gain: Array
    """From whitened errors to the states, and to those that are kept."""


@dataclass(frozen=True, eq=False)
class Filtered:
    """The last state and, after it, what was asked to be kept of earlier ones, given all values."""

    mean: Array
    covariance: Array
    log_likelihood: float
    system: System
    updates: list[_Update | None]
    errors: list[Array]
    """Each step's prediction errors, whitened."""

    def scores(self) -> Array:
        """By [step, state]. An innovation's covariance times its score is its expected value."""
        backward = self.system.transition.T.tocsr()
        scores = np.zeros((len(self.updates), backward.shape[0]))
        score = scores[0].copy()
        for step, update in reversed(list(enumerate(self.updates))):
            if update is not None:
                left = self.errors[step] - update.gain[:, : len(score)] @ score
                score = score + update.design.T @ (left @ update.whitening)
            scores[step] = score
            score = backward @ score
        return scores

    def smoothed(self, scores: Array) -> Array:
        """The expected states by [step, state]."""
        states = [self.system.prior_mean + self.system.prior @ scores[0]]
        for step in range(1, len(scores)):
            innovation = self.system.innovation(step) @ scores[step]
            states.append(self.system.transition @ states[-1] + innovation)
        return np.stack(states)


def _weigh(
    system: System, known: Array, keep: csr_array | None, keep_from: int
) -> tuple[list[_Update | None], Array]:
    """The updates, and the last covariance."""
    size, covariance = len(system.prior), system.prior.copy()
    updates: list[_Update | None] = []
    for step, row in enumerate(known):
        if step:
            rows = system.transition @ covariance[:size]
            states = system.transition @ rows[:, :size].T
            states += system.innovation(step)
            if len(covariance) > size:
                cross = rows[:, size:]
                states = np.block([[states, cross], [cross.T, covariance[size:, size:]]])
            covariance = states
        if keep is not None and step >= keep_from:
            cross = keep @ covariance[:size]
            covariance = np.block([[covariance, cross.T], [cross, keep @ cross[:, :size].T]])
        if not len(seen := np.flatnonzero(row)):
            updates.append(None)
            continue
        design = system.design if row.all() else system.design[seen]
        cross = design @ covariance[:size]
        spread = design @ cross[:, :size].T + system.noise(step)[np.ix_(seen, seen)]
        whitening = _invert_triangle(cholesky(spread, lower=True, check_finite=False), lower=1)[0]
        gain = whitening @ cross
        # covariance -= gain.T @ gain, without a copy
        covariance = _add_product(-1, gain.T, gain.T, 1, covariance.T, trans_b=1, overwrite_c=1).T
        updates.append(_Update(seen, design, whitening, gain))
    return updates, (covariance + covariance.T) / 2


def _follow(
    system: System,
    values: Array,
    keep: csr_array | None,
    keep_from: int,
    weights: tuple[list[_Update | None], Array],
) -> Filtered:
    (updates, covariance), size = weights, len(system.prior)
    mean, errors, log_likelihood = np.zeros(size) + system.prior_mean, [], 0.0
    for step, (row, update) in enumerate(zip(values, updates, strict=True)):
        if step:
            mean[:size] = system.transition @ mean[:size]
        if keep is not None and step >= keep_from:
            mean = np.append(mean, keep @ mean[:size])
        error = np.empty(0)
        if update is not None:
            error = update.whitening @ (row[update.seen] - update.design @ mean[:size])
            mean += error @ update.gain
            log_likelihood += np.log(update.whitening.diagonal()).sum() - error @ error / 2
        errors.append(error)
    return Filtered(mean, covariance, log_likelihood, system, updates, errors)


def run_filter(
    system: System, values: Array, keep: csr_array | None = None, keep_from: int = 0
) -> Filtered:
    """Filter `values` by [step, series], in which NaN is missing.

    From step `keep_from` on, `keep` times each state is carried along as further states.
    """
    known = np.isfinite(values)
    work = ("filter", len(system.prior), keep_from, known.shape, known.tobytes())
    held, weights = variances(work, lambda: (system, _weigh(system, known, keep, keep_from)))
    return _follow(held, values, keep, keep_from, weights)
