"""Model M of Bergeron-Boucher et al. (2019): log m(x, t) = a(x) + b(x) k(t), with k linear.

Bergeron-Boucher, M.-P., Kjærgaard, S., Oeppen, J. and Vaupel, J. W. (2019). The impact of the
    choice of life table statistics when forecasting mortality. Demographic Research 41(43),
    1235-1268.

>>> result = farr.forecast(data, "SYNTH_NORTH", "indicator_m", first_year=1970)
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..axes import Array
from ..contract import Model
from ..partial import for_either_sex
from .transformed import fit_indicator
from .trend import IndicatorSettings


@dataclass(frozen=True)
class LogRates:
    def transform(self, mx: Array) -> Array:
        return np.log(mx)

    def log_rates(self, values: Array, start: Array) -> Array:
        return values


MODEL = for_either_sex(
    Model(
        "indicator_m",
        "Linear trend in log death rates (Bergeron-Boucher et al. 2019)",
        IndicatorSettings,
        partial(fit_indicator, LogRates()),
    ),
    needs_all_ages=True,
)
