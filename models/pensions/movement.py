"""The change in a liability since the last valuation, one cause at a time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from ..bases.basis import MortalityBasis
from ..errors import InputError
from .cash_flows import YEARS
from .discount import discount_factors, rolled_forward
from .increases import Inflation
from .lifelines import Rates
from .membership import liabilities_of, member_movement
from .position import Position, Section


@dataclass(frozen=True, eq=False)
class Movement:
    steps: pl.DataFrame
    """`step`, its `amount`, and the `liability` after it, from `opening` to `closing`."""
    members: pl.DataFrame | None
    """The step `experience` by `cause`, if the members of the two dates share their ids."""


def _sections(of_rates: Position, of_terms: Position) -> list[Section]:
    rates = [replace(s, terms={}) for s in of_rates.sections if s.rates is not None]
    return rates + [replace(s, rates=None) for s in of_terms.sections if s.terms]


def _carried_forward(old: Position, new: Position) -> Position:
    """The new members on the old assumptions, with the curves that the old ones implied."""
    roll, inflation = partial(rolled_forward, years=new.year - old.year), old.benefits.inflation
    columns = {*new.members.table.columns, "category"}
    tranches = {name: part for name, part in old.benefits.tranches.items() if name in columns}
    return replace(
        old,
        members=new.members,
        discount=roll(old.discount),
        benefits=replace(
            old.benefits, inflation=inflation and inflation.moved(roll), tranches=tranches
        ),
        sections=[section for section in old.sections if section.where.keys() <= columns],
    )


def _mortality_steps(start: Position, new: Position) -> list[tuple[str, Position]]:
    end = replace(start, rates=new.rates, basis=new.basis, sections=_sections(new, start))
    if not all(isinstance(rates, MortalityBasis) for rates in (*start.all_rates, *new.all_rates)):
        return [("mortality", end)]
    earlier = {s.name: s.rates for s in start.sections if s.rates is not None}
    before = {s.rates: earlier.get(s.name) for s in new.sections}

    def improving_as_before(rates: Rates) -> Rates:
        old = before.get(rates) or start.rates
        assert isinstance(old, MortalityBasis)
        return replace(rates, improvement=old.improvement, trend_uncertainty=old.trend_uncertainty)

    tables = replace(end, basis=start.basis).with_rates(improving_as_before)
    return [("base_table", tables), ("improvement", end)]


def _with_new_indices(old: Inflation | None, new: Inflation | None) -> Inflation | None:
    """The old assumption, and the new one for an index that it lacked."""
    if old is None or new is None:
        return old or new
    curve = new.curve if old.curve is None else old.curve
    return replace(old, curve=curve, indices={**new.indices, **old.indices})


def _same_payments(one: Position, other: Position) -> bool:
    def terms(at: Position) -> list[object]:
        return [at.basis, *((p.rates, p.benefits, p.rows.tobytes()) for p in at.parts)]

    return terms(one) == terms(other)


def analyse_movement(
    old: Position, new: Position, paid: float | None = None, signed: float | None = None
) -> Movement:
    """As `explain_movement`, with what became of the members."""
    if old.members.valuation_date is None or new.members.valuation_date is None:
        raise InputError("To explain a change, give each of the two valuations its date.")
    if not 0 <= (elapsed := new.year - old.year) < YEARS:
        raise InputError(
            f"The last valuation is dated {old.members.valuation_date}, which is not before "
            f"{new.members.valuation_date}. Swap them."
        )
    flows = old.cash_flows()
    passed = np.clip(elapsed - np.arange(YEARS), 0, 1)
    present = flows.discounted(old.discount).mean(axis=1)
    opening, expected = present.sum(), passed @ flows.as_valued.mean(axis=1)
    remaining = (1 - passed) @ present / discount_factors(old.discount, 0, elapsed)[0]
    with_interest = remaining + expected
    levels = {"opening": opening} if signed is None else {"opening": signed, "restatement": opening}
    levels["interest"] = with_interest
    levels["payments"] = with_interest - (expected if paid is None else paid)

    carried = last = _carried_forward(old, new)
    flows, each = liabilities_of(carried)
    levels["experience"] = each.sum()
    inflation = _with_new_indices(carried.benefits.inflation, new.benefits.inflation)
    on_new_terms = replace(new, benefits=replace(new.benefits, inflation=inflation))
    steps = [*_mortality_steps(carried, new), ("benefits", on_new_terms), ("inflation", new)]
    for name, position in steps:
        if not _same_payments(position, last):
            flows = position.cash_flows()
        levels[name], last = flows.value(carried.discount).mean(), position
    levels["discount_rate"] = flows.value(new.discount).mean()

    after = np.array(list(levels.values()))
    table = {
        "step": [*levels, "closing"],
        "amount": [*np.diff(after, prepend=0), after[-1]],
        "liability": [*after, after[-1]],
    }
    causes = member_movement(old, carried, each, remaining, remaining - levels["payments"])
    return Movement(pl.DataFrame(table), causes)


def explain_movement(
    old: Position, new: Position, paid: float | None = None, signed: float | None = None
) -> pl.DataFrame:
    """`step`, its `amount`, and the `liability` after it, from `opening` to `closing`.

    `paid` is what the scheme paid between the two dates; by default, what was expected. `signed`
    is the liability that was reported then. The step `restatement` leads from it to that of `old`.
    """
    return analyse_movement(old, new, paid, signed).steps
