"""Renshaw and Haberman (2006): log m(x, t) = a(x) + b1(x) k(t) + b0(x) g(t - x).

Variant h1 has b0 = 1, h2 has b1 = 1, h0 has both, and m has neither. k is a random walk with
drift and g is ARIMA. g has no slope: the constraint of Hunt and Villegas (2015), which closes the
nearly flat ridge of the likelihood along which other fits drift. By default h1 also takes the
curvature out of g, which would otherwise stand in for b1 and carry improvements to absurd speeds.

Renshaw, A. E. and Haberman, S. (2006). A cohort-based extension to the Lee-Carter model for
    mortality reduction factors. Insurance: Mathematics and Economics 38(3), 556-570.
Hunt, A. and Villegas, A. M. (2015). Robustness and convergence in the Lee-Carter model with cohort
    effects. Insurance: Mathematics and Economics 64, 186-202.

>>> result = farr.forecast(data, "SYNTH_NORTH", "renshaw_haberman", variant="h0", first_age=50)
"""

from typing import Literal

from pydantic import Field

from ..contract import Model, Training
from ..partial import for_either_sex
from .cells import Cells, Errors
from .forecast import TermsFit, fit_terms
from .newton import estimate
from .settings import BACKTEST_SETTINGS, CohortSettings
from .terms import Term, age_level, cohort_term, lee_carter_term, period_term, with_free_loading

Variant = Literal["h0", "h1", "h2", "m"]


class RenshawHabermanSettings(CohortSettings):
    variant: Variant = "h1"
    """Age loadings estimated: none (h0), the period's (h1), the cohort's (h2) or both (m)."""

    errors: Errors = "poisson"
    """Poisson deaths, or least squares on log rates with half a death in an empty cell."""

    cohort_trend_degree: int | None = Field(default=None, ge=0, le=5)
    """The cohort index holds no polynomial of this degree: by default 2 in h1, and otherwise 1.

    The paper has 0, and Hunt and Villegas 1.
    """


def terms(cells: Cells, variant: Variant = "h1", degree: int = 1) -> tuple[Term, ...]:
    free_period, free_cohort = variant in ("h1", "m"), variant in ("h2", "m")
    level = age_level(cells)
    period = lee_carter_term(cells) if free_period else period_term(cells, "period_index")
    # With constant loadings the cohort's slope cannot be told from the period's, so it must go.
    without_slope = cohort_term(cells, max(degree, 1))
    cohort = without_slope if variant == "h0" else cohort_term(cells, degree)
    if free_cohort:
        start = estimate((level, period, without_slope), cells).values["cohort_index"]
        cohort = with_free_loading(cells, cohort, "cohort_loading", start)
    return level, period, cohort


def fit(data: Training, settings: RenshawHabermanSettings) -> TermsFit:
    given = settings.cohort_trend_degree
    degree = given if given is not None else 2 if settings.variant == "h1" else 1

    def declare(cells: Cells) -> tuple[Term, ...]:
        return terms(cells, settings.variant, degree)

    return fit_terms(data, settings, declare, errors=settings.errors)


MODEL = for_either_sex(
    Model(
        "renshaw_haberman",
        "Lee-Carter with a cohort effect (Renshaw and Haberman 2006)",
        RenshawHabermanSettings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
