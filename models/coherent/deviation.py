"""k(t) = constant + persistence k(t - 1) + response e(t) + residual(t), for both sexes.

e holds the shocks of the common indices. Their joint likelihood with k is that of e alone times
that of k given e, so the common series may be the longer. This is the second factor: two seemingly
unrelated regressions, for which iterated generalised least squares is maximum likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..axes import Array
from ..time_series import matrix_root

_ITERATIONS = 50


def _unrelated_regressions(designs: list[Array], targets: Array) -> tuple[list[Array], Array]:
    """Each equation's coefficients, and the covariance of the [equation, year] residuals."""
    design, covariance = np.asarray(block_diag(*designs)), np.eye(len(targets))
    by_equation, coefficients = design.reshape(*targets.shape, -1), np.zeros(design.shape[1])
    for _ in range(_ITERATIONS):
        ridge = (1e-9 * np.trace(covariance) + 1e-30) * np.eye(len(targets))
        whiten = np.linalg.inv(np.linalg.cholesky(covariance + ridge))
        whitened = np.tensordot(whiten, by_equation, 1).reshape(design.shape)
        coefficients = np.linalg.lstsq(whitened, (whiten @ targets).ravel())[0]
        residuals = targets - by_equation @ coefficients
        covariance = residuals @ residuals.T / targets.shape[1]
    return np.split(coefficients, np.cumsum([d.shape[1] for d in designs])[:-1]), covariance


@dataclass(frozen=True, eq=False)
class Deviation:
    last: Array
    constant: Array
    persistence: Array
    response: Array
    """By [sex, sex of the common shock]."""
    covariance: Array
    """Of the residuals."""

    @classmethod
    def fit(cls, index: Array, common_shocks: Array, steps: Array, most: float) -> "Deviation":
        """From [sex, year] and [sex, step] values. Only the `steps` marked true are used."""
        before, after = index[:, :-1][:, steps], index[:, 1:][:, steps]
        shared = np.column_stack([np.ones(steps.sum()), common_shocks[:, steps].T])
        # A persistence beyond its limit is held there, and the rest is estimated again.
        held = np.full(len(index), np.nan)
        while True:
            free = np.isnan(held)
            designs = [
                np.column_stack([shared, lag * f]) for lag, f in zip(before, free, strict=True)
            ]
            found, covariance = _unrelated_regressions(
                designs, after - np.nan_to_num(held)[:, None] * before
            )
            coefficients = np.stack(found)
            persistence = np.where(free, coefficients[:, -1], held)
            if not (beyond := np.abs(persistence) > most).any():
                break
            held[beyond] = np.copysign(most, persistence[beyond])
        return cls(index[:, -1], coefficients[:, 0], persistence, coefficients[:, 1:-1], covariance)

    def total_covariance(self, common_covariance: Array) -> Array:
        """Of a year's whole shock to k."""
        return self.covariance + self.response @ common_covariance @ self.response.T

    def simulate(self, common_shocks: Array, normals: Array) -> Array:
        """Values by [path, sex, year] from the origin on, for [path, sex, step] draws."""
        shocks = self.response @ common_shocks + matrix_root(self.covariance) @ normals
        index = np.empty((*shocks.shape[:2], shocks.shape[2] + 1))
        index[..., 0] = self.last
        for step in range(shocks.shape[2]):
            expected = self.constant + self.persistence * index[..., step]
            index[..., step + 1] = expected + shocks[..., step]
        return index
