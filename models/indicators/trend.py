"""The least-squares line through an index, and paths around it.

Bergeron-Boucher et al. (2019) extrapolate the line and give no intervals. Here the line is the
centre of a random walk. Its steps are sized so that e0 varies from year to year, and between the
sexes, as it did in the past. The index's own steps would not do: they carry the sampling noise of
ages that hardly matter to e0, which makes model D three times too volatile.

Paths come in mirrored pairs, so their median is the line whatever the seed.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..axes import Array
from ..contract import JumpOff, ModelSettings, Training
from ..draws import Draws
from ..time_series import RandomWalk

# The least-squares slope of a random walk has 6/5 of the variance of its mean step.
_SLOPE_EFFICIENCY = 5 / 6
# An index that barely moves e0 would need huge steps; they stop at this multiple of its own.
_MOST_INFLATION = 2.0


class IndicatorSettings(ModelSettings):
    jump_off: JumpOff = "observed"
    """Rates that paths start from: the last year's as observed, smoothed over age, or fitted."""

    drift_uncertainty: bool = True
    """Let each path draw its own slope from the estimate's sampling distribution."""


@dataclass(frozen=True, eq=False)
class LinearTrend:
    line: Array
    """The fitted line by [sex, year]."""
    walk: RandomWalk
    drift_uncertainty: bool

    def changes(self, horizon: int, draws: Draws) -> Array:
        """The index less its value at the origin, by [path, sex, year]."""
        pairs = replace(draws, paths=(draws.paths + 1) // 2)
        first = self.walk.simulate(horizon, pairs, drift_uncertainty=self.drift_uncertainty)
        centre = self.walk.drift[:, None] * np.arange(horizon + 1)
        both = np.stack([first, 2 * centre - first], axis=1)
        return both.reshape(-1, *centre.shape)[: draws.paths]


def fit_trend(
    index: Array, e0_effect: Array, data: Training, settings: IndicatorSettings
) -> LinearTrend:
    """Fit an index by [sex, year], one unit of which moves e0 by `e0_effect[sex]` years."""
    years = data.target.years
    time = years - years.mean()
    slope = index @ time / (time @ time)
    line = index.mean(-1, keepdims=True) + slope[:, None] * time
    own, e0 = (RandomWalk.fit(s, years, data.filled_years) for s in (index, data.target.ex[..., 0]))
    most = _MOST_INFLATION * np.sqrt(np.diag(own.covariance) / (np.diag(e0.covariance) + 1e-30))
    scale = np.minimum(1 / (e0_effect + 1e-30), most)
    covariance = e0.covariance * np.outer(scale, scale)
    steps = round(own.steps * _SLOPE_EFFICIENCY)
    walk = RandomWalk(data.origin, np.zeros_like(slope), slope, covariance, steps)
    return LinearTrend(line, walk, settings.drift_uncertainty)
