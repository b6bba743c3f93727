"""A measure on every path of a scenario set, one age at a time from the open group down.

One age of all years and paths fits in the processor's cache, which makes this several times
faster than `measure_of` on whole paths. The two give the same values.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..axes import AGES, OPEN_AGE, Array, Basis
from ..forecasting.scenarios import Scenarios
from ..life_tables.period import infant_ax, probability
from .discount import check_rate
from .measures import Measure, open_group_annuity, open_group_survival


def _death_probability(mx: Array, sex: int, age: int) -> tuple[Array, Array | float]:
    """q, and the mean time lived in the year by those who die."""
    ax = infant_ax(mx, sex) if age == 0 else 0.5
    return (np.ones_like(mx) if age == OPEN_AGE else probability(mx, ax)), ax


def descending_ages(
    scenarios: Scenarios,
    sex: int,
    measure: Measure,
    basis: Basis = "period",
    interest: float = 0.0,
    years: int | None = None,
) -> Iterator[tuple[int, Array]]:
    """Each age with its values by [year, path]. A cohort measure has `age` further years."""
    years = len(scenarios.years) if years is None else years
    ageing = int(basis == "cohort" and measure != "qx")
    discount = 1 / (1 + check_rate(interest, "interest"))
    value = np.empty(0)
    for age in range(OPEN_AGE, -1, -1):
        mx = scenarios.at_age(sex, age, years + ageing * age)
        qx, ax = _death_probability(mx, sex, age)
        if measure == "qx":
            value = qx
        elif age == OPEN_AGE:
            value = (
                1 / mx
                if measure == "ex"
                else open_group_annuity(open_group_survival(mx) * discount, age)
            )
        elif measure == "ex":
            value = (1 - (1 - ax) * qx) + (1 - qx) * value[ageing:]
        else:
            value = 1 + (1 - qx) * discount * value[ageing:]
        yield age, value


def path_values(
    scenarios: Scenarios,
    sex: int,
    measure: Measure,
    basis: Basis = "period",
    interest: float = 0.0,
    *,
    years: int | None = None,
    ages: Sequence[int] | Array | None = None,
) -> Array:
    """A measure by [path, year, age], for the first `years` years, with paths contiguous."""
    years = len(scenarios.years) if years is None else years
    chosen = AGES if ages is None else AGES[np.asarray(ages)]
    values = np.empty((len(chosen), years, scenarios.paths), dtype=scenarios.mx.dtype)
    for age, value in descending_ages(scenarios, sex, measure, basis, interest, years):
        values[chosen == age] = value[:years]
        if age == chosen.min():
            break
    return values.T
