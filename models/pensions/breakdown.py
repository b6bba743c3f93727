"""Mean payments by category, fixed against linked, and their value under other inflation."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..axes import Array
from .cash_flows import MID_YEAR, YEARS
from .discount import Discount, discount_factors
from .increases import Increase, Inflation, Linked, log_growth
from .members import CATEGORIES
from .row_payments import RowPayments

_SMALLEST = np.finfo(float).tiny
_NEGLIGIBLE = 1e-9


def _summed(labels: Array, amounts: Array) -> tuple[Array, Array]:
    """The different labels, and the sum of [row, year] amounts for each."""
    kinds = np.unique(labels)
    return kinds, (labels == kinds[:, None]) @ amounts


@dataclass(frozen=True, eq=False)
class Breakdown:
    """Gathered one schedule at a time, with `add`."""

    discount: Discount
    flows: Array = field(default_factory=lambda: np.zeros((2 * len(CATEGORIES), YEARS)))
    """By [category and whether linked, year]."""
    linked_values: dict[tuple[Increase, Increase, float], Array] = field(default_factory=dict)
    """For a revaluation, an escalation and the time of its first increase: the present value of
    the payments that follow them, by [deferral, the anniversary that they have grown to]."""

    def add(self, paid: RowPayments) -> None:
        schedule = paid.schedule
        rows, years = schedule.pensions.shape
        due_in, cash = (np.arange(rows), schedule.deferral), paid.pension_cash()
        retiring_in = (due_in[0], schedule.deferral - schedule.retires_earlier)
        present = None
        if any(accrual.is_linked for accrual in schedule.accruals):
            present = paid.discounted_pensions(self.discount)
        whole = None
        if len(schedule.accruals) > 1:
            whole = np.maximum(sum(accrual.pensions for accrual in schedule.accruals), _SMALLEST)
        for accrual in schedule.accruals:
            share = 1.0 if whole is None else accrual.pensions / whole
            lump_sums, own = accrual.lump_sums * paid.retiring, cash * share
            own[retiring_in] += lump_sums
            rising = isinstance(accrual.escalation, Linked) & ~accrual.has_own_rate
            revalued = isinstance(accrual.revaluation, Linked) & (schedule.deferral > 0)
            kinds, sums = _summed(2 * schedule.category + (rising | revalued), own)
            self.flows[kinds, :years] += sums
            # A lump sum has had no increase in payment.
            level = rising & ~revalued & (lump_sums > 0)
            for linked, sign in ((0, 1), (1, -1)):
                place = (2 * schedule.category[level] + linked, retiring_in[1][level])
                np.add.at(self.flows, place, sign * lump_sums[level])
            if present is not None and accrual.is_linked:
                lump_sums = lump_sums * discount_factors(self.discount, years)[schedule.deferral]
                for escalation, chosen in ((accrual.escalation, rising), (0.0, revalued & ~rising)):
                    if chosen.any():
                        key = (accrual.revaluation, escalation, schedule.first_increase)
                        labels = np.where(chosen, schedule.deferral, -1)
                        self._expose(key, labels, present * share, lump_sums, paid.raised_share)
        if (on_death := paid.within.get(MID_YEAR)) is not None:
            kinds, sums = _summed(2 * schedule.category, on_death)
            self.flows[kinds, :years] += sums

    def _expose(
        self,
        key: tuple[Increase, Increase, float],
        deferrals: Array,
        pensions: Array,
        lump_sums: Array,
        raised_share: float,
    ) -> None:
        """Rows whose deferral is negative are left out."""
        values = self.linked_values.setdefault(key, np.zeros((YEARS, YEARS + 1)))
        kinds, sums = _summed(deferrals, pensions)
        kinds, sums, years = kinds[kinds >= 0], sums[kinds >= 0], pensions.shape[1]
        raised = raised_share * sums * (np.arange(years) >= kinds[:, None])
        values[kinds, :years] += sums - raised
        values[kinds, 1 : years + 1] += raised
        own = deferrals[deferrals >= 0]
        np.add.at(values, (own, own), lump_sums[deferrals >= 0])

    def inflation_effect(self, now: Inflation, other: Inflation) -> float:
        """The rise in the liability. It needs no new run, since survival stays the same."""
        deferrals, years, effect = np.arange(YEARS), np.arange(YEARS + 1), 0.0
        for (revaluation, escalation, first), values in self.linked_values.items():
            waits = np.where(deferrals > 0, first, 1)
            old, new = (
                log_growth(revaluation, escalation, inflation, deferrals, years, waits)
                for inflation in (now, other)
            )
            effect += float((values * np.expm1(new - old)).sum())
        return effect

    def table(self, year: float, lives: dict[str, int]) -> pl.DataFrame:
        """`lives` has the number of members in each category that there is."""
        total = self.flows.sum(axis=0)
        years = int(np.flatnonzero(total > _NEGLIGIBLE * total.max()).max(initial=0)) + 1
        flows = self.flows.reshape(len(CATEGORIES), 2, YEARS)[..., :years].clip(min=0)
        return pl.concat(
            pl.DataFrame(
                {
                    "category": category,
                    "members": lives[category],
                    "year": (int(year) + np.arange(years)).astype(np.int32),
                    "fixed": fixed,
                    "linked": linked,
                    "total": fixed + linked,
                }
            )
            for category, (fixed, linked) in zip(CATEGORIES, flows, strict=True)
            if category in lives
        )
