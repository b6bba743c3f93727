"""A published model as a member of the ensemble, to which it gives paths of life expectancy."""

from dataclasses import dataclass

import numpy as np

from ..axes import BY_SEX, BY_SEX_AND_YEAR, Array
from ..contract import Fit, Training
from ..draws import Draws
from ..errors import FitError
from ..indicators import indicator_e
from ..indicators.trend import LinearTrend, fit_trend
from ..life_tables.period import life_expectancy
from ..registry import get_model

_LOG_RATE_RANGE = (-20.0, 3.0)


@dataclass(frozen=True, eq=False)
class RateMember:
    name: str
    fit: Fit
    start: Array
    """Log rates at the origin, by [sex, age]."""

    def gains(self, horizons: Array, draws: Draws) -> Array:
        """Life expectancy gained since the origin, by [path, sex, horizon]."""
        log_mx = self.fit.simulate(int(horizons[-1]), draws.within(self.name))
        log_mx = log_mx[:, :, horizons] + (self.start[:, None] - log_mx[:, :, :1]).astype("f4")
        e0 = life_expectancy(np.exp(np.clip(log_mx, *_LOG_RATE_RANGE)), BY_SEX_AND_YEAR)[..., 0]
        return e0 - life_expectancy(np.exp(self.start), BY_SEX)[:, :1]


@dataclass(frozen=True, eq=False)
class ExpectancyMember:
    """Model E forecasts life expectancy itself, so its costly step to rates is left out."""

    name: str
    trend: LinearTrend

    def gains(self, horizons: Array, draws: Draws) -> Array:
        return self.trend.changes(int(horizons[-1]), draws.within(self.name))[..., horizons]


Member = RateMember | ExpectancyMember


def fit_member(name: str, data: Training, shock_years: tuple[int, ...]) -> Member:
    """With the model's own defaults. Raises `FitError` where it would not be published."""
    model = get_model(name)
    if len(data.target.years) < model.min_years:
        raise FitError(f"it needs at least {model.min_years} years")
    settings = model.settings(
        **{**model.backtest_settings, "jump_off": data.jump_off, "shock_years": shock_years}
    )
    if model is indicator_e.MODEL:
        e0 = data.target.ex[..., 0]
        return ExpectancyMember(name, fit_trend(e0, np.ones(len(e0)), data, settings))
    fit = model.fit(data, settings)
    if failures := fit.report.failures:
        raise FitError(failures[0].message or f"it failed {failures[0].name}")
    return RateMember(name, fit, np.log(data.jump_off_mx))
