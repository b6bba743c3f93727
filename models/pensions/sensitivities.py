"""The sensitivities and life expectancies that a sponsor's accounts disclose."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from ..axes import SEXES, Basis
from ..errors import InputError
from .cash_flows import CashFlows, Scheme
from .discount import Discount, shifted
from .lifelines import CONVERGENCE_YEARS, Lifelines, Rates, Stress, expectancy
from .members import Benefits

RATE_STEP = 0.005
LONG_TERM_STEP = 0.0025
DISCLOSED_AGE = 65
YEARS_TO_A_LATER_RETIREMENT = 20


def life_expectancies(centre: Rates, year: float, basis: Basis = "cohort") -> pl.DataFrame:
    """Of those who are 65 now, and of those who will be in 20 years, where the rates allow."""
    rows = []
    for wait in (0, YEARS_TO_A_LATER_RETIREMENT):
        lines = Lifelines(centre, year + wait * (basis == "cohort"), basis, youngest=DISCLOSED_AGE)
        for s, sex in enumerate(SEXES):
            with suppress(InputError):
                years = float(expectancy(lines.cumulative(s, DISCLOSED_AGE))[0])
                rows.append((sex, DISCLOSED_AGE - wait, DISCLOSED_AGE, years))
    schema = {"sex": pl.String, "age_now": pl.Int32, "age": pl.Int32, "ex": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _longer_lives(scheme: Scheme, centre: Rates, year: float, gain: float) -> tuple[Stress, str]:
    """The factors on each sex's mortality that add `gain` years to its life expectancy."""
    from scipy.optimize import brentq

    age = max(DISCLOSED_AGE, min(point.age for point in scheme.points))
    lines, factors = Lifelines(centre, year, scheme.basis, youngest=age), [1.0, 1.0]
    for sex in {sex for sex, _ in scheme.lives}:
        role = "pensioner" if any(point.sex == sex for point in scheme.points) else "spouse"
        total = lines.cumulative(sex, age, role)[:, 0]
        target = expectancy(total) + gain
        if not expectancy(100 * total) < target < expectancy(total / 100):
            raise InputError("No change in mortality gives that life expectancy.")
        root = brentq(lambda k, t=total, e=target: expectancy(k * t) - e, 0.01, 100)
        factors[sex] = float(np.asarray(root))
    return Stress(force_factors=(factors[0], factors[1])), f"{gain:+g} year at age {age}"


def _mortality_stresses(
    scheme: Scheme, centre: Rates, year: float
) -> Iterator[tuple[str, str, Stress]]:
    for gain in (1, -1):
        with suppress(InputError):
            stress, change = _longer_lives(scheme, centre, year, gain)
            yield "life_expectancy", change, stress
    for step in (LONG_TERM_STEP, -LONG_TERM_STEP) if scheme.basis == "cohort" else ():
        change = f"{step:+.2%} a year, in full after {CONVERGENCE_YEARS} years"
        yield "long_term_rate", change, Stress(long_term_rate=step)


def sensitivity_table(
    scheme: Scheme,
    flows: CashFlows,
    centre: Rates,
    year: float,
    discount: Discount,
    benefits: Benefits,
    liability_with: Callable[[Benefits], float],
) -> pl.DataFrame:
    """A change in mortality is measured on the central path, and scaled to the best estimate."""
    best, rows = float(flows.value(discount).mean()), []
    for step in (RATE_STEP, -RATE_STEP):
        with suppress(InputError):  # the rate would leave its range
            value = float(flows.value(shifted(discount, step)).mean())
            rows.append(("discount_rate", f"{step:+.1%} a year", value))
    if benefits.inflation is not None and benefits.follows_inflation:
        for step in (RATE_STEP, -RATE_STEP):
            with suppress(InputError):
                moved = replace(benefits.inflation, curve=shifted(benefits.inflation.curve, step))
                value = liability_with(replace(benefits, inflation=moved))
                rows.append(("inflation", f"{step:+.1%} a year", value))
    unstressed = scheme.run(centre, year)[0].value(discount)[0]
    for assumption, change, stress in _mortality_stresses(scheme, centre, year):
        stressed = scheme.run(centre, year, stress)[0].value(discount)[0]
        rows.append((assumption, change, float(best * stressed / (unstressed or 1))))
    schema = {"assumption": pl.String, "change": pl.String, "liability": pl.Float64}
    effect = pl.col("liability") - best
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(
        effect=effect, share=effect / best if best else pl.lit(None, pl.Float64)
    )
