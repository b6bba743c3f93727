"""The Kalman filter and the state smoother (Durbin and Koopman 2012, chapter 4)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array

from ..axes import Array


@dataclass(frozen=True, eq=False)
class System:
    """state(t) = transition state(t - 1) + innovation(t); value(t) = design state(t) + noise(t)."""

    transition: csr_array
    design: csr_array
    prior: Array
    """The covariance of the first state, whose mean is zero."""
    innovation: Callable[[int], Array]
    noise: Callable[[int], Array]


@dataclass(frozen=True, eq=False)
class _Update:
    design: csr_array
    root: Array
    """The lower Cholesky factor of the prediction errors' covariance."""
    errors: Array
    gain: Array
    """With `errors`, whitened by `root`."""


@dataclass(frozen=True, eq=False)
class Filtered:
    """The last state and, after it, what was asked to be kept of earlier ones, given all values."""

    mean: Array
    covariance: Array
    log_likelihood: float
    system: System
    updates: list[_Update | None]

    def scores(self) -> Array:
        """By [step, state]. An innovation's covariance times its score is its expected value."""
        backward = self.system.transition.T.tocsr()
        scores = np.zeros((len(self.updates), backward.shape[0]))
        score = scores[0].copy()
        for step, update in reversed(list(enumerate(self.updates))):
            if update is not None:
                left = update.errors - update.gain @ score
                score = score + update.design.T @ solve_triangular(update.root.T, left)
            scores[step] = score
            score = backward @ score
        return scores

    def smoothed(self, scores: Array) -> Array:
        """The expected states by [step, state]."""
        states = [self.system.prior @ scores[0]]
        for step in range(1, len(scores)):
            innovation = self.system.innovation(step) @ scores[step]
            states.append(self.system.transition @ states[-1] + innovation)
        return np.stack(states)


def run_filter(
    system: System, values: Array, keep: csr_array | None = None, keep_from: int = 0
) -> Filtered:
    """Filter `values` by [step, series], in which NaN is missing.

    From step `keep_from` on, `keep` times each state is carried along as further states.
    """
    size = len(system.prior)
    mean, covariance = np.zeros(size), system.prior.copy()
    updates: list[_Update | None] = []
    log_likelihood = 0.0
    for step, row in enumerate(values):
        if step:
            mean[:size] = system.transition @ mean[:size]
            covariance[:size] = system.transition @ covariance[:size]
            covariance[:, :size] = (system.transition @ covariance[:, :size].T).T
            covariance[:size, :size] += system.innovation(step)
        if keep is not None and step >= keep_from:
            cross = keep @ covariance[:size]
            mean = np.append(mean, keep @ mean[:size])
            covariance = np.block([[covariance, cross.T], [cross, keep @ cross[:, :size].T]])
        seen = np.flatnonzero(np.isfinite(row))
        if not len(seen):
            updates.append(None)
            continue
        design = system.design if len(seen) == len(row) else system.design[seen]
        cross = design @ covariance[:size]
        spread = design @ cross[:, :size].T + system.noise(step)[np.ix_(seen, seen)]
        root = cholesky(spread, lower=True, check_finite=False)
        gain = solve_triangular(root, cross, lower=True, check_finite=False)
        errors = solve_triangular(root, row[seen] - design @ mean[:size], lower=True)
        mean += errors @ gain
        covariance -= gain.T @ gain
        log_likelihood -= np.log(np.diag(root)).sum() + errors @ errors / 2
        updates.append(_Update(design, root, errors, gain[:, :size]))
    return Filtered(mean, (covariance + covariance.T) / 2, log_likelihood, system, updates)
