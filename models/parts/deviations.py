"""How each part departs from the others: a state-space model of log rate ratios in age bands.

    y(t) = d(t) + passing(t) + Poisson noise
    d(t) = f^t mu + u(t)                             mu ~ N(0, a^2 K), the lasting gap
    u(t) = r u(t - 1) + g(t - 1) + step(t)           step ~ N(0, b^2 K)
    g(t) = DAMPING g(t - 1) + noise                  g ~ N(0, (c b)^2 K)

K ties neighbouring ages and the two sexes together, and narrows with age. So a part with few
deaths gets little more than one overall ratio, shrunk toward 1, and a large one gets its own age
pattern and trend. Each part has its own scales a and b, under a distribution that is estimated
from all parts (empirical Bayes). f, r, c and the size of passing effects are common, and maximise
the marginal likelihood, which the Kalman filter gives.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from ..axes import Array
from .bands import CELLS, MIDDLE_AGES, Bands

DAMPING = 0.9
_LEVEL_SCALES = 0.02 * 2.0 ** np.arange(6)
_STEP_SCALES = 0.0015 * 1.8 ** np.arange(7)
_CHOICES = {
    "persistence": (0.99, 0.96, 0.9),
    "lasting": (1, 0.99),
    "passing": (0.4, 1, 2.5),
    "trend": (0.1, 0.25, 0.6),
}
# What a part's scales are taken to be, before the others are seen: (median, sd of the log).
_LEVEL_PRIOR, _STEP_PRIOR = (0.1, 0.8), (0.006, 0.7)
_PARTS_FOR_COMMON_SETTINGS = 24
_TRENDS = 4

_AGE = np.tile(MIDDLE_AGES, 2)
_SAME_SEX = np.kron(np.eye(2), np.ones((CELLS // 2,) * 2))
_WIDTH = np.interp(_AGE, [0, 40, 60, 75, 90], [1.5, 1.5, 1.1, 0.8, 0.5])
SHAPE = (
    np.outer(_WIDTH, _WIDTH) * np.exp(-np.abs(_AGE[:, None] - _AGE) / 50) * (0.7 + 0.3 * _SAME_SEX)
)
"""K, by [cell, cell]."""
_values, _vectors = np.linalg.eigh(SHAPE)
# Trends are confined to the broadest patterns. Signs are fixed, so that paths do not depend on
# the linear algebra library.
TREND_PATTERNS = (_vectors * np.sign(_vectors[0]) * np.sqrt(_values))[:, -_TRENDS:]
MOVING = CELLS + _TRENDS
STATES = MOVING + CELLS
"""The state is d, then g, then mu."""
_LASTING = np.vstack([np.eye(CELLS), np.zeros((_TRENDS, CELLS)), np.eye(CELLS)])


def _moving(level: float, trend: float) -> Array:
    """The state's covariance, from the scales of u and g alone."""
    blocks = (level**2 * SHAPE, trend**2 * np.eye(_TRENDS), np.zeros((CELLS, CELLS)))
    return np.asarray(block_diag(*blocks))


@dataclass(frozen=True)
class Dynamics:
    """What all parts have in common. Sizes are relative to b."""

    persistence: float = 0.96
    lasting: float = 1.0
    passing: float = 1.0
    trend: float = 0.25

    @property
    def transition(self) -> Array:
        moves = np.diag(
            np.repeat([self.persistence, DAMPING, self.lasting], [CELLS, _TRENDS, CELLS])
        )
        moves[:CELLS, CELLS:] = np.hstack(
            [TREND_PATTERNS, (self.lasting - self.persistence) * np.eye(CELLS)]
        )
        return moves

    @property
    def noise(self) -> Array:
        """The covariance of the state's yearly noise."""
        return _moving(1.0, self.trend * np.sqrt(1 - DAMPING**2))


@dataclass(frozen=True, eq=False)
class Deviations:
    """The state of each part in the last year, and how it moves on."""

    mean: Array
    """By [part, state]."""
    covariance: Array
    """By [part, state, state]."""
    step: Array
    """b, by part."""
    dynamics: Dynamics


