"""The pension age at which each birth cohort fares as the cohort that is retiring now."""

from itertools import islice

import numpy as np
import polars as pl

from ..axes import OPEN_AGE, Array
from ..both_sexes import tabulated_sexes
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from .path_values import descending_ages
from .summaries import summary_frame

ADULT_AGE = 20
"""Where adult life starts, as in the UK's reviews of the State Pension age."""
RULES = ("constant_years", "constant_share")
REFERENCE_AGES = (40, 90)


def _crossing(values: Array, target: Array, ages: Array, first: Array) -> Array:
    """The age, by [cohort, path], at which falling [age, cohort, path] values meet the target.

    `first` is each cohort's first row that lies in the forecast. Below it, the line through
    the first two is extended.
    """
    above = np.zeros(values.shape[1:], dtype=np.int8)
    for row, at_age in enumerate(values):
        known = np.searchsorted(-first, -row)  # later cohorts have earlier first rows
        above[known:] += (at_age[known:] >= target).view(np.int8)
    below = np.clip(first[:, None] + above - 1, first[:, None], len(ages) - 2)
    low, high = (np.take_along_axis(values, (below + i)[None], 0)[0] for i in (0, 1))
    return ages[below] + (low - target) / np.maximum(low - high, 1e-9)


def pension_ages(scenarios: Scenarios, sex: int, reference_age: int) -> dict[str, Array]:
    """For each rule, by [path, cohort]. Cohort 0 reaches `reference_age` as the forecast starts."""
    ages = np.arange(max(ADULT_AGE + 1, scenarios.coverage.spans[sex]), OPEN_AGE + 1)
    reference = reference_age - ages[0]
    cohorts = np.arange(len(scenarios.years))
    first = np.maximum(reference - cohorts, 0)
    retired = np.empty((len(ages), len(cohorts), scenarios.paths), dtype=scenarios.mx.dtype)
    for age, ex in islice(descending_ages(scenarios, sex, "ex", "cohort"), len(ages)):
        rows = np.maximum(cohorts + age - reference_age, 0)
        ex.take(rows, axis=0, out=retired[age - ages[0]], mode="clip")
    by_years = _crossing(retired, retired[reference, 0], ages, first)
    share = retired  # in place, to keep to one large array
    for age, years in zip(ages.tolist(), share, strict=True):
        years /= years + (age - ADULT_AGE)
    by_share = _crossing(share, share[reference, 0], ages, first)
    return dict(zip(RULES, (by_years.T, by_share.T), strict=True))


def pension_age_table(scenarios: Scenarios, reference_age: int = 65) -> pl.DataFrame:
    """By sex, rule and year of birth.

    `constant_years` keeps cohort life expectancy at the pension age unchanged, and
    `constant_share` keeps its share of the expected adult life of those who reach that age.
    """
    low, high = REFERENCE_AGES
    if not low <= reference_age <= high or reference_age != int(reference_age):
        raise InputError(
            f"The reference age is {reference_age:g}; give a whole number from {low} to {high}."
        )
    axes = {"birth_year": scenarios.years - reference_age}
    sexes = {s: i for s, (i, age) in tabulated_sexes(scenarios).items() if age <= reference_age}
    if not sexes:
        return summary_frame(np.zeros((1, len(scenarios.years))), axes, sex="", rule="").clear()
    return pl.concat(
        summary_frame(values, axes, sex=sex, rule=rule)
        for sex, index in sexes.items()
        for rule, values in pension_ages(scenarios, index, int(reference_age)).items()
    )
