"""q_x, life expectancy and the yearly annuity in advance, at every age of a table of rates."""

from typing import Literal

import numpy as np

from ..axes import Array, Basis
from ..life_tables.cohort import accumulate_cohort, cohort_life_expectancy
from ..life_tables.period import accumulate, death_probabilities, life_expectancy
from .discount import check_rate

Measure = Literal["qx", "ex", "annuity"]

LIMITING_AGE = 130
"""Lives in the open group go on dying at its rate, and are last paid at this age."""

# Few enough paths that a chunk's intermediate arrays stay in the processor's cache.
_CHUNK_PATHS = 32


def open_group_survival(mx: Array) -> Array:
    """As at any closed age. It makes the group's curtate expectancy 1 / m - 1 / 2."""
    return np.maximum((2 - mx) / (2 + mx), 0)


def open_group_annuity(discounted_survival: Array, age: int) -> Array:
    value = np.ones_like(discounted_survival)
    for _ in range(LIMITING_AGE - age):
        value = 1 + discounted_survival * value
    return value


def yearly_survival(mx: Array, sex: int | Array) -> Array:
    """The chance of living one more year, which for the open group is not 1 - q = 0."""
    px = death_probabilities(mx, sex)
    np.subtract(1, px, out=px)
    px[..., -1] = open_group_survival(mx[..., -1])
    return px


def annuity_due(mx: Array, sex: int | Array, basis: Basis, interest: float) -> Array:
    """The value of 1 a year in advance for life, from rates by [..., year, age]."""
    carry = yearly_survival(mx, sex)
    carry *= 1 / (1 + check_rate(interest, "interest"))
    flow = np.ones_like(carry)
    flow[..., -1] = open_group_annuity(carry[..., -1], mx.shape[-1] - 1)
    return (accumulate if basis == "period" else accumulate_cohort)(flow, carry)


def measure_of(
    mx: Array, sex: int | Array, measure: Measure, basis: Basis = "period", interest: float = 0.0
) -> Array:
    """A measure by [..., year, age]. Cohorts that outlive the rates are NaN."""
    if measure == "qx":
        return death_probabilities(mx, sex)
    if measure == "annuity":
        return annuity_due(mx, sex, basis, interest)
    return (life_expectancy if basis == "period" else cohort_life_expectancy)(mx, sex)


def path_chunks(paths: int, size: int = _CHUNK_PATHS) -> list[slice]:
    return [slice(start, start + size) for start in range(0, paths, size)]