def _filter(
    y: Array, precision: Array, level: Array, step: float, dynamics: Dynamics
) -> tuple[Array, Array, Array]:
    """The last state's mean and covariance, and the log-likelihood, for each part."""
    moves, noise = dynamics.transition, step**2 * dynamics.noise
    passing = (step * dynamics.passing) ** 2 * SHAPE
    mean = np.zeros((len(y), STATES))
    covariance = np.multiply.outer(level**2, _LASTING @ SHAPE @ _LASTING.T)
    covariance += step**2 * _moving((1 - dynamics.persistence**2) ** -0.5, dynamics.trend)
    likelihood = np.zeros(len(y))
    for year in range(y.shape[1]):
        if year:
            mean, covariance = mean @ moves.T, moves @ covariance @ moves.T + noise
        # Scaled by the root of the precision, a cell without data is an exact zero.
        root = np.sqrt(precision[:, year])
        error = root * (y[:, year] - mean[:, :CELLS])
        link = root[..., None] * covariance[:, :CELLS]
        spread = (link[..., :CELLS] + root[..., None] * passing) * root[:, None] + np.eye(CELLS)
        solved = np.linalg.solve(spread, np.concatenate([error[..., None], link], axis=-1))
        likelihood -= ((error * solved[..., 0]).sum(-1) + np.linalg.slogdet(spread)[1]) / 2
        update = link.swapaxes(1, 2) @ solved
        mean, covariance = mean + update[..., 0], covariance - update[..., 1:]
        covariance = (covariance + covariance.swapaxes(1, 2)) / 2
    return mean, covariance, likelihood


def _posterior(likelihood: Array, scales: Array, prior: tuple[float, float]) -> tuple[Array, float]:
    """Each part's weights by [part, scale], and the evidence.

    The parts' log scales are normal, with the mean and spread that suit them all best.
    """
    logs = np.log(scales)
    centres, spreads = (
        grid.ravel() for grid in np.meshgrid(np.linspace(logs[0], logs[-1], 25), [0.4, 0.7, 1.2])
    )
    priors = softmax(-0.5 * ((logs - centres[:, None]) / spreads[:, None]) ** 2, axis=1)
    joint = likelihood + np.log(priors)[:, None]
    evidence = (
        np.logaddexp.reduce(joint, axis=-1).sum(-1)
        - 0.5 * ((centres - np.log(prior[0])) / prior[1]) ** 2
    )
    weights = np.tensordot(softmax(evidence), softmax(joint, axis=-1), 1)
    return weights, float(np.logaddexp.reduce(evidence))


def _level_scales(y: Array, precision: Array) -> Array:
    """a, from each part's mean ratios over all years."""
    total = precision.sum(axis=1)
    root = np.sqrt(total)
    scaled = (precision * y).sum(axis=1) / np.maximum(root, 1e-9)
    spread = np.eye(CELLS) + np.multiply.outer(
        _LEVEL_SCALES**2, root[..., None] * SHAPE * root[:, None]
    )
    squares = (scaled * np.linalg.solve(spread, scaled[..., None])[..., 0]).sum(-1)
    likelihood = -(squares + np.linalg.slogdet(spread)[1]).T / 2
    return np.sqrt(_posterior(likelihood, _LEVEL_SCALES, _LEVEL_PRIOR)[0] @ _LEVEL_SCALES**2)


def fit_deviations(bands: Bands) -> Deviations:
    y, precision = bands.log_ratios()
    level = _level_scales(y, precision)

    def by_step(parts: Array | slice, dynamics: Dynamics) -> tuple[Array, ...]:
        runs = [
            _filter(y[parts], precision[parts], level[parts], step, dynamics)
            for step in _STEP_SCALES
        ]
        return tuple(np.stack(found, axis=1) for found in zip(*runs, strict=True))

    largest = np.argsort(-precision.sum(axis=(1, 2)), kind="stable")[:_PARTS_FOR_COMMON_SETTINGS]

    @cache
    def evidence(dynamics: Dynamics) -> float:
        return _posterior(by_step(largest, dynamics)[2], _STEP_SCALES, _STEP_PRIOR)[1]

    dynamics = Dynamics()
    for name, values in _CHOICES.items():
        dynamics = max((replace(dynamics, **{name: value}) for value in values), key=evidence)
    means, covariances, likelihood = by_step(slice(None), dynamics)
    weights = _posterior(likelihood, _STEP_SCALES, _STEP_PRIOR)[0]
    mean = np.einsum("pb,pbs->ps", weights, means)
    apart = means - mean[:, None]
    covariances = covariances + apart[..., None] * apart[..., None, :]
    covariance = np.einsum("pb,pbst->pst", weights, covariances)
    return Deviations(mean, covariance, np.sqrt(weights @ _STEP_SCALES**2), dynamics)
