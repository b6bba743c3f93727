"""The survival of one life, year by year, on each path."""

import numpy as np

from ..axes import BASES, OPEN_AGE, Array, Basis
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from .measures import LIMITING_AGE, yearly_survival

DURATIONS = LIMITING_AGE + 2
"""Anniversaries 0, 1, ... of a lifeline. Even a newborn has died by the last."""

_LEAST_SURVIVAL = 1e-30  # keeps certain death finite, so that two years' hazards can be blended


def check_basis(basis: Basis) -> None:
    if basis not in BASES:
        raise InputError(f"basis is {basis!r}; choose period or cohort.")


def start_of(scenarios: Scenarios, year: float) -> float:
    """Years from the start of the forecast to `year`, which may have a fraction."""
    first, last = int(scenarios.years[0]), int(scenarios.years[-1])
    if not first <= year < last + 1:
        remedy = "end the fit earlier with --last-year" if year < first else "lengthen --horizon"
        raise InputError(
            f"The forecast for {scenarios.population} covers {first} to {last}, not "
            f"{int(year)}. Choose a date within it, or {remedy}."
        )
    return year - first


def yearly_hazards(
    scenarios: Scenarios, sex: int, basis: Basis, paths: slice, q_factor: float = 1.0
) -> Array:
    """-log p by [age, year, path], with every probability of death scaled by `q_factor`."""
    px = yearly_survival(scenarios.rates(sex, basis, paths).astype(np.float64), sex)
    if q_factor != 1:
        px = 1 - q_factor * (1 - px)
    return -np.log(np.maximum(px, _LEAST_SURVIVAL)).T


def cumulative_hazard(hazards: Array, age: int, start: float, basis: Basis) -> Array:
    """By [anniversary, path], for a life of exact `age` at `start`. Infinite past the last age.

    A cohort's year of age that begins within a calendar year blends that year with the next.
    """
    ages = np.minimum(np.arange(age, LIMITING_AGE), OPEN_AGE)
    row, fraction = int(start), start % 1
    if basis == "period":
        steps = hazards[ages, row]
    else:
        # The open group keeps the rate of the year in which it was entered, as in the life table.
        rows = row + ages - min(age, OPEN_AGE)
        steps = hazards[ages, rows]
        if fraction:
            steps += fraction * (hazards[ages, np.minimum(rows + 1, hazards.shape[1] - 1)] - steps)
    total = np.full((DURATIONS, hazards.shape[-1]), np.inf)
    total[0] = 0
    np.cumsum(steps, axis=0, out=total[1 : len(ages) + 1])
    return total
