"""The rates and factors from which any member's pension can be valued again by hand."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from ..axes import OPEN_AGE, SEXES, Array
from ..bases.basis import MortalityBasis, Role
from ..errors import InputError
from .accruals import increases_of
from .cash_flows import YEARS
from .discount import discount_factors
from .increases import Increase, Linked, log_index
from .lifelines import DURATIONS, Lifelines, Rates
from .measures import path_chunks
from .members import Benefits, Members, Tranche
from .position import Position
from .schedules import member_rows, schedules
from .sensitivities import DISCLOSED_AGE

_ADULT = 20
_EXAMPLE_PENSION = 10_000.0
_PATHS_AT_A_TIME = 100


def _named_rates(at: Position) -> dict[Rates, str]:
    """What each table's name starts with, if the members are on several."""
    names: dict[Rates, str] = {}
    for number, part in enumerate(at.parts, 1):
        name = part.name or part.population or "others"
        names.setdefault(part.rates, f"{name} {number}" if name in names.values() else name)
    return {rates: f"{name} " if len(names) > 1 else "" for rates, name in names.items()}


def _roles(rates: Rates) -> Iterator[tuple[str, Role]]:
    yield "pensioners", "pensioner"
    if isinstance(rates, MortalityBasis) and rates.before_retirement is not None:
        yield "before retirement", "before_retirement"
    if isinstance(rates, MortalityBasis) and rates.spouses is not None:
        yield "spouses", "spouse"


def _mean_survival(at: Position, rates: Rates, role: Role, youngest: int) -> dict[tuple, Array]:
    """By anniversary, for each sex and age that the table covers."""
    survival: dict[tuple, Array] = {}
    for paths in path_chunks(rates.paths, _PATHS_AT_A_TIME):
        lines = Lifelines(rates, at.year, at.basis, paths, youngest=youngest)
        for sex, age in np.ndindex(len(SEXES), OPEN_AGE + 1):
            with suppress(InputError):
                if age >= youngest:
                    alive = np.exp(-lines.cumulative(sex, age, role)).sum(axis=1) / rates.paths
                    survival[SEXES[sex], age] = survival.get((SEXES[sex], age), 0) + alive
    return survival


def cohort_rates(at: Position) -> pl.DataFrame:
    """For each `table`, `sex` and `age` now, the chance of dying in each year from now.

    They are the rates of the mean survival over the paths, so they give a life's mean value.
    """
    has_children = any(age < _ADULT for part in at.parts for _, age in part.scheme.lives)
    lives, curves = [], []
    for rates, prefix in _named_rates(at).items():
        for name, role in _roles(rates):
            survival = _mean_survival(at, rates, role, 0 if has_children else _ADULT)
            lives += [(prefix + name, *life) for life in survival]
            curves += survival.values()
    alive = np.reshape(curves, (-1, DURATIONS))
    with np.errstate(invalid="ignore"):
        qx = np.where(alive[:, :-1] > 1e-25, 1 - alive[:, 1:] / alive[:, :-1], np.nan)
    years = {str(int(at.year) + t): q for t, q in enumerate(qx.T) if np.isfinite(q).any()}
    labels = pl.DataFrame(lives, schema=["table", "sex", "age"], orient="row")
    return labels.hstack(pl.DataFrame(years).fill_nan(None))


def _increase_name(increase: Increase) -> str:
    return str(increase) if isinstance(increase, Linked) else f"{100 * increase:g}%"


def _specimen(at: Position, sex: str, age: int, pension: float) -> Members:
    table = {"sex": [sex], "age": [age], "pension": [pension], "guarantee_left": [0]}
    return Members(pl.DataFrame(table), at.members.valuation_date)


def _only_rising_by(benefits: Benefits, escalation: Increase) -> Benefits:
    return replace(benefits, escalation=escalation, tranches={})


def _escalations(at: Position) -> dict[str, Benefits]:
    """Terms with each kind of increase in payment that the scheme has."""
    kinds = {}
    for benefits in dict.fromkeys(part.benefits for part in at.parts):
        month = f", in month {benefits.increase_month}" if benefits.increase_month else ""
        for tranche in (*benefits.tranches.values(), Tranche()):
            rise = increases_of(tranche, benefits)[1]
            name = f"in payment: {_increase_name(rise)}{month}"
            kinds.setdefault(name, _only_rising_by(benefits, rise))
    return kinds


def yearly_factors(at: Position) -> pl.DataFrame:
    """Discount factors for each year's start and end, and what a pension of 1 now has grown to."""
    columns = {
        "year": int(at.year) + np.arange(YEARS),
        "discount_at_start": discount_factors(at.discount, YEARS - 1, 0.0),
        "discount_at_end": discount_factors(at.discount, YEARS - 1, 1.0),
    }
    newborn = _specimen(at, SEXES[0], 0, 1.0)
    for name, benefits in _escalations(at).items():
        (schedule,) = schedules(member_rows(newborn, benefits), benefits, by_deferral=False)
        columns[name] = schedule.pensions[0]
    for benefits in dict.fromkeys(part.benefits for part in at.parts):
        for tranche in (*benefits.tranches.values(), Tranche()):
            rise = increases_of(tranche, benefits)[0]
            index = np.exp(log_index(rise, benefits.inflation, YEARS - 1))
            columns[f"before payment: {_increase_name(rise)}"] = index
    return pl.DataFrame(columns)


def example_annuity(at: Position, rates: pl.DataFrame) -> pl.DataFrame:
    """One row: a pensioner who is no member, and the `value` that the valuation would give."""
    part, tables = at.parts[0], rates["table"].unique(maintain_order=True)
    lives = rates.filter(table=tables[0])
    life = lives.sort((pl.col("age") - DISCLOSED_AGE).abs(), pl.col("sex") != "male")
    sex, age = life["sex"][0], life["age"][0]
    increase, benefits = next(iter(_escalations(at).items()))
    own = replace(part.rates, factors=()) if isinstance(part.rates, MortalityBasis) else part.rates
    members = _specimen(at, sex, age, _EXAMPLE_PENSION)
    alone = Position(members, own, at.discount, benefits, at.basis)
    flows = alone.parts[0].scheme.cash_flows(own, at.year)
    spouses = tables[0].removesuffix("pensioners") + "spouses"
    has_own_table = len(rates.filter(table=spouses, sex=sex, age=age)) > 0
    example = {
        "table": tables[0],
        "sex": sex,
        "age": age,
        "pension": _EXAMPLE_PENSION,
        "increase": increase,
        "spouse_table": spouses if has_own_table else tables[0],
        "early_share": benefits.shares[0],
        "value": float(flows.value(at.discount).mean()),
    }
    return pl.DataFrame([example])


def annuity_workings(at: Position) -> dict[str, pl.DataFrame]:
    """The tables by their names in the auditor's workbook. They hold nothing of any member."""
    rates = cohort_rates(at)
    if rates.is_empty():
        return {}
    return {
        "cohort_qx": rates,
        "factors": yearly_factors(at),
        "annuity": example_annuity(at, rates),
    }
