"""Plat (2009):

log m(x, t) = a(x) + k1(t) + k2(t) (mean x - x) + k3(t) max(mean x - x, 0) + g(t - x).

Each k sums to zero. k1 is a random walk with drift; k2, k3 and g are AR(1), so that the age
pattern stays in shape. g has no level, slope or curvature. By default it has no cubic either: that
stands in for the period indices, and forecasts rising mortality where there is none.

Plat, R. (2009). On stochastic mortality modeling. Insurance: Mathematics and Economics 45(3),
    393-404.

>>> result = farr.forecast(data, "SYNTH_NORTH", "plat", first_age=40)
"""

import numpy as np
from pydantic import Field

from ..contract import Model, Training
from ..partial import for_either_sex
from .age_range import Age
from .cells import Cells
from .forecast import TermsFit, fit_terms
from .settings import BACKTEST_SETTINGS, CohortOrder, CohortSettings
from .terms import Term, age_level, centred_ages, cohort_term, period_term


class PlatSettings(CohortSettings):
    first_age: Age = 20
    """The youngest age fitted. Younger ones move as the five youngest fitted ages do."""

    last_age: Age = 89
    """The oldest age fitted. Older ones move as the five oldest do, fading to nothing at 110."""

    cohort_trend_degree: int = Field(default=3, ge=2, le=5)
    """The cohort index holds no polynomial of this degree. With 2 the fit is the paper's."""

    cohort_order: CohortOrder = (1, 0, 0)
    """The ARIMA order (p, d, q) of the cohort index. With d = 1 it has a drift."""

    mean_reverting: bool = True
    """Let the two slope indices revert to zero. Otherwise they too are random walks with drift."""


def terms(cells: Cells, degree: int = 2) -> tuple[Term, ...]:
    below_mean = -centred_ages(cells)
    return (
        age_level(cells),
        period_term(cells, "period_index"),
        period_term(cells, "period_slope", below_mean),
        period_term(cells, "period_young_slope", np.maximum(below_mean, 0)),
        cohort_term(cells, degree),
    )


def fit(data: Training, settings: PlatSettings) -> TermsFit:
    reverting = ("period_slope", "period_young_slope") if settings.mean_reverting else ()
    return fit_terms(
        data,
        settings,
        lambda cells: terms(cells, settings.cohort_trend_degree),
        reverting=reverting,
    )


MODEL = for_either_sex(
    Model(
        "plat",
        "An age level, three period indices and a cohort effect (Plat 2009)",
        PlatSettings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
