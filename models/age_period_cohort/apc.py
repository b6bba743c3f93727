"""The age-period-cohort model (Currie 2006): log m(x, t) = a(x) + k(t) + g(t - x).

k sums to zero and is a random walk with drift; g has neither level nor slope, and is ARIMA.

Currie, I. D. (2006). Smoothing and forecasting mortality rates with P-splines.
Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. North American Actuarial Journal 13(1), 1-35.

>>> result = farr.forecast(data, "SYNTH_NORTH", "apc", first_age=50)
"""

from ..contract import Model, Training
from ..partial import for_either_sex
from .cells import Cells
from .forecast import TermsFit, fit_terms
from .settings import BACKTEST_SETTINGS, CohortSettings
from .terms import Term, age_level, cohort_term, period_term


def terms(cells: Cells) -> tuple[Term, ...]:
    return age_level(cells), period_term(cells, "period_index"), cohort_term(cells, degree=1)


def fit(data: Training, settings: CohortSettings) -> TermsFit:
    return fit_terms(data, settings, terms)


MODEL = for_either_sex(
    Model(
        "apc",
        "Additive age, period and cohort effects (Currie 2006)",
        CohortSettings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
