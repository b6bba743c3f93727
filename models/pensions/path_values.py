"""A measure on every path of a scenario set, one age at a time from the open group down.

One age of all years and paths fits in the processor's cache, which makes this several times
faster than `measure_of` on whole paths. The two give the same values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import AGES, OPEN_AGE, Array, Basis
from ..forecasting.scenarios import Scenarios
from ..life_tables.period import infant_ax, probability
from .discount import check_rate
from .measures import Measure, open_group_annuity, open_group_survival


@dataclass(frozen=True)
class Quantity:
    measure: Measure
    basis: Basis = "period"
    interest: float = 0.0

    @property
    def ageing(self) -> int:
        """The calendar years that pass with each year of age."""
        return int(self.basis == "cohort" and self.measure != "qx")


def _death_probability(mx: Array, sex: int, age: int) -> Array:
    if age == OPEN_AGE:
        return np.where(np.isnan(mx), mx, 1)
    if age == 0:
        return probability(mx, infant_ax(mx, sex))
    qx = mx * 0.5  # `probability`, in place and with the slow minimum only where it bites
    qx += 1
    np.divide(mx, qx, out=qx)
    return qx if qx.max() <= 1 else np.minimum(qx, 1, out=qx)


def descending_quantities(
    scenarios: Scenarios, sex: int, quantities: Sequence[Quantity], years: int | None = None
) -> Iterator[tuple[int, list[Array]]]:
    """Each age with every quantity's values by [year, path]. They share the work on the rates.

    A cohort quantity has `age` further years.
    """
    years = len(scenarios.years) if years is None else years
    discounts = [1 / (1 + check_rate(q.interest, "interest")) for q in quantities]
    ageing = max(q.ageing for q in quantities)
    measures = {q.measure for q in quantities}
    older = [np.empty(0)] * len(quantities)
    for age in range(OPEN_AGE, -1, -1):
        mx = scenarios.at_age(sex, age, years + ageing * age)
        qx = lived = px = _death_probability(mx, sex, age)
        if measures != {"qx"}:
            px = 1 - qx
        if "ex" in measures:
            lived = qx * (infant_ax(mx, sex) - 1 if age == 0 else -0.5)
            lived += 1
        values = []
        for quantity, discount, above in zip(quantities, discounts, older, strict=True):
            rows = slice(years + quantity.ageing * age)
            if quantity.measure == "qx":
                value = qx[rows]
            elif age == OPEN_AGE and quantity.measure == "ex":
                value = 1 / mx[rows]
            elif age == OPEN_AGE:
                value = open_group_annuity(open_group_survival(mx[rows]) * discount, age)
            elif quantity.measure == "ex":
                value = px[rows] * above[quantity.ageing :]
                value += lived[rows]
            else:
                value = px[rows] * discount
                value *= above[quantity.ageing :]
                value += 1
            values.append(value)
        yield age, (older := values)


def descending_ages(
    scenarios: Scenarios,
    sex: int,
    measure: Measure,
    basis: Basis = "period",
    interest: float = 0.0,
    years: int | None = None,
) -> Iterator[tuple[int, Array]]:
    """Each age with its values by [year, path]. A cohort measure has `age` further years."""
    quantities = [Quantity(measure, basis, interest)]
    for age, (values,) in descending_quantities(scenarios, sex, quantities, years):
        yield age, values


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
        for row in np.flatnonzero(chosen == age):
            values[row] = value[:years]
        if age == chosen.min():
            break
    return values.T
