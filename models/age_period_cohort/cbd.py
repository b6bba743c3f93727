"""Cairns, Blake and Dowd (2006): log m(x, t) = k1(t) + k2(t) (x - mean x).

The indices are a random walk with drift. The paper writes the line for logit q; this is the
log-Poisson form (Currie 2016), whose deviance compares with the rest of the family.

Cairns, A. J. G., Blake, D. and Dowd, K. (2006). A two-factor model for stochastic mortality with
    parameter uncertainty: theory and calibration. Journal of Risk and Insurance 73(4), 687-718.

>>> result = farr.forecast(data, "SYNTH_NORTH", "cbd", first_age=60, last_age=89)
"""

from ..contract import Model, Training
from ..partial import for_either_sex
from .age_range import Age
from .cells import Cells
from .forecast import TermsFit, fit_terms
from .settings import BACKTEST_SETTINGS, FamilySettings
from .terms import Term, centred_ages, period_term


class CbdSettings(FamilySettings):
    first_age: Age = 55
    """The youngest age fitted. Younger ones move as the five youngest fitted ages do."""

    last_age: Age = 89
    """The oldest age fitted. Older ones move as the five oldest do, fading to nothing at 110."""


def terms(cells: Cells) -> tuple[Term, ...]:
    return (
        period_term(cells, "period_index", trends=0),
        period_term(cells, "period_slope", centred_ages(cells), trends=0),
    )


def fit(data: Training, settings: CbdSettings) -> TermsFit:
    return fit_terms(data, settings, terms)


MODEL = for_either_sex(
    Model(
        "cbd",
        "A line over pension ages with a moving level and slope (Cairns, Blake and Dowd 2006)",
        CbdSettings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
