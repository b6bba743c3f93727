"""tau(I(x, t)) = a(x) + b(x) k(t), with k a straight line (Bergeron-Boucher et al. 2019, eq. 2).

Models M, Q, L and D differ only in the indicator I and its transformation tau. The forecast
moves tau(I) from its jump-off value by b(x) times the change in k.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..axes import AGES, BY_SEX_AND_YEAR, SEXES, Array
from ..contract import FitReport, Training
from ..draws import Draws
from ..factor.decomposition import Factor, decompose
from ..life_tables.from_expectancy import RateFamily, log_rates_by_sex
from ..life_tables.period import death_probabilities, death_rates, life_expectancy
from ..time_series import walk_parameters
from .trend import IndicatorSettings, LinearTrend, fit_trend

# Logits and log-ratios need probabilities strictly between 0 and 1.
_PROBABILITY_RANGE = (1e-12, 0.999)
# Changes in k at which rates are tabulated, in years of drift plus one standard deviation.
_TABULATED_YEARS = 8 * np.sinh(np.linspace(-5, 5, 251))
_NUDGE = 0.01
# The open group lives 1 / m years, so one far-out path could otherwise swamp every mean.
LEAST_OPEN_SHARE = 0.1


class Indicator(Protocol):
    """A transformed life-table column. Arrays are by [sex, year, age]."""

    def transform(self, mx: Array) -> Array: ...

    def log_rates(self, values: Array, start: Array) -> Array:
        """Undo `transform`. The rates `start`, of one year, supply what the column lacks."""
        ...


def closed_probabilities(mx: Array) -> Array:
    """q at the ages below the open group."""
    return np.clip(death_probabilities(mx, BY_SEX_AND_YEAR)[..., :-1], *_PROBABILITY_RANGE)


def log_rates_from(closed_qx: Array, start: Array) -> Array:
    """Log rates at all ages. The open group keeps the ratio to age 109 that it has in `start`."""
    qx = np.ones((*closed_qx.shape[:-1], len(AGES)))
    qx[..., :-1] = np.clip(closed_qx, *_PROBABILITY_RANGE)
    log_mx = np.log(death_rates(qx, BY_SEX_AND_YEAR, open_rate=1.0))
    log_mx[..., -1] = log_mx[..., -2] + np.log(start[..., -1] / start[..., -2])
    return log_mx


@dataclass(frozen=True, eq=False)
class TransformedFit:
    indicator: Indicator
    start: Array
    """Rates at the origin, by [sex, 1, age]."""
    loading: Array
    trend: LinearTrend
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        # Rates depend on the index alone, so one table in double precision serves every path.
        walk = self.trend.walk
        pace = np.abs(walk.drift) + np.sqrt(np.diag(walk.covariance)) + 1e-9
        grid = pace[:, None] * _TABULATED_YEARS
        values = self.indicator.transform(self.start) + grid[..., None] * self.loading[:, None]
        table = self.indicator.log_rates(values, self.start)
        table[..., -1] = np.maximum(table[..., -1], np.log(LEAST_OPEN_SHARE * self.start[..., -1]))
        families = [RateFamily(grid[s], table[s]) for s in range(len(SEXES))]
        return log_rates_by_sex(families, self.trend.changes(horizon, draws))


def _e0_effect(indicator: Indicator, start: Array, loading: Array) -> Array:
    """The change in e0 for each unit of the index at the jump-off, by sex."""
    nudges = np.array([[-_NUDGE], [_NUDGE]])
    log_mx = indicator.log_rates(indicator.transform(start) + nudges * loading[:, None], start)
    e0 = life_expectancy(np.exp(log_mx), BY_SEX_AND_YEAR)[..., 0]
    return (e0[:, 1] - e0[:, 0]) / (2 * _NUDGE)


def fit_indicator(
    indicator: Indicator, data: Training, settings: IndicatorSettings
) -> TransformedFit:
    target = data.target
    observed = indicator.transform(np.exp(target.log_mx))
    factor = decompose(observed)
    start = data.jump_off_mx[:, None]
    effect = _e0_effect(indicator, start, factor.loading)
    # A rising index means rising mortality. Model D's loadings sum to zero and fix no sign.
    sign = np.where(effect > 0, -1, 1)[:, None]
    factor = Factor(factor.level, sign * factor.loading, sign * factor.index)
    trend = fit_trend(factor.index, np.abs(effect), data, settings)
    fitted = indicator.log_rates(factor.values(trend.line), start)
    if settings.jump_off == "fitted":
        start = np.exp(fitted[:, -1:])
    parameters = (*factor.parameters(target.years), *walk_parameters(trend.walk))
    report = FitReport(parameters, factor.variance_explained(observed), fitted, method="svd")
    return TransformedFit(indicator, start, factor.loading, trend, report)
