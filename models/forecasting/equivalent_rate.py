"""The long-term rate that a forecast is equivalent to, in a projection of the CMI's form.

Such a projection starts from the forecast's own early improvements and converges to a long-term
rate, which tapers from age 85 to 110. The equivalent rate is the one that gives those who are now
45 the forecast's life expectancy at 65. The first five years are taken as forecast, since the
fading of a shock is no improvement that goes on.
"""

import numpy as np

from ..axes import AGES, OPEN_AGE, SEXES, Array
from ..life_tables.period import life_expectancy
from .assumptions import Assumptions
from .long_term import long_term_improvement, remaining_share
from .scenarios import Scenarios

AGE_NOW, PENSION_AGE = 45, 65
_SKIPPED_YEARS = _EARLY_YEARS = 5
_YEARS = OPEN_AGE - AGE_NOW + 1
_RATES = (-0.2, 0.3)


def _central(scenarios: Scenarios, sex: int) -> Array:
    """Mean log rates by [year, age], for as long as the cohort lives."""
    years = range(min(len(scenarios.years), _YEARS))
    known = np.stack([np.log(scenarios.mx[:, sex, year]).mean(0, dtype=float) for year in years])
    beyond = np.arange(1, _YEARS - len(known) + 1)[:, None]
    return np.concatenate([known, known[-1] - beyond * scenarios.tail_improvement[sex]])


def _cohort_expectancy(log_mx: Array, sex: int) -> float:
    along = log_mx[(AGES - AGE_NOW).clip(0), AGES.clip(PENSION_AGE)]
    return float(life_expectancy(np.exp(along), sex)[PENSION_AGE])


def _equivalent_rate(central: Array, sex: int) -> float | None:
    start, early = _SKIPPED_YEARS - 1, slice(_EARLY_YEARS)
    elapsed = np.arange(_SKIPPED_YEARS + 1, _YEARS + 1)[:, None]
    share = remaining_share(elapsed, Assumptions().convergence_years)
    early_fall = (central[start] - central[start + _EARLY_YEARS]) / _EARLY_YEARS
    wanted = _cohort_expectancy(central, sex)

    def miss(rate: float) -> float:
        ultimate = long_term_improvement(rate)
        fall = ultimate + (early_fall - ultimate) * share / share[early].mean()
        projected = np.concatenate([central[: start + 1], central[start] - fall.cumsum(0)])
        return _cohort_expectancy(projected, sex) - wanted

    if not miss(_RATES[0]) < 0 < miss(_RATES[1]):
        return None
    low, high = _RATES
    while high - low > 1e-7:  # by bisection, since SciPy's solvers are slow to import
        middle = (low + high) / 2
        low, high = (middle, high) if miss(middle) < 0 else (low, middle)
    return (low + high) / 2


def equivalent_long_term_rates(scenarios: Scenarios) -> dict[str, float | None]:
    """By sex, as a yearly fall in log rates; None without the ages from 65, or if none fits."""
    given = scenarios.coverage.given[:, PENSION_AGE]
    return {
        name: _equivalent_rate(_central(scenarios, sex), sex) if given[sex] else None
        for sex, name in enumerate(SEXES)
    }
