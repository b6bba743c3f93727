"""Brouhns, Denuit and Vermunt (2002): log m(x, t) = a(x) + b(x) k(t), with Poisson deaths.

k sums to zero, has a root mean square of about one, and is a random walk with drift.

Brouhns, N., Denuit, M. and Vermunt, J. K. (2002). A Poisson log-bilinear regression approach to the
    construction of projected lifetables. Insurance: Mathematics and Economics 31, 373-393.

>>> result = farr.forecast(data, "SYNTH_NORTH", "lee_carter_poisson", bootstraps=20)
"""

from ..contract import Model, Training
from ..partial import for_either_sex
from .cells import Cells
from .forecast import TermsFit, fit_terms
from .settings import BACKTEST_SETTINGS, FamilySettings
from .terms import Term, age_level, lee_carter_term


def terms(cells: Cells) -> tuple[Term, ...]:
    return age_level(cells), lee_carter_term(cells)


def fit(data: Training, settings: FamilySettings) -> TermsFit:
    return fit_terms(data, settings, terms)


MODEL = for_either_sex(
    Model(
        "lee_carter_poisson",
        "Lee-Carter by Poisson likelihood (Brouhns, Denuit and Vermunt 2002)",
        FamilySettings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
