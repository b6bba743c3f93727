"""Model L of Bergeron-Boucher et al. (2019): log((1 - l) / l) = a(x) + b(x) k(t), with k linear.

Entry x holds survival to the end of age x. Neighbouring ages have different slopes, so their
lines cross sooner or later, which would mean a negative number of deaths. The paper leaves
that open; here the gap between neighbours has a floor.

Bergeron-Boucher, M.-P., Kjærgaard, S., Oeppen, J. and Vaupel, J. W. (2019). The impact of the
    choice of life table statistics when forecasting mortality. Demographic Research 41(43),
    1235-1268.

>>> result = farr.forecast(data, "SYNTH_NORTH", "indicator_l", first_year=1970)
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.special import expit

from ..axes import Array
from ..contract import Model, Training
from ..partial import for_either_sex
from .transformed import TransformedFit, closed_probabilities, fit_indicator, log_rates_from
from .trend import IndicatorSettings


class SurvivalSettings(IndicatorSettings):
    least_gap: float = Field(default=0.1, gt=0, lt=1)
    """Share of its jump-off value below which the gap between two ages' logits cannot fall."""


@dataclass(frozen=True)
class LogitSurvival:
    least_gap: float

    def transform(self, mx: Array) -> Array:
        log_lx = np.cumsum(np.log1p(-closed_probabilities(mx)), axis=-1)
        return np.log(-np.expm1(log_lx)) - log_lx

    def log_rates(self, values: Array, start: Array) -> Array:
        floor = self.least_gap * np.diff(self.transform(start), axis=-1)
        gap = np.maximum(np.diff(values, axis=-1), floor)
        # q(x) = 1 - l(x + 1) / l(x), in a form that keeps its precision where l is tiny.
        qx = expit(values)
        qx[..., 1:] = expit(values[..., :-1] + gap) * -np.expm1(-gap)
        return log_rates_from(qx, start)


def fit(data: Training, settings: SurvivalSettings) -> TransformedFit:
    return fit_indicator(LogitSurvival(settings.least_gap), data, settings)


MODEL = for_either_sex(
    Model(
        "indicator_l",
        "Linear trend in the logit of survival from birth (Bergeron-Boucher et al. 2019)",
        SurvivalSettings,
        fit,
    ),
    needs_all_ages=True,
)
