"""Lee and Miller (2001): Lee-Carter with k(t) refitted to e0, from the last observed rates.

log m(x, t) = a(x) + b(x) k(t), where each year's k gives that year's life expectancy at birth.

Lee, R. and Miller, T. (2001). Evaluating the performance of the Lee-Carter method for forecasting
    mortality. Demography 38(4), 537-549.

>>> result = farr.forecast(data, "SYNTH_NORTH", "lee_miller", first_year=1970)
"""

from dataclasses import replace

import numpy as np

from ..axes import BY_SEX_AND_YEAR, Array
from ..contract import JumpOff, Model, ModelSettings, Training
from ..life_tables.period import life_expectancy
from ..partial import for_either_sex
from .decomposition import Factor, decompose
from .lee_carter import FactorFit, walk_factor

_NUDGE = 1e-3


class LeeMillerSettings(ModelSettings):
    jump_off: JumpOff = "observed"
    """Rates that paths start from: the last year's as observed, smoothed over age, or fitted."""

    drift_uncertainty: bool = True
    """Let each path draw its own drift from the estimate's sampling distribution."""


def match_expectancy(factor: Factor, e0: Array) -> Factor:
    """Newton's method on e0 by [sex, year]. A year with no solution keeps its first index."""
    index, gap = factor.index, np.zeros_like(factor.index)
    for _ in range(30):
        rates = np.exp(factor.values(np.stack([index, index + _NUDGE])))
        fitted, nudged = life_expectancy(rates, BY_SEX_AND_YEAR)[..., 0]
        gap = e0 - fitted
        if np.abs(gap).max() < 1e-8:
            break
        slope = (nudged - fitted) / _NUDGE
        index = index + np.clip(gap / np.where(slope == 0, np.inf, slope), -20, 20)
    return replace(factor, index=np.where(np.abs(gap) < 1e-5, index, factor.index))


def fit(data: Training, settings: LeeMillerSettings) -> FactorFit:
    factor = match_expectancy(decompose(data.target.log_mx), data.target.ex[..., 0])
    return walk_factor(factor, data, settings.drift_uncertainty)


MODEL = for_either_sex(
    Model(
        "lee_miller",
        "Lee-Carter with its index refitted to life expectancy (Lee and Miller 2001)",
        LeeMillerSettings,
        fit,
    ),
    needs_all_ages=True,
)
