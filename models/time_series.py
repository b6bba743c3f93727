"""Random walks with drift, for indices that move together."""

from dataclasses import dataclass

import numpy as np

from .axes import SEXES, Array
from .contract import Parameter
from .draws import Draws


def matrix_root(covariance: Array) -> Array:
    """The symmetric square root, which exists for singular matrices too."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def correlation_root(correlation: float) -> Array:
    """The matrix that gives this correlation to a pair of independent standard normals."""
    return matrix_root(np.array([[1, correlation], [correlation, 1]]))


def observed_steps(years: Array, filled_years: tuple[int, ...]) -> Array:
    """Which year-to-year steps join two years that were not interpolated."""
    observed = ~np.isin(years, filled_years)
    return observed[1:] & observed[:-1]


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """k(t) = k(t - 1) + drift + e(t), with e ~ N(0, covariance) across the series."""

    origin: int
    last: Array
    drift: Array
    covariance: Array
    steps: int

    @classmethod
    def fit(cls, series: Array, years: Array, filled_years: tuple[int, ...] = ()) -> "RandomWalk":
        """Estimate from [series, year] values."""
        steps = np.diff(series, axis=-1)
        drift = steps.mean(-1)
        shocks = (steps - drift[:, None])[:, observed_steps(years, filled_years)]
        covariance = shocks @ shocks.T / max(shocks.shape[1] - 1, 1)
        return cls(int(years[-1]), series[:, -1], drift, covariance, steps.shape[1])

    def simulate(
        self,
        horizon: int,
        draws: Draws,
        label: str = "walk",
        *,
        drift_uncertainty: bool = True,
        shared: bool = False,
    ) -> Array:
        """Values by [path, series, year], starting with the origin's."""
        size = len(self.last)
        normals = draws.yearly(label, self.origin, horizon, size, shared=shared)
        if drift_uncertainty:
            stream = (draws.shared if shared else draws.own)(f"{label} drift")
            normals += stream.standard_normal((draws.paths, size, 1)) / np.sqrt(self.steps)
        steps = self.drift[:, None] + matrix_root(self.covariance) @ normals
        walk = np.zeros((draws.paths, size, horizon + 1))
        np.cumsum(steps, axis=-1, out=walk[..., 1:])
        return walk + self.last[:, None]


def walk_parameters(walk: RandomWalk) -> tuple[Parameter, ...]:
    """For a walk with one series for each sex."""
    spread = np.sqrt(np.diag(walk.covariance))
    return (
        *(Parameter("drift", walk.drift[s], sex) for s, sex in enumerate(SEXES)),
        *(Parameter("volatility", spread[s], sex) for s, sex in enumerate(SEXES)),
        Parameter("sex_correlation", walk.covariance[0, 1] / max(spread.prod(), 1e-300)),
    )
