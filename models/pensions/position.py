"""All that decides a liability, and the parts in which its members share rates and terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from ..axes import Array, Basis
from ..bases.basis import MortalityBasis
from ..bases.rating import rating
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from .cash_flows import CashFlows, Scheme, changes_on_retiring, total_flows
from .discount import Discount
from .lifelines import Rates, Stress, default_year
from .members import RANGES, Benefits, Members
from .selection import Where, described, selected


@dataclass(frozen=True, eq=False)
class Section:
    """Members who have rates or terms of their own. Of two sections, the later prevails.

    Example:
        >>> import farr
        >>> salary = farr.Linked(margin=0.01)
        >>> actives = farr.Section({"category": "active"}, terms={"revaluation": salary})
    """

    where: Where
    rates: Rates | None = None
    terms: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Benefits` that differ. An increase holds for every tranche."""
    name: str = ""

    def applied(self, benefits: Benefits) -> Benefits:
        overridden = dict.fromkeys(self.terms.keys() & {"escalation", "revaluation"})
        tranches = {name: replace(part, **overridden) for name, part in benefits.tranches.items()}
        tranches |= self.terms.get("tranches", {})
        return replace(benefits, **{**self.terms, "tranches": tranches})


def forecast_of(rates: Rates) -> Scenarios | None:
    """The paths that the rates follow, if any."""
    if isinstance(rates, Scenarios):
        return rates
    return rates.trend_uncertainty and rates.trend_uncertainty.scenarios


@dataclass(frozen=True, eq=False)
class Part:
    """Members who are all on the same rates and terms."""

    name: str
    rows: Array
    """Their places among all the members."""
    members: Members
    """Their `multiplier` includes the basis's rating factors."""
    rates: Rates
    benefits: Benefits
    basis: Basis = "cohort"

    @property
    def population(self) -> str | None:
        forecast = forecast_of(self.rates)
        return forecast and forecast.population

    @cached_property
    def scheme(self) -> Scheme:
        return Scheme.of(self.members, self.benefits, self.basis, changes_on_retiring(self.rates))


def _rated(members: Members, rows: Array, rates: Rates) -> Members:
    table = members.table if len(rows) == len(members) else members.table[rows]
    if isinstance(rates, MortalityBasis) and rates.factors:
        factors = pl.Series(rating(described(members)[rows], rates.factors))
        rated = (pl.col("multiplier").fill_null(1) * factors).clip(*RANGES["multiplier"])
        table = table.with_columns(multiplier=rated)
    return members if table is members.table else replace(members, table=table)


@dataclass(frozen=True, eq=False)
class Position:
    """`rates` and `benefits` hold for every member, except where one of the `sections` says not."""

    members: Members
    rates: Rates
    discount: Discount
    benefits: Benefits
    basis: Basis = "cohort"
    sections: Sequence[Section] = ()

    @property
    def all_rates(self) -> list[Rates]:
        own = (section.rates for section in self.sections if section.rates is not None)
        return list(dict.fromkeys([self.rates, *own]))

    @property
    def year(self) -> float:
        """Without a date, the first year that all the rates cover."""
        return self.members.valuation_year or float(max(map(default_year, self.all_rates)))

    @property
    def paths(self) -> int:
        """Path n of every population is the same world, so all must have equally many."""
        counts = {f.paths: f.population for f in filter(None, map(forecast_of, self.all_rates))}
        if len(counts) > 1:
            told = " and ".join(f"{code} has {count:,}" for count, code in counts.items())
            raise InputError(
                f"The forecasts must have the same number of paths, but {told}. Make them in one "
                "`farr run`."
            )
        return next(iter(counts), max(rates.paths for rates in self.all_rates))

    def _on_common_paths(self, rates: Rates) -> Rates:
        if isinstance(rates, MortalityBasis) and rates.paths not in (1, self.paths):
            return replace(rates, level_paths=self.paths)
        return rates

    @cached_property
    def parts(self) -> list[Part]:
        """Each member is in one of them."""
        count = len(self.members)
        kinds, which = np.zeros((1, 0), dtype=bool), np.zeros(count, dtype=int)
        if self.sections:
            met = np.column_stack([selected(self.members, s.where) for s in self.sections])
            kinds, which = np.unique(met, axis=0, return_inverse=True)
        alike: dict[tuple[Rates, Benefits], list[int]] = {}
        for kind, meets in enumerate(kinds):
            rates, benefits = self.rates, self.benefits
            for section in compress(self.sections, meets):
                rates, benefits = section.rates or rates, section.applied(benefits)
            alike.setdefault((rates, benefits), []).append(kind)
        parts = []
        for (rates, benefits), own in alike.items():
            rows, shared = np.flatnonzero(np.isin(which, own)), kinds[own].all(axis=0)
            names = (section.name for section in compress(self.sections, np.ravel(shared)))
            name = ", ".join(dict.fromkeys(filter(None, names)))
            members = _rated(self.members, rows, rates)
            parts.append(
                Part(name, rows, members, self._on_common_paths(rates), benefits, self.basis)
            )
        return parts

    def cash_flows(self, stress: Stress | None = None) -> CashFlows:
        flows = (part.scheme.run(part.rates, self.year, stress)[0] for part in self.parts)
        return total_flows(flows, self.paths)

    def only(self, chosen: Array) -> "Position":
        """The members for whom `chosen` is true, on the same paths."""
        return replace(self, members=replace(self.members, table=self.members.table.filter(chosen)))

    def with_rates(self, change: Callable[[Rates], Rates]) -> "Position":
        changed = {rates: change(rates) for rates in self.all_rates}
        sections = [replace(s, rates=s.rates and changed[s.rates]) for s in self.sections]
        return replace(self, rates=changed[self.rates], sections=sections)
