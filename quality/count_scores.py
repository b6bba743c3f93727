"""Expected deaths, shocks and revisions. A score above 1 is an anomaly."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve

from ..models.axes import Array
from ..models.plausibility import FEWEST_DEATHS, STANDARD_ERRORS

SMALLEST_SHOCK = 0.07
SHOCK_STANDARD_ERRORS = 3.5
BASELINE_YEARS = 5
TREND_YEARS = 15
LARGEST_REVISION = 0.05
SMALLEST_REVISED_COUNT = np.array([20, 200])
"""Deaths and person-years by which a count must also change."""
_ROUNDING = 0.02
LARGEST_HEAPING = 0.06
_FEWEST_ROUND_AGES = 5
ADULT_AGES = slice(20, 80)
LARGEST_SEX_RATIO = 1.1
"""Women's adult mortality over men's. It is seldom above 1, and is about 0.6 today."""


def expected_deaths(deaths: Array, exposure: Array) -> Array:
    """By [sex, year, age], at the rate of the five years and three ages around each cell."""
    known = np.isfinite(deaths + exposure)
    counts = np.where(known, np.stack([deaths, exposure]), 0)
    around = convolve(counts, np.ones((1, 1, 5, 3)), mode="constant")
    # Rates fall too steeply after birth for one age to speak for the next.
    around[..., :2] = convolve(counts[..., :2], np.ones((1, 1, 5, 1)), mode="constant")
    died, lived = np.maximum(around - counts, 0)
    return exposure * died / np.maximum(lived, 1)


def _padded(values: Array, before: int, after: int) -> Array:
    return np.pad(values, (before, after), constant_values=np.nan)


def _row_medians(rows: Array) -> Array:
    return np.nanmedian(rows, axis=1)


def _shocks_of_one_sex(deaths: Array, exposure: Array) -> tuple[Array, Array]:
    if len(deaths) < 2:
        return np.zeros(1), np.zeros(1)
    shared = np.minimum(exposure[1:], exposure[:-1])
    rates = deaths / np.maximum(exposure, 1e-9)
    later, earlier = ((shared * part).sum(-1) + 0.5 for part in (rates[1:], rates[:-1]))
    steps = np.log(later / earlier)
    level = np.concatenate([[0], np.cumsum(steps)])
    # Row by row, for each year after the first: the steps around it, and the levels before it.
    near = sliding_window_view(_padded(steps, TREND_YEARS - 1, TREND_YEARS), 2 * TREND_YEARS)
    near = near[: len(steps)]
    past = sliding_window_view(_padded(level, BASELINE_YEARS - 1, 0), BASELINE_YEARS)[:-1]
    drift = _row_medians(near)[:, None]
    usual_step = 1.4826 * _row_medians(np.abs(near - drift))
    baseline = past + drift * np.arange(BASELINE_YEARS, 0, -1)
    # A fall counts only below every recent year, or each recovery would be a shock too.
    rise, fall = level[1:] - _row_medians(baseline), level[1:] - np.nanmin(baseline, axis=1)
    excess = np.where(rise > 0, rise, np.minimum(fall, 0))
    noise = np.maximum(usual_step / np.sqrt(2), 1 / np.sqrt(earlier))
    score = np.abs(excess) / np.maximum(SMALLEST_SHOCK, SHOCK_STANDARD_ERRORS * noise)
    return np.append(0, score), np.append(0, np.expm1(excess))


def mortality_shocks(deaths: Array, exposure: Array) -> tuple[Array, Array]:
    """By [sex, year]: the score, and age-standardised mortality's excess over earlier years."""
    score, excess = np.zeros(deaths.shape[:2]), np.zeros(deaths.shape[:2])
    known = np.isfinite(deaths + exposure)
    for sex, (died, lived) in enumerate(zip(*np.where(known, [deaths, exposure], 0), strict=True)):
        if (given := lived.any(-1)).any():
            score[sex, given], excess[sex, given] = _shocks_of_one_sex(died[given], lived[given])
    return score, excess


def sex_ratios(deaths: Array, exposure: Array) -> tuple[Array, Array]:
    """By year: whether women's mortality is above men's beyond chance, and the ratio of the two.

    The ratio is Mantel and Haenszel's, over the adult ages. Few deaths in a year are enough if all
    years together show the same.
    """
    known = np.isfinite(deaths + exposure).all(0)
    died, lived = np.where(known, [deaths, exposure], 0)[..., ADULT_AGES]
    women, men = (died * lived[::-1] / np.maximum(lived.sum(0), 1e-9)).sum(-1) + 1e-9

    def is_beyond_chance(women: Array, men: Array) -> Array:
        error = np.sqrt(0.5 / women + 0.5 / men)
        return np.log(women / men) > np.maximum(STANDARD_ERRORS * error, np.log(LARGEST_SEX_RATIO))

    in_all_years = is_beyond_chance(women.sum(), men.sum())
    return is_beyond_chance(women, men) | (in_all_years & (women > men)), women / men


def total_gaps(values: Array) -> Array:
    """By [measure, year, age]: how far the sexes are from their total, if beyond rounding."""
    gap = np.nan_to_num(np.abs(values[:, 0] + values[:, 1] - values[:, 2]))
    whole_exposures = not np.nan_to_num(values[1] % 1).any()
    rounding = np.array([_ROUNDING, 1 if whole_exposures else _ROUNDING])[:, None, None]
    return np.where(gap > rounding + 1e-6 * values[:, 2], gap, 0)


def revisions(now: Array, before: Array) -> Array:
    """By [measure, sex, year, age]."""
    allowed = np.maximum(LARGEST_REVISION * before, SMALLEST_REVISED_COUNT[:, None, None, None])
    return np.nan_to_num(np.abs(now - before) / allowed)


def age_heaping(counts: Array) -> tuple[Array, Array]:
    """By [..., age]: the score, and by how much the typical round age exceeds its neighbours.

    The median passes over a large or small cohort. Ages that end in 0 are also judged alone.
    """
    scores = []
    for step in (5, 10):
        ages = np.arange(30, 91, step)
        below, own, above = (counts[..., ages + shift] for shift in (-1, 0, 1))
        usable = np.minimum(below, above) >= FEWEST_DEATHS
        excess = np.where(
            usable, np.log((own + 0.5) / np.sqrt((below + 0.5) * (above + 0.5))), np.nan
        )
        known = np.isfinite(excess)
        enough = known.sum(-1, keepdims=True) >= _FEWEST_ROUND_AGES
        typical = np.nanmedian(np.where(enough, excess, 0), -1)
        error = (
            1.25 * np.sqrt(np.where(known, 1.5 / below, 0).sum(-1)) / np.maximum(known.sum(-1), 1)
        )
        scores.append([typical / (LARGEST_HEAPING + STANDARD_ERRORS * error), np.expm1(typical)])
    fives, tens = np.array(scores)
    score, excess = np.where(fives[0] >= tens[0], fives, tens)
    return score, excess
