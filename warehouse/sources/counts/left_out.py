"""Rows that a table leaves out because nobody died, or nobody was there."""

import numpy as np
from scipy.ndimage import convolve1d

from ....models.age_groups import NO_GROUP, Grouped
from ....models.axes import AGES, Array
from ....models.count_table import NO_ROW
from ....models.life_tables.ungrouping import TYPICAL_RATES
from .schedules import Schedules

MOST_EXPECTED_DEATHS = 15
"""With more expected, a run of ages without deaths is chance less than once in a million."""
FEW_LIVES = 25
_LOWEST_LEVEL = 0.25


def _run_sums(gaps: Array, values: Array) -> Array:
    """At each age of a gap, the sum of `values` over the gap's run of ages."""
    starts = np.maximum.accumulate(np.where(gaps, 0, AGES + 1), axis=-1)
    return Grouped(values, np.where(gaps, starts, NO_GROUP)).summed(values)


def _per_age(counts: Schedules) -> Array:
    return np.nan_to_num(counts.counts.shared_as(np.ones(counts.marked.shape)))


def _inside(covered: Array) -> Array:
    """By [sex, 1, age]: from the first to the last age that any year has."""
    ever = np.asarray(covered.any(axis=1, keepdims=True))
    return np.maximum.accumulate(ever, -1) & np.maximum.accumulate(ever[..., ::-1], -1)[..., ::-1]


def between_known_ages(values: Array) -> Array:
    """Fill [sex, year, age] gaps by straight lines. Nobody is left after the last known age."""
    filled = values.copy()
    for sex, year in np.argwhere(np.isfinite(values).any(-1)):
        known = np.isfinite(values[sex, year])
        filled[sex, year] = np.interp(AGES, AGES[known], values[sex, year, known], right=0)
    return filled


def with_lives_between(exposure: Schedules, deaths: Schedules) -> Schedules:
    """Where only rows with deaths were kept, exposure went with the rest. Interpolate it."""
    gaps = ~(exposure.covered | exposure.marked | deaths.covered | deaths.marked)
    gaps &= _inside(exposure.covered) & exposure.covered.any(-1, keepdims=True)
    if not gaps.any() or deaths.counts.totals[deaths.covered].min(initial=np.inf) != 1:
        return exposure
    lived = between_known_ages(np.where(exposure.covered, _per_age(exposure), np.nan))
    return exposure.filled(gaps & (lived > 0), lived, NO_ROW)


def with_nobody_there(exposure: Schedules) -> Schedules:
    """An age without a row, beside ages that hold only a few, holds nobody."""
    gaps = ~exposure.covered & ~exposure.marked & _inside(exposure.covered)
    gaps &= exposure.covered.any(-1, keepdims=True)
    beside = convolve1d(_per_age(exposure), [1, 0, 1], mode="constant")
    return exposure.filled(gaps & (_run_sums(gaps, beside) < FEW_LIVES), 0, NO_ROW)


def with_nobody_dead(deaths: Schedules, exposure: Schedules, *, only_if_nobody: bool) -> Schedules:
    """An age with exposure and no row of deaths has none, if few are to be expected."""
    lived = _per_age(exposure)
    in_years = deaths.has_rows[:, None] & deaths.covered.any(axis=(1, 2), keepdims=True)
    is_empty = ~deaths.covered & exposure.covered & (lived == 0)
    deaths = deaths.filled(is_empty & deaths.covered.any(-1, keepdims=True), 0, "")
    gaps = ~deaths.covered & ~deaths.marked & exposure.covered & in_years
    if only_if_nobody or not gaps.any():
        return deaths
    died, at_risk = (
        convolve1d((values * in_years).sum(1, keepdims=True)[..., 1:], np.ones(5), mode="nearest")
        for values in (_per_age(deaths), lived)
    )
    rates = np.pad(died / np.maximum(at_risk, 1), ((0, 0), (0, 0), (1, 0)))
    infants = _per_age(deaths)[..., 0].sum(1) / np.maximum((lived * in_years)[..., 0].sum(1), 1)
    rates[:, 0, 0] = infants
    expected = lived * np.maximum(rates, _LOWEST_LEVEL * TYPICAL_RATES)
    # Ages that no year has a row for are judged over all years, as they may not be in the table.
    never = gaps & ~_inside(deaths.covered)
    in_all = _run_sums(never.max(1, keepdims=True), (expected * never).sum(1, keepdims=True))
    is_chance = np.where(never, in_all, _run_sums(gaps & ~never, expected)) < MOST_EXPECTED_DEATHS
    return deaths.filled(gaps & is_chance, 0, NO_ROW)
