"""Model M7 of Cairns et al. (2009), in its log-Poisson form:

log m(x, t) = k1(t) + k2(t) (x - mean x) + k3(t) ((x - mean x)^2 - var x) + g(t - x).

The k are a random walk with drift; g has no level, slope or curvature, and is AR(1). By default
it has no cubic either: that only bends the age curve, and cannot be carried into the future.

Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. North American Actuarial Journal 13(1), 1-35.

>>> result = farr.forecast(data, "SYNTH_NORTH", "m7", first_age=60, last_age=89)
"""

from pydantic import Field

from ..contract import Model, Training
from ..partial import for_either_sex
from . import cbd
from .cells import Cells
from .forecast import TermsFit, fit_terms
from .settings import BACKTEST_SETTINGS, CohortOrder, CohortSettings
from .terms import Term, centred_ages, cohort_term, period_term


class M7Settings(cbd.CbdSettings, CohortSettings):
    cohort_trend_degree: int = Field(default=3, ge=2, le=5)
    """The cohort index holds no polynomial of this degree. With 2 the fit is the paper's."""

    cohort_order: CohortOrder = (1, 0, 0)
    """The ARIMA order (p, d, q) of the cohort index. With d = 1 it has a drift."""


def terms(cells: Cells, degree: int = 2) -> tuple[Term, ...]:
    squares = centred_ages(cells) ** 2
    return (
        *cbd.terms(cells),
        period_term(cells, "period_curvature", squares - squares.mean(), trends=0),
        cohort_term(cells, degree),
    )


def fit(data: Training, settings: M7Settings) -> TermsFit:
    return fit_terms(data, settings, lambda cells: terms(cells, settings.cohort_trend_degree))


MODEL = for_either_sex(
    Model(
        "m7",
        "Cairns-Blake-Dowd with curvature and a cohort effect (Cairns et al. 2009)",
        M7Settings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
