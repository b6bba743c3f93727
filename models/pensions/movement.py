"""The change in a liability since the last valuation, one cause at a time."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..axes import Basis
from ..bases.basis import MortalityBasis
from ..errors import InputError
from .cash_flows import YEARS, CashFlows, Scheme, changes_on_retiring
from .discount import Discount, discount_factors, rolled_forward
from .lifelines import Rates, default_year
from .members import Benefits, Members


@dataclass(frozen=True, eq=False)
class Position:
    """All that decides a liability."""

    members: Members
    rates: Rates
    discount: Discount
    benefits: Benefits
    basis: Basis = "cohort"

    @property
    def year(self) -> float:
        return self.members.valuation_year or float(default_year(self.rates))

    def cash_flows(self) -> CashFlows:
        scheme = Scheme.of(self.members, self.benefits, self.basis, changes_on_retiring(self.rates))
        return scheme.cash_flows(self.rates, self.year)


def _carried_forward(old: Position, new: Position) -> Position:
    """The new members on the old assumptions, with the curves that the old ones implied."""
    elapsed, inflation = new.year - old.year, old.benefits.inflation
    if inflation is not None:
        inflation = replace(inflation, curve=rolled_forward(inflation.curve, elapsed))
    columns = new.members.table.columns
    tranches = {name: part for name, part in old.benefits.tranches.items() if name in columns}
    return replace(
        old,
        members=new.members,
        discount=rolled_forward(old.discount, elapsed),
        benefits=replace(old.benefits, inflation=inflation, tranches=tranches),
    )


def _mortality_steps(start: Position, new: Position) -> list[tuple[str, Position]]:
    old_rates, new_rates = start.rates, new.rates
    end = replace(start, rates=new_rates, basis=new.basis)
    if isinstance(old_rates, MortalityBasis) and isinstance(new_rates, MortalityBasis):
        tables = replace(
            new_rates,
            improvement=old_rates.improvement,
            trend_uncertainty=old_rates.trend_uncertainty,
        )
        return [("base_table", replace(start, rates=tables)), ("improvement", end)]
    return [("mortality", end)]


def explain_movement(old: Position, new: Position, paid: float | None = None) -> pl.DataFrame:
    """`step`, its `amount`, and the `liability` after it, from `opening` to `closing`.

    `paid` is what the scheme paid between the two dates; by default, what was expected.
    """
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
    levels = {
        "opening": opening,
        "interest": with_interest,
        "payments": with_interest - (expected if paid is None else paid),
    }

    carried = _carried_forward(old, new)
    steps = [("experience", carried), *_mortality_steps(carried, new)]
    inflation = carried.benefits.inflation or new.benefits.inflation
    steps.append(
        ("benefits", replace(steps[-1][1], benefits=replace(new.benefits, inflation=inflation)))
    )
    steps.append(("inflation", replace(steps[-1][1], benefits=new.benefits)))
    last = None
    for name, position in steps:
        if (
            last is None
            or position.rates is not last.rates
            or position.benefits != last.benefits
            or position.basis != last.basis
        ):
            flows = position.cash_flows()
        levels[name], last = flows.value(carried.discount).mean(), position
    levels["discount_rate"] = flows.value(new.discount).mean()

    after = np.array(list(levels.values()))
    return pl.DataFrame(
        {
            "step": [*levels, "closing"],
            "amount": [*np.diff(after, prepend=0), after[-1]],
            "liability": [*after, after[-1]],
        }
    )
