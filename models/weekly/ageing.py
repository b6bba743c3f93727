"""Exposures of a year that has no population estimate yet, by ageing the year before.

    E(x + 1, t + 1) = E(x, t) exp(-(m(x, t) + m(x + 1, t + 1)) / 2) g(x)

g is the factor that made this true of the last observed years, which is mostly net migration.
Births stay as they were.
"""

import numpy as np

from ..axes import Array
from ..mortality import Mortality

MIGRATION_YEARS = 3
_PRIOR_PERSON_YEARS = 200
"""Keeps g near 1 at ages that few reach."""


def _survivors(exposure: Array, mx: Array, next_mx: Array) -> Array:
    """By [..., age]. The youngest age is carried over."""
    left = exposure * np.exp(-mx / 2)
    aged = np.concatenate([left[..., :1], left[..., :-1]], axis=-1)
    aged[..., -1] += left[..., -1]
    return aged * np.exp(-next_mx / 2)


def migration(data: Mortality) -> Array:
    """g by [sex, age reached]."""
    recent = data.window(data.last_year - MIGRATION_YEARS)
    expected = _survivors(recent.exposure[:, :-1], recent.mx[:, :-1], recent.mx[:, 1:])
    found = np.where(np.isnan(expected), np.nan, recent.exposure[:, 1:])
    expected = np.where(np.isnan(found), np.nan, expected)
    return (np.nansum(found, 1) + _PRIOR_PERSON_YEARS) / (
        np.nansum(expected, 1) + _PRIOR_PERSON_YEARS
    )


def age_forward(exposure: Array, mx: Array, next_mx: Array, factor: Array) -> Array:
    """Next year's exposure by [sex, age]; NaN where this year's is."""
    aged = _survivors(exposure, mx, next_mx) * factor
    aged[:, 0] = np.nan
    return np.where(np.isnan(aged), exposure, aged)
