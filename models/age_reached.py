"""Deaths by the age reached in the year, which is the year less the year of birth.

Those who reach x in a year die aged x, after their birthday, or aged x - 1, before it. So

    D_x = (1 - u_x) R_x + u_(x+1) R_(x+1)

where R counts by age reached, D by age last birthday, and u_x is the share of R_x that dies before
the birthday: the upper Lexis triangle of age x - 1. Arrays are by [sex, year, age].
"""

import numpy as np

from .axes import Array

_TELLING_AGES = np.arange(80, 99)
_FEWEST_CELLS, _FEWEST_DEATHS, _YEARS_TOGETHER = 15, 5, 5
LARGEST_MISFIT_RATIO = 0.35
"""Below this, the deaths are by age reached. By age last birthday the ratio is about 2 or more."""


def by_last_birthday(reached: Array, *, are_deaths: bool = True) -> Array:
    """Half of each count is of the age before. Nothing moves out of the ages that are given."""
    upper = np.nan_to_num(reached) / 2
    upper[..., 0] = 0
    upper[..., 1:][np.isnan(reached[..., :-1])] = 0
    if are_deaths:
        # Most who die in the year after their birth are infants. Those aged 1 are about as many as
        # in the triangle that follows, which is a little over half of the next cohort's deaths.
        aged_one = np.fmin(reached[..., 1] / 2, 0.7 * reached[..., 2])
        upper[..., 1] = np.where(upper[..., 1] > 0, reached[..., 1] - aged_one, 0)
    return reached - upper + np.roll(upper, -1, axis=-1)


def _ratio(fall: Array, if_reached: Array, if_completed: Array) -> float:
    """The least over any few years in a row, since a census upsets the fall in its own year."""
    known = np.isfinite(fall + if_reached + if_completed) & (if_reached >= _FEWEST_DEATHS)
    squares = np.array([(fall - deaths) ** 2 for deaths in (if_reached, if_completed)])
    by_year = np.where(known, squares / np.maximum(if_reached, 1), 0).sum(axis=(1, 3))
    has_cells, cells = known.any(axis=(0, 2)), known.sum(axis=(0, 2))
    if cells.sum() < _FEWEST_CELLS:
        return np.inf
    window = np.ones(min(_YEARS_TOGETHER, has_cells.sum()))
    reached, completed, count = (
        np.convolve(sums[has_cells], window, "valid") for sums in (*by_year, cells)
    )
    ratios = (reached + 1e-3 * count) / (completed + 1e-3 * count)
    return float(ratios[count >= _FEWEST_CELLS].min(initial=np.inf))


def misfit_ratio_of_head_counts(deaths: Array, start: Array, end: Array) -> float:
    """How badly age reached explains each old cohort's fall over a year, against age last birthday.

    Few migrate at those ages, so by age reached the deaths equal the fall, cohort by cohort.
    """
    x = _TELLING_AGES
    fall = start[..., x - 1] - end[..., x]
    return _ratio(fall, deaths[..., x], (deaths[..., x - 1] + deaths[..., x]) / 2)


def misfit_ratio_of_exposure(deaths: Array, exposure: Array) -> float:
    """The same, from one year's exposure to the next."""
    x = _TELLING_AGES[:-1]

    def along_cohorts(died: Array) -> Array:
        return (died[:, :-1, x] + died[:, 1:, x + 1]) / 2

    fall = exposure[:, :-1, x] - exposure[:, 1:, x + 1]
    converted = (deaths + np.roll(deaths, -1, axis=-1)) / 2
    return _ratio(fall, along_cohorts(converted), along_cohorts(deaths))
