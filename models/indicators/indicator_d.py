"""Model D of Bergeron-Boucher et al. (2019): clr d(x, t) = a(x) + b(x) k(t), with k linear.

The centred log-ratio clr d is log d less its mean over ages (Aitchison 1986). Its inverse
rescales the life-table deaths to sum to one.

Bergeron-Boucher, M.-P., Kjærgaard, S., Oeppen, J. and Vaupel, J. W. (2019). The impact of the
    choice of life table statistics when forecasting mortality. Demographic Research 41(43),
    1235-1268.

>>> result = farr.forecast(data, "SYNTH_NORTH", "indicator_d", first_year=1970)
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..axes import Array
from ..contract import Model
from ..partial import for_either_sex
from .transformed import closed_probabilities, fit_indicator, log_rates_from
from .trend import IndicatorSettings


@dataclass(frozen=True)
class LogRatioDeaths:
    def transform(self, mx: Array) -> Array:
        qx = closed_probabilities(mx)
        log_dx = np.zeros_like(mx)
        log_dx[..., 1:] = np.cumsum(np.log1p(-qx), axis=-1)
        log_dx[..., :-1] += np.log(qx)
        return log_dx - log_dx.mean(-1, keepdims=True)

    def log_rates(self, values: Array, start: Array) -> Array:
        log_lx = np.logaddexp.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
        return log_rates_from(np.exp(values - log_lx)[..., :-1], start)


MODEL = for_either_sex(
    Model(
        "indicator_d",
        "Linear trend in the log-ratios of life-table deaths (Bergeron-Boucher et al. 2019)",
        IndicatorSettings,
        partial(fit_indicator, LogRatioDeaths()),
    ),
    needs_all_ages=True,
)
