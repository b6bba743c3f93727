"""Old-age rates: mu = a e^(bz) / (1 + a e^(bz)), z = x + 0.5 - 80, by Poisson likelihood."""

import numpy as np
from scipy.special import expit, logit

from ..axes import AGES, Array

FIRST_FITTED_AGE = 80
LAST_SWITCH_AGE = 95
FEW_DEATHS = 100
# Where a year holds too few old deaths to show a slope, the slope is held at a typical value.
TYPICAL_SLOPE = 0.11
SLOPE_RANGE = (0.0, 0.5)
FEWEST_DEATHS_FOR_SLOPE = 10


def _score_fit(deaths: Array, exposure: Array, z: Array, free_slope: Array) -> tuple[Array, Array]:
    """Fisher scoring. Each schedule stops by itself, so none depends on its neighbours."""
    crude = np.maximum(deaths.sum(-1), 0.5) / np.maximum(exposure.sum(-1), 1)
    mean_z = (exposure * z).sum(-1) / np.maximum(exposure.sum(-1), 1e-9)
    slope = np.full(crude.shape, TYPICAL_SLOPE)
    level = logit(np.minimum(crude, 0.8)) - slope * mean_z
    active = (deaths.sum(-1) > 0) & (crude < 0.8)
    for _ in range(200):
        mu = expit(level[..., None] + slope[..., None] * z)
        score = (deaths - exposure * mu) * (1 - mu)
        weight = exposure * mu * (1 - mu) ** 2
        total = weight.sum(-1) + 1e-12
        centre = (weight * z).sum(-1) / total
        centred = z - centre[..., None]
        slope_step = (score * centred).sum(-1) / ((weight * centred**2).sum(-1) + 1e-12)
        slope_step = np.where(free_slope, np.clip(slope_step, -0.05, 0.05), 0)
        slope_step = np.clip(slope + slope_step, *SLOPE_RANGE) - slope
        level_step = np.clip(score.sum(-1) / total - centre * slope_step, -0.5, 0.5)
        slope = slope + active * slope_step
        level = level + active * level_step
        active &= np.maximum(np.abs(level_step), np.abs(slope_step)) > 1e-10
        if not active.any():
            break
    return level, slope


def kannisto_rates(deaths: Array, exposure: Array, first_age: int = FIRST_FITTED_AGE) -> Array:
    """The curve at all ages, fitted to ages `first_age` and over of each [..., age] schedule."""
    z = AGES + 0.5 - FIRST_FITTED_AGE
    at_risk = (exposure > 0) & np.isfinite(deaths)
    old_deaths = np.where(at_risk, deaths, 0)[..., first_age:]
    old_exposure = np.where(at_risk, exposure, 0)[..., first_age:]
    free_slope = old_deaths.sum(-1) >= FEWEST_DEATHS_FOR_SLOPE
    level, slope = _score_fit(old_deaths, old_exposure, z[first_age:], free_slope)
    return expit(level[..., None] + slope[..., None] * z)


def switch_age(deaths: Array) -> Array:
    """For each year, the first age in 80 to 95 at which either sex has few deaths."""
    few: Array = ~(deaths[..., FIRST_FITTED_AGE : LAST_SWITCH_AGE + 1].min(axis=0) > FEW_DEATHS)
    few[..., -1] = True
    return FIRST_FITTED_AGE + few.argmax(axis=-1)


def life_table_rates(deaths: Array, exposure: Array, given: Array | None = None) -> Array:
    """Rates by [sex, year, age]: observed below the switch age and Kannisto's from it.

    An age without exposure takes its rate from the neighbouring ages. A year with a missing
    count below the switch age is NaN throughout. So are the cells that `given[sex, age]` rules out.
    """
    if given is not None and not given.all():
        sexes, cells = given.any(-1), given[:, None]
        mx = np.full(deaths.shape, np.nan)
        mx[sexes] = life_table_rates(*(np.where(cells, c, 0)[sexes] for c in (deaths, exposure)))
        return np.where(cells, mx, np.nan)
    fitted = switch_age(deaths)[..., None] <= AGES
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = np.where(exposure > 0, deaths / exposure, np.nan)
    mx = np.where(fitted, kannisto_rates(deaths, exposure), observed)
    missing = (np.isnan(deaths + exposure) & ~fitted).any(-1) | ~(exposure > 0).any(-1)
    mx[missing] = np.nan
    for sex, year in np.argwhere(np.isnan(mx).any(-1) & ~missing):
        known = np.isfinite(mx[sex, year])
        mx[sex, year] = np.interp(AGES, AGES[known], mx[sex, year, known])
    return mx
