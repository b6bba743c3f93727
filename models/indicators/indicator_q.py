"""Model Q of Bergeron-Boucher et al. (2019): logit q(x, t) = a(x) + b(x) k(t), with k linear.

Bergeron-Boucher, M.-P., Kjærgaard, S., Oeppen, J. and Vaupel, J. W. (2019). The impact of the
    choice of life table statistics when forecasting mortality. Demographic Research 41(43),
    1235-1268.

>>> result = farr.forecast(data, "SYNTH_NORTH", "indicator_q", first_year=1970)
"""

from dataclasses import dataclass
from functools import partial

from scipy.special import expit, logit

from ..axes import Array
from ..contract import Model
from ..partial import for_either_sex
from .transformed import closed_probabilities, fit_indicator, log_rates_from
from .trend import IndicatorSettings


@dataclass(frozen=True)
class LogitProbabilities:
    def transform(self, mx: Array) -> Array:
        return logit(closed_probabilities(mx))

    def log_rates(self, values: Array, start: Array) -> Array:
        return log_rates_from(expit(values), start)


MODEL = for_either_sex(
    Model(
        "indicator_q",
        "Linear trend in the logit of death probabilities (Bergeron-Boucher et al. 2019)",
        IndicatorSettings,
        partial(fit_indicator, LogitProbabilities()),
    ),
    needs_all_ages=True,
)
