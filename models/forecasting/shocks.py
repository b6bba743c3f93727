"""Take shock years out of the data that a model is fitted to, by either `shock_rule`."""

import itertools
from dataclasses import replace

import numpy as np

from ..contract import ShockParts
from ..memory import Memory
from ..mortality import Mortality
from .long_term import LONG_TERM_RATE, long_term_improvement

_SEPARATED: Memory[tuple[Mortality, ShockParts]] = Memory(64)


def _separate(data: Mortality, shock_years: tuple[int, ...]) -> tuple[Mortality, ShockParts]:
    from ..state_space.age_groups import by_age
    from ..state_space.estimation import estimate, gather_evidence
    from ..state_space.projection import passing_error
    from ..state_space.volatility import RECENT_YEARS

    recent = data.window(int(np.intersect1d(data.years, shock_years)[0]) - RECENT_YEARS)
    found = estimate(
        gather_evidence(recent, {}, shock_years, long_term_improvement(LONG_TERM_RATE))
    )
    to_ages = found.evidence.to_ages
    passing, lasting = by_age(found.passing, to_ages), by_age(found.lasting, to_ages)
    deaths = data.deaths.astype(float)
    deaths[:, -len(recent.years) :] *= np.exp(-passing - lasting).swapaxes(0, 1)
    parts = ShockParts(passing[-1], lasting[-1], by_age(passing_error(found).T, to_ages))
    return replace(data, deaths=deaths), parts


def separate_shocks(
    data: Mortality, shock_years: tuple[int, ...]
) -> tuple[Mortality, ShockParts | None]:
    """The deaths that there would have been without the shocks, and what is left of those.

    The state-space model splits each shock into its passing and lasting parts, from the
    population's own data up to its last year.
    """
    if not np.isin(data.years, shock_years).any():
        return data, None
    return _SEPARATED.recall([data], shock_years, lambda: _separate(data, shock_years))


def without_shocks(data: Mortality, shock_years: tuple[int, ...]) -> Mortality:
    """Drop shock years at either end, and interpolate log rates across those in between."""
    shock_free = data.years[~np.isin(data.years, shock_years)]
    if len(shock_free) == len(data.years):
        return data
    if len(shock_free) == 0:
        return data.window(last_year=data.first_year - 1)
    data = data.window(int(shock_free[0]), int(shock_free[-1]))
    deaths = data.deaths.copy()
    for before, after in itertools.pairwise(shock_free):
        if after - before == 1:
            continue
        start = np.log(data.smoothed_mx(int(before)))
        # The age pattern after the shock must not be pooled with the shock's own.
        usable = np.isin(data.years, shock_free) | (data.years > after)
        masked = np.where(usable[:, None], data.deaths, np.nan)
        recent = Mortality(data.population, data.years, masked, data.exposure)
        end = np.log(recent.window(int(before) - 4, int(after)).smoothed_mx(int(after)))
        for year in range(before + 1, after):
            share = (year - before) / (after - before)
            row = year - data.first_year
            deaths[:, row] = data.exposure[:, row] * np.exp((1 - share) * start + share * end)
    return replace(data, deaths=deaths)
