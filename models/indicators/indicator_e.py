"""Model E of Bergeron-Boucher et al. (2019): e0(t) = c0 + c1 t.

The paper stops at life expectancy. Rates are those of the rotating Lee-Carter family through
the jump-off rates that has each path's e0.

Bergeron-Boucher, M.-P., Kjærgaard, S., Oeppen, J. and Vaupel, J. W. (2019). The impact of the
    choice of life table statistics when forecasting mortality. Demographic Research 41(43),
    1235-1268.

>>> result = farr.forecast(data, "SYNTH_NORTH", "indicator_e", first_year=1970)
"""

from dataclasses import dataclass

import numpy as np

from ..axes import BY_SEX, SEXES, Array
from ..contract import FitReport, Model, Parameter, Training
from ..draws import Draws
from ..life_tables.from_expectancy import RateFamily, log_rates_by_sex, rate_families
from ..life_tables.period import life_expectancy
from ..partial import for_either_sex
from ..time_series import walk_parameters
from .trend import IndicatorSettings, LinearTrend, fit_trend


@dataclass(frozen=True, eq=False)
class ExpectancyFit:
    start: Array
    """e0 at the origin, by sex."""
    trend: LinearTrend
    families: tuple[RateFamily, ...]
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        e0 = self.start[:, None] + self.trend.changes(horizon, draws)
        return log_rates_by_sex(self.families, e0)


def fit(data: Training, settings: IndicatorSettings) -> ExpectancyFit:
    target = data.target
    trend = fit_trend(target.ex[..., 0], np.ones(len(SEXES)), data, settings)
    families = rate_families(data.jump_off_mx, target.log_mx)
    start = life_expectancy(data.jump_off_mx, BY_SEX)[:, 0]
    if settings.jump_off == "fitted":
        start = trend.line[:, -1]
    years = tuple(target.years.tolist())
    lines = (Parameter("e0_line", trend.line[s], sex, "year", years) for s, sex in enumerate(SEXES))
    fitted = log_rates_by_sex(families, trend.line)
    report = FitReport((*lines, *walk_parameters(trend.walk)), (), fitted, method="least squares")
    return ExpectancyFit(start, trend, families, report)


MODEL = for_either_sex(
    Model(
        "indicator_e",
        "Linear trend in life expectancy at birth (Bergeron-Boucher et al. 2019)",
        IndicatorSettings,
        fit,
    ),
    needs_all_ages=True,
)
