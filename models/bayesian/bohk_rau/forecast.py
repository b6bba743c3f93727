"""From improvements to rates: m(x, t) = m(x, t − 1) (1 − ρ(x, t)), quantile by quantile.

This is equation 20 of Bohk and Rau. A path draws a rank for each sex and takes that quantile of
improvement at every age and in every year, so the paths' quantiles are the chained ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...axes import AGES, Array
from ...contract import FitReport
from ...draws import Draws
from ...time_series import correlation_root
from .settings import BohkRauSettings
from .trend import Trend

# Paths interpolate between the quantiles at these standard normal scores.
_SCORES = np.linspace(-3.2, 3.2, 129)


@dataclass(frozen=True, eq=False)
class BohkRauFit:
    origin: int
    origin_log_mx: Array
    """By [sex, age]."""
    own: Trend
    references: tuple[Trend, ...]
    sex_correlation: float
    settings: BohkRauSettings
    report: FitReport

    def improvement_quantiles(self, levels: Array, year: int) -> Array:
        """Bounded and blended improvements in a forecast year, by [sex, level, age]."""
        bounds = self.settings.min_improvement, self.settings.max_improvement
        own, *others = (
            trend.quantiles(levels, year, self.settings.noise).clip(*bounds)
            for trend in (self.own, *self.references)
        )
        if not others:
            return own
        weight = min((year - self.origin - 1) / (self.settings.blend_years - 1), 1.0)
        return (1 - weight) * own + weight * np.mean(others, axis=0)

    def chained_quantiles(self, levels: Array, horizon: int) -> Array:
        """The paper's quantiles of death rates, by [level, sex, year, age] after the origin.

        `levels` are those of improvement, and so of life expectancy.
        """
        years = range(self.origin + 1, self.origin + 1 + horizon)
        falls = np.stack([self.improvement_quantiles(np.asarray(levels), y) for y in years], axis=2)
        return np.exp(self.origin_log_mx)[:, None] * np.cumprod(1 - falls.swapaxes(0, 1), axis=2)

    def _scores(self, horizon: int, draws: Draws) -> Array:
        """Each path's rank as a standard normal, by [path, sex, year]."""
        scores = draws.yearly("rank", self.origin, horizon, 2)
        kept = self.settings.persistence
        for step in range(1, horizon):
            scores[..., step] *= np.sqrt(1 - kept**2)
            scores[..., step] += kept * scores[..., step - 1]
        return correlation_root(self.sex_correlation) @ scores

    def simulate(self, horizon: int, draws: Draws) -> Array:
        position = np.interp(self._scores(horizon, draws), _SCORES, np.arange(len(_SCORES)))
        below = np.minimum(position.astype(int), len(_SCORES) - 2)
        share = (position - below).astype(np.float32)
        levels, sexes = ndtr(_SCORES), np.arange(2)
        log_mx = np.empty((draws.paths, 2, horizon + 1, len(AGES)), dtype=np.float32)
        log_mx[:, :, 0] = self.origin_log_mx
        for step in range(horizon):
            table = np.log1p(-self.improvement_quantiles(levels, self.origin + 1 + step))
            rows = below[..., step]
            change = np.diff(table, axis=1)[sexes, rows] * share[..., step, None]
            change += table[sexes, rows]
            np.add(log_mx[:, :, step], change, out=log_mx[:, :, step + 1])
        return log_mx
