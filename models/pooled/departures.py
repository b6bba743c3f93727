"""Random departures from an expected path: passing shocks, lasting shocks and a wandering trend."""

from dataclasses import dataclass

import numpy as np

from ..axes import Array
from ..draws import Draws

WANDER_PERSISTENCE = 0.93
# The share of the jump-off year's residual that is left a year later. Dropping all of it at once
# would be a little more accurate, and would put a step at the start of every path.
JUMP_OFF_PERSISTENCE = 0.5


def wander_growth(horizon: int, convergence: float) -> Array:
    """The variance, year by year, that a wandering trend of unit variance adds to the level."""
    lag = np.arange(horizon)[:, None] - np.arange(horizon)
    response = np.tril((1 - convergence) ** np.abs(lag))
    return ((response @ WANDER_PERSISTENCE ** np.abs(lag)) * response).sum(1)


def _decaying_sum(steps: Array, kept: float) -> Array:
    total = np.moveaxis(steps, -1, 0).copy()
    for year in range(1, len(total)):
        total[year] += kept * total[year - 1]
    return np.moveaxis(total, 0, -1)


@dataclass(frozen=True, eq=False)
class Departures:
    """Standard deviations by [sex], or by [term, sex] for several independent terms."""

    start: Array
    """Of the true level at the origin."""
    passing: Array
    shock: Array
    wander: Array
    """Of the trend about its expected value."""
    convergence: float
    sex_correlation: float

    def simulate(
        self, origin: int, horizon: int, draws: Draws, label: str, *, shared: bool = False
    ) -> Array:
        """Departures by [path, ..., sex, year] for the years after the origin."""
        shape = self.shock.shape
        normals = draws.yearly(label, origin - 1, horizon + 1, 3 * self.shock.size, shared=shared)
        normals = normals.reshape(draws.paths, 3, *shape, horizon + 1)
        normals[..., 1, :] *= np.sqrt(1 - self.sex_correlation**2)
        normals[..., 1, :] += self.sex_correlation * normals[..., 0, :]
        passing, shock, wander = np.moveaxis(normals, 1, 0)

        wander[..., 1:] *= np.sqrt(1 - WANDER_PERSISTENCE**2)
        trend = self.wander[..., None] * _decaying_sum(wander[..., :-1], WANDER_PERSISTENCE)
        level = _decaying_sum(trend + self.shock[..., None] * shock[..., 1:], 1 - self.convergence)
        revealed = 1 - JUMP_OFF_PERSISTENCE ** np.arange(1, horizon + 1)
        level += self.start[..., None] * shock[..., :1] * revealed
        return level + self.passing[..., None] * passing[..., 1:]
