"""Move paths so that their median follows an official projection's period figures.

Death probabilities are used where there are any. Otherwise life expectancy is, at birth and at
65. Between the years given, the figures are interpolated. Before the first, the change grows
linearly from nothing at the origin. After the last it stays as it is, so that improvements are
again the model's, or the long-term rate.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..axes import AGES, OPEN_AGE, SEXES, Array
from ..coverage import Coverage
from ..errors import InputError
from ..life_tables.period import death_rates, life_expectancy
from .long_term import long_term_improvement

if TYPE_CHECKING:
    import polars as pl

PENSION_AGE = 65
# How a change in log rates is spread over age. It spares the oldest, whose rates hardly move.
_ALL_AGES = long_term_improvement(1.0)
# With e65 already met, e0 is met by a change that fades out between 45 and 65.
_BELOW_PENSION_AGE = np.interp(AGES, (45, PENSION_AGE), (1, 0))
_PATTERNS = (_ALL_AGES, _BELOW_PENSION_AGE)
_LARGEST_CHANGE = 8.0
_LARGEST_MISS = 0.05


@dataclass(frozen=True, eq=False)
class Figures:
    """One sex's figures of one measure, by [forecast year, age], NaN where there is none."""

    measure: str
    values: Array


def _midpoints(figures: "pl.DataFrame") -> Array:
    """A figure for several years is centred on the start of its `year`, half a year early."""
    years = figures["year"].to_numpy()
    return years - 0.5 * (figures["span"].to_numpy() > 1) if "span" in figures else years


def _yearly_figures(rows: "pl.DataFrame", years: Array, label: str) -> Figures:
    """Each age's figures at `years`, from the rows of one sex."""
    usable = {
        "qx": rows.filter(rows["age"] < OPEN_AGE, rows["value"] != 1, measure="qx"),
        "ex": rows.filter(rows["age"].is_in([0, PENSION_AGE]), measure="ex"),
    }
    for measure, figures in usable.items():
        if figures.select("year", "age").is_duplicated().any():
            raise InputError(f"{label} has two figures for one year and age. Name one projection.")
        upper = 1 if measure == "qx" else OPEN_AGE + 20
        if not figures["value"].is_between(0, upper, closed="none").all():
            raise InputError(f"{label} has {measure} outside 0 to {upper}. Check its units.")
        values = np.full((len(years), len(AGES)), np.nan)
        for (age,), series in figures.sort("year").group_by("age"):
            at = _midpoints(series)
            covered = (years >= at[0]) & (years <= max(at[-1], np.ceil(at[0])))
            values[covered, int(age)] = np.interp(years[covered], at, series["value"].to_numpy())
        if (figures["year"] >= years[0]).any():
            return Figures(measure, values)
    raise InputError(
        f"{label} has no period qx, e0 or e65 after {years[0] - 1} to centre on. "
        "Name another projection in centre_on, or set an earlier --last-year."
    )


def _match_probabilities(log_mx: Array, qx: Array, sex: int) -> Array:
    """Ages without a figure change as the nearest ages with one."""
    target = np.log(death_rates(qx, sex, np.nan))
    change = np.full(qx.shape, np.nan)
    for year in np.flatnonzero(np.isfinite(target).any(-1)):
        known = np.isfinite(target[year])
        gap = target[year] - np.median(log_mx[:, year], axis=0)
        change[year] = np.interp(AGES, AGES[known], gap[known])
    return change


def _solve_shift(centre: Array, pattern: Array, target: Array, sex: int, age: int) -> Array:
    """Bisect for each year's multiple of `pattern` that gives the target life expectancy."""
    shift, step = np.zeros((len(centre), 1)), _LARGEST_CHANGE
    for _ in range(22):
        step /= 2
        reached = life_expectancy(np.exp(centre + shift * pattern), sex)[:, age]
        shift += np.where(reached > target, step, -step)[:, None]
    return shift * pattern


def _match_expectancies(log_mx: Array, ex: Array, sex: int, label: str) -> Array:
    ages = [age for age in (PENSION_AGE, 0) if np.isfinite(ex[:, age]).any()]
    years = np.flatnonzero(np.isfinite(ex[:, ages]).all(-1))
    change = np.full(ex.shape, np.nan)
    if not ages or len(years) == 0:
        return change
    wanted = ex[years][:, ages]
    centre = np.stack([np.median(log_mx[:, year], axis=0) for year in years]).astype(float)
    # The median of e0 is not quite the e0 of median rates, so the aim is corrected by the miss.
    aim, miss = wanted.copy(), np.zeros_like(wanted)
    for _ in range(3):
        moved = np.zeros_like(centre)
        for column, (age, pattern) in enumerate(zip(ages, _PATTERNS, strict=False)):
            moved += _solve_shift(centre + moved, pattern, aim[:, column], sex, age)
        change[years] = moved
        for row, year in enumerate(years):
            reached = life_expectancy(np.exp(log_mx[:, year] + moved[row].astype(np.float32)), sex)
            miss[row] = wanted[row] - np.median(reached[:, ages], axis=0)
        aim += miss
    if not np.abs(miss).max() < _LARGEST_MISS:
        raise InputError(
            f"{label} has life expectancies that no shift of the model's rates reaches. "
            "Check the figures, or centre on a projection that gives qx."
        )
    return change


def centring_change(log_mx: Array, origin: int, official: "pl.DataFrame", name: str) -> Array:
    """By [sex, year, age], for log rates by [path, sex, year, age] that start at the origin."""
    steps = np.arange(log_mx.shape[2])
    change = np.zeros(log_mx.shape[1:])
    for sex, first_age in Coverage.of(log_mx[0, :, :1]).spans.items():
        word = SEXES[sex]
        label = f"{name}, for {word}s,"
        rows = official.filter(sex=word, basis="period").drop_nulls("value")
        rows = rows.filter(rows["age"] >= first_age)
        figures, future = _yearly_figures(rows, origin + steps[1:], label), log_mx[:, sex, 1:]
        if figures.measure == "qx":
            change[sex, 1:] = _match_probabilities(future, figures.values, sex)
        else:
            change[sex, 1:] = _match_expectancies(future, figures.values, sex, label)
        known = np.isfinite(change[sex, :, 0])
        if known.sum() == 1:
            raise InputError(f"{label} starts after {origin + steps[-1]}. Lengthen the horizon.")
        for age in AGES:
            change[sex, :, age] = np.interp(steps, steps[known], change[sex, known, age])
    return change
