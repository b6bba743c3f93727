"""A price, restated as the discount rate or the life expectancy at which it would be fair.

A `centre` is the covered members on central rates.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import polars as pl

from ..axes import SEXES
from ..errors import InputError
from .lifelines import Lifelines, Stress, expectancy
from .position import Position
from .sensitivities import DISCLOSED_AGE

_WIDEST_SPREAD, _WIDEST_LOG_FACTOR = 0.08, 3.0


def _root(gap: Callable[[float], float], reach: float) -> float | None:
    """Of a falling function, within `reach` of zero."""
    from scipy.optimize import brentq

    direction = 1 if gap(0) > 0 else -1
    for end in direction * reach / np.array([8, 2, 1]):
        if direction * gap(end) <= 0:
            return float(np.asarray(brentq(gap, 0, end, xtol=1e-7)))
    return None


def implied_spread(discounting: pl.DataFrame, premium: float) -> float | None:
    """What must be added to every spot rate for a valuation's payments to be worth the premium."""
    time, payment, factor = discounting.select("time", "payment", "discount_factor").to_numpy().T
    growth = factor ** (-1 / np.where(time > 0, time, 1))
    return _root(lambda s: float(payment @ (growth + s) ** -time) - premium, _WIDEST_SPREAD)


def implied_mortality(centre: Position, loading: float) -> float | None:
    """The factor on every life's force of mortality that raises the value by the loading."""

    @cache
    def value(log_factor: float) -> float:
        stress = Stress(force_factors=(np.exp(log_factor),) * 2)
        return float(centre.cash_flows(stress).value(centre.discount).mean())

    target = value(0) * (1 + loading)
    root = _root(lambda log_factor: value(log_factor) - target, _WIDEST_LOG_FACTOR)
    return None if root is None else float(np.exp(root))


def life_expectancy_at_65(centre: Position, factor: float = 1.0) -> float | None:
    """The mean, by pension, over the members' sexes, tables and ratings. None if 65 is untabled."""
    years = 0.0
    for part in centre.parts:
        lines = Lifelines(part.rates, centre.year, centre.basis, youngest=DISCLOSED_AGE)
        for (sex,), members in part.members.table.group_by("sex"):
            try:
                hazard = lines.cumulative(SEXES.index(sex), DISCLOSED_AGE)
            except InputError:
                return None
            ratings = members["multiplier"].fill_null(1).round(2).to_numpy()
            distinct, which = np.unique(ratings, return_inverse=True)
            years += expectancy(hazard * factor * distinct)[which] @ members["pension"].to_numpy()
    return float(years / centre.members.table["pension"].to_numpy().sum())
