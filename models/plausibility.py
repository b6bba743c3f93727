"""Whether deaths and exposures can belong together. Arrays are [sex, year, age]."""

import numpy as np

from .axes import AGES, Array

OLDEST_AGES = 80
"""From this age, a small population's exposure may be zero and its rates above 1."""
MOST_DEATHS_WITHOUT_EXPOSURE = 10
OLD_AGE = 85
OLD_AGE_RATES = (0.04, 0.9)
"""The death rate at 85 and over varies least between populations: about 0.1 to 0.4 in HMD."""
STANDARD_ERRORS = 4
COHORT_AGES = range(40, 90)
FEWEST_DEATHS = 5
FEWEST_COHORT_CELLS = 5
ROUGHNESS_STEP = 5
LARGEST_ROUGHNESS = 0.012
LARGEST_GAP = 0.06
LARGEST_SCATTER = 0.016
LARGEST_TERRITORY_JUMP = 0.04


def deaths_without_exposure(deaths: Array, exposure: Array) -> Array:
    unlikely = (AGES < OLDEST_AGES) | (deaths > MOST_DEATHS_WITHOUT_EXPOSURE)
    return np.where((exposure == 0) & unlikely, deaths, 0)


def crude_rate(deaths: Array, exposure: Array) -> Array:
    """By [sex, year]. Above 1, the two are swapped or the exposure is in thousands."""
    return np.nansum(deaths, -1) / np.maximum(np.nansum(exposure, -1), 1e-9)


def old_age_rate(deaths: Array, exposure: Array) -> Array:
    """By [sex, year], moved towards a usual rate as far as chance could explain."""
    known = np.isfinite(deaths + exposure)
    first_age = OLD_AGE if known[..., OLD_AGE:].any() else OLD_AGE - 1  # a table may stop at 84
    died, lived = (np.where(known, c, 0)[..., first_age:].sum(-1) for c in (deaths, exposure))
    root, margin = np.sqrt(np.maximum(died, 0)), STANDARD_ERRORS / 2
    lived = np.where(lived > 0, lived, np.nan)
    return np.clip(0.2, np.maximum(root - margin, 0) ** 2 / lived, (root + margin) ** 2 / lived)


def _died_and_lost(deaths: Array, exposure: Array) -> tuple[Array, Array]:
    """From one year to the next: the deaths of each cohort aged 80 to 89, and its shrinking."""
    young, old = np.s_[:, :-1, 80:89], np.s_[:, 1:, 81:90]
    return (deaths[young] + deaths[old]) / 2, exposure[young] - exposure[old]


def accounting_scatter(deaths: Array, exposure: Array) -> float:
    """How much the accounting gap differs between a year's cohorts.

    Deaths that are all too few or too many by one factor leave it as it was.
    """
    died, lost = _died_and_lost(deaths, exposure)
    years = (np.isfinite(lost) & (died > 0)).all(-1)
    if not years.any():
        return 0.0
    gap = np.log(np.maximum(lost[years], 1e-9) / died[years])
    # A cohort that grew while its members died is as far out as can be.
    distance = np.where(lost[years] > 0, np.abs(gap - np.median(gap, -1, keepdims=True)), 1)
    return float(np.median(distance))


def accounting_gap(deaths: Array, exposure: Array) -> float:
    """Typical |log| of a year's deaths over the shrinking of its cohorts, at ages 80 to 89.

    Few migrate at those ages, so the two agree when both come from the same population.
    """
    died, lost = (by_cohort.sum(-1) for by_cohort in _died_and_lost(deaths, exposure))
    usable = (died > 0) & np.isfinite(lost)
    if not usable.any():
        return 0.0
    return float(np.median(np.abs(np.log(np.maximum(lost[usable], 1e-9) / died[usable]))))


def cohort_concavity(deaths: Array, exposure: Array, step: int = 1) -> tuple[Array, Array]:
    """How far each cohort's log rate lies from the mean of its two neighbours', with its error.

    The concavity of Cairns, Blake, Dowd and Kessler (2016), less each age's own, averaged along
    the cohort. Both are by [sex, year, age] and constant along cohorts; NaN outside the ages used.
    """
    died = np.where((deaths >= FEWEST_DEATHS) & (exposure > 0), deaths, np.nan)
    log_rate = np.log(died / exposure)
    younger, own, older = (np.array(COHORT_AGES) + shift for shift in (-step, 0, step))
    concavity = log_rate[..., own] - (log_rate[..., younger] + log_rate[..., older]) / 2
    variance = 1 / died[..., own] + (1 / died[..., younger] + 1 / died[..., older]) / 4
    weight = np.nan_to_num(1 / variance)
    concavity = np.nan_to_num(concavity)
    concavity -= (weight * concavity).sum(1, keepdims=True) / (weight.sum(1, keepdims=True) + 1e-12)
    cohort = np.arange(deaths.shape[1])[:, None] + np.arange(len(COHORT_AGES))[::-1]
    mean, error = np.full((2, *deaths.shape), np.nan)
    for sex, (c, w) in enumerate(zip(concavity, weight, strict=True)):
        total, summed, cells = (np.bincount(cohort.ravel(), v.ravel()) for v in (w, w * c, w > 0))
        total[cells < FEWEST_COHORT_CELLS] = np.nan
        mean[sex][:, COHORT_AGES] = (summed / total)[cohort]
        error[sex][:, COHORT_AGES] = total[cohort] ** -0.5
    return mean, error


def cohort_roughness(deaths: Array, exposure: Array) -> float:
    """The typical cohort's concavity beyond chance. Two birth histories make it large."""
    mean, error = cohort_concavity(deaths, exposure, ROUGHNESS_STEP)
    excess = (np.abs(mean) - error)[np.isfinite(mean)]
    return float(np.median(excess)) if excess.size else 0.0


def mismatch(deaths: Array, exposure: Array) -> float:
    """Above 1 when both the accounting and the cohorts say that the populations differ."""
    roughness = cohort_roughness(deaths, exposure) / LARGEST_ROUGHNESS
    scatter = accounting_scatter(deaths, exposure) / LARGEST_SCATTER
    return max(0.0, min(roughness, scatter, accounting_gap(deaths, exposure) / LARGEST_GAP))


def territory_jumps(before: Array, after: Array, deaths: Array) -> tuple[Array, Array]:
    """By year: a score that is above 1 at a break in territory, and the change beyond deaths.

    `after` is a year later than `before`. Migration moves the young, and wars kill them. When a
    border moves, the cohorts aged 20 to 59 and those aged 60 and over change alike.
    """
    before, after, deaths = (np.nansum(c, 0) for c in (before, after, deaths))
    known = (before[:, 0] > 0) & (after[:, 0] > 0) & deaths.any(-1)
    jumps, bounds = [], []
    for first, end in ((20, 60), (60, len(AGES) + 1)):
        had = before[:, first - 1 : end - 1].sum(-1) + 1
        jump = np.log((after[:, first:end].sum(-1) + deaths[:, first:end].sum(-1) + 1) / had)
        usual = np.median(jump[known]) if known.sum() >= 3 else 0
        jumps.append(np.where(known, jump - usual, 0))
        bounds.append(LARGEST_TERRITORY_JUMP + STANDARD_ERRORS / np.sqrt(had))
    growth = np.log((after.sum(-1) + 1) / (before.sum(-1) + 1))
    scores = np.array([*jumps, 2 * growth]) / np.array([*bounds, bounds[0]])
    agree = (scores > 0).all(0) | (scores < 0).all(0)
    return np.where(agree, np.abs(scores).min(0), 0), np.expm1(jumps[1])
