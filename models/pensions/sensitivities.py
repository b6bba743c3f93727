"""The sensitivities and life expectancies that a sponsor's accounts disclose."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ..axes import SEXES, Array, Basis
from ..errors import InputError
from .breakdown import Breakdown
from .cash_flows import YEARS, CashFlows, Scheme
from .discount import Discount, YieldCurve, discount_factors, shifted
from .increases import Inflation
from .lifelines import CONVERGENCE_YEARS, Lifelines, Rates, Stress, expectancy
from .members import Benefits

RATE_STEP = 0.005
BASIS_POINT = 0.0001
KEY_TERMS = (1, 2, 5, 10, 15, 20, 25, 30, 40, 50)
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


def _longer_lives(scheme: Scheme, centre: Rates, year: float, age: int, gain: float) -> Stress:
    """The factors on each sex's mortality that add `gain` years to its life expectancy."""
    from scipy.optimize import brentq

    lines, factors = Lifelines(centre, year, scheme.basis, youngest=age), [1.0, 1.0]
    for sex in {sex for sex, _ in scheme.lives}:
        retires = any((point.sex, point.role) == (sex, "pensioner") for point in scheme.points)
        role = "pensioner" if retires else "spouse"
        total = lines.cumulative(sex, age, role)[:, 0]
        target = expectancy(total) + gain
        if not expectancy(100 * total) < target < expectancy(total / 100):
            raise InputError("No change in mortality gives that life expectancy.")
        root = brentq(lambda k, t=total, e=target: expectancy(k * t) - e, 0.01, 100)
        factors[sex] = float(np.asarray(root))
    return Stress(force_factors=(factors[0], factors[1]))


def _mortality_stresses(
    parts: Sequence[tuple[Scheme, Rates]], year: float
) -> Iterator[tuple[str, str, list[Stress]]]:
    age = max(DISCLOSED_AGE, min(point.age for scheme, _ in parts for point in scheme.points))
    for gain in (1, -1):
        with suppress(InputError):
            stresses = [_longer_lives(*part, year, age, gain) for part in parts]
            yield "life_expectancy", f"{gain:+g} year at age {age}", stresses
    for step in (LONG_TERM_STEP, -LONG_TERM_STEP) if parts[0][0].basis == "cohort" else ():
        change = f"{step:+.2%} a year, in full after {CONVERGENCE_YEARS} years"
        yield "long_term_rate", change, [Stress(long_term_rate=step)] * len(parts)


def assumption_sensitivities(
    parts: Sequence[tuple[Scheme, Rates]],
    flows: CashFlows,
    year: float,
    discount: Discount,
    inflation: Inflation | None,
    liability_with: Callable[[Inflation], float],
) -> pl.DataFrame:
    """Each part comes with its central rates, on which a change in mortality is measured.

    That is then scaled to the best estimate.
    """
    best, rows = float(flows.value(discount).mean()), []
    for step in (RATE_STEP, -RATE_STEP):
        with suppress(InputError):  # the rate would leave its range
            value = float(flows.value(shifted(discount, step)).mean())
            rows.append(("discount_rate", f"{step:+.1%} a year", value))
    for step in (RATE_STEP, -RATE_STEP):
        with suppress(InputError):
            if inflation is not None:
                value = liability_with(inflation.moved(partial(shifted, change=step)))
                rows.append(("inflation", f"{step:+.1%} a year", value))

    def central_value(stresses: Sequence[Stress]) -> float:
        runs = zip(parts, stresses, strict=True)
        return sum(s.run(rates, year, stress)[0].value(discount)[0] for (s, rates), stress in runs)

    unstressed = central_value([Stress()] * len(parts))
    for assumption, change, stresses in _mortality_stresses(parts, year):
        rows.append((assumption, change, float(best * central_value(stresses) / (unstressed or 1))))
    schema = {"assumption": pl.String, "change": pl.String, "liability": pl.Float64}
    effect = pl.col("liability") - best
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(
        effect=effect, share=effect / best if best else pl.lit(None, pl.Float64)
    )


def sensitivity_table(
    scheme: Scheme,
    flows: CashFlows,
    centre: Rates,
    year: float,
    discount: Discount,
    benefits: Benefits,
    liability_with: Callable[[Benefits], float],
) -> pl.DataFrame:
    """`assumption_sensitivities` of members who are all on the same rates and terms."""
    return assumption_sensitivities(
        [(scheme, centre)],
        flows,
        year,
        discount,
        benefits.inflation if benefits.follows_inflation else None,
        lambda moved: liability_with(replace(benefits, inflation=moved)),
    )


def _key_rate_step(times: Array, term: int) -> Array:
    """A basis point at the term, which falls in a line to nothing at the key terms beside it."""
    return BASIS_POINT * np.interp(times, KEY_TERMS, np.equal(KEY_TERMS, term))


def _raised_at(curve: Discount, term: int) -> YieldCurve:
    times = np.arange(1.0, YEARS + 2)
    spot = discount_factors(curve, len(times))[1:] ** (-1 / times) - 1
    return YieldCurve(tuple(times.tolist()), tuple((spot + _key_rate_step(times, term)).tolist()))


def term_sensitivities(
    discounting: pl.DataFrame, inflation: Inflation | None, breakdown: Breakdown
) -> pl.DataFrame:
    """The rise in the liability if spot rates about one term rise by 0.01% (Ho 1992)."""
    later = discounting.filter(pl.col("time") > 0)
    times, payments, factors = later.select("time", "payment", "discount_factor").to_numpy().T
    rows = []
    for term in KEY_TERMS:
        raised = (factors ** (-1 / times) + _key_rate_step(times, term)) ** -times
        linked = 0.0
        if inflation is not None:
            moved = inflation.moved(partial(_raised_at, term=term))
            linked = breakdown.inflation_effect(inflation, moved)
        rows.append((term, float(payments @ (raised - factors)), linked))
    schema = {"term": pl.Int32, "discount_rate": pl.Float64, "inflation": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
