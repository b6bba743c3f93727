"""Each member's value, and how far what is paid to that member may differ from it.

A value is linear in the chances of survival, so their means over the paths give each member's mean
value exactly, and the members sum to the scheme.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .breakdown import Breakdown
from .cash_flows import MID_YEAR, Chances
from .discount import Discount, discount_factors
from .members import Benefits, Members
from .row_payments import RowPayments
from .schedules import member_rows, schedules


@dataclass(frozen=True, eq=False)
class _Outcomes:
    """What a row is paid, given the last anniversaries K and L that member and spouse live to.

    It is own[K] + max(0, spouse[L] - spouse[K]). All arrays are by [row, anniversary].
    """

    own: Array
    spouse_steps: Array
    alive: Array
    spouse_alive: Array

    @classmethod
    def of(
        cls, paid: RowPayments, chances: Chances, benefits: Benefits, discount: Discount
    ) -> "_Outcomes":
        schedule = paid.schedule
        rows, years = schedule.pensions.shape
        (early, late), factors = benefits.shares, discount_factors(discount, years)

        def at_anniversaries(amounts: Array) -> Array:
            steps = np.zeros((rows, years + 1))
            np.multiply(amounts, early * factors[:-1], out=steps[:, :-1])
            if late:
                steps[:, 1:] += amounts * (late * factors[1:])
            return steps

        steps, retiring = at_anniversaries(schedule.pensions), (np.arange(rows), schedule.deferral)
        if schedule.guaranteed is not None:
            steps[retiring] += schedule.guaranteed @ (early * factors[:-1] + late * factors[1:])
        if schedule.lump_sums is not None:
            steps[retiring] += schedule.lump_sums * factors[schedule.deferral]
        own = np.cumsum(steps, axis=1, out=steps)
        if schedule.death_benefits is not None:
            own[:, :-1] += schedule.death_benefits * discount_factors(discount, years - 1, MID_YEAR)
        spouse_alive = np.zeros_like(own)
        for i, married in enumerate(schedule.spouses.values()):
            spouse_alive[married] = chances.spouses_alive[:, i]
        return cls(own, at_anniversaries(schedule.spouse_pensions), paid.alive, spouse_alive)

    def moments(self) -> tuple[Array, Array]:
        """The mean and the variance, by [row]."""

        def after(values: Array) -> Array:
            sums = np.cumsum(values, axis=1)
            return np.subtract(sums[:, -1:].copy(), sums, out=sums)

        spouse = np.cumsum(self.spouse_steps, axis=1)
        expected = self.spouse_steps * self.spouse_alive
        # The mean and the mean square of the spouse's part, given K.
        first = after(expected)
        second = after(expected * (2 * spouse - self.spouse_steps)) - 2 * spouse * first
        dying = -np.diff(self.alive, axis=1, append=0)
        mean = np.einsum("rk,rk->r", dying, self.own + first)
        square = np.einsum("rk,rk->r", dying, self.own * (self.own + 2 * first) + second)
        return mean, np.maximum(square - mean**2, 0)

    def simulate(self, row: int, count: int, chance: np.random.Generator) -> Array:
        member, partner = (
            np.searchsorted(-alive[row, 1:], -chance.random(count))
            for alive in (self.alive, self.spouse_alive)
        )
        spouse = np.cumsum(self.spouse_steps[row])
        return self.own[row, member] + np.maximum(spouse[partner] - spouse[member], 0)


@dataclass(frozen=True, eq=False)
class MemberValues:
    """By [member]."""

    values: Array
    durations: Array
    variances: Array
    """Of what is paid, as the member and the spouse die sooner or later."""
    residuals: dict[int, Array]
    """For the members that were simulated: what is paid less its mean, over its deviation."""


def _row_payments(
    members: Members, benefits: Benefits, chances: Sequence[Chances], by_deferral: bool
) -> Iterator[RowPayments]:
    parts = schedules(member_rows(members, benefits), benefits, by_deferral)
    return (RowPayments.of(part, own, benefits) for part, own in zip(parts, chances, strict=True))


def member_liabilities(
    members: Members,
    benefits: Benefits,
    discount: Discount,
    chances: Sequence[Chances],
    by_deferral: bool,
) -> Array:
    """The values alone, by [member]."""
    values = np.zeros(len(members))
    for paid in _row_payments(members, benefits, chances, by_deferral):
        np.add.at(values, paid.schedule.member, paid.values(discount))
    return values


def mean_liability(
    members: Members,
    benefits: Benefits,
    discount: Discount,
    chances: Sequence[Chances],
    by_deferral: bool,
) -> float:
    """Other increases need no new run over the paths, since survival stays the same."""
    return float(member_liabilities(members, benefits, discount, chances, by_deferral).sum())


def value_members(
    members: Members,
    benefits: Benefits,
    discount: Discount,
    chances: Sequence[Chances],
    by_deferral: bool,
    *,
    simulated: Array,
    outcomes: int,
    chance: np.random.Generator,
    breakdown: Breakdown | None = None,
) -> MemberValues:
    """The members at the places `simulated` are each given `outcomes` lifetimes.

    Their payments are added to the `breakdown`.
    """
    values, timed, variances = np.zeros((3, len(members)))
    residuals: dict[int, Array] = {}
    weight_simulated = dict.fromkeys(simulated.tolist(), 0.0)
    payments = _row_payments(members, benefits, chances, by_deferral)
    for expected, own in zip(payments, chances, strict=True):
        schedule, paid = expected.schedule, _Outcomes.of(expected, own, benefits, discount)
        mean, variance = paid.moments()
        if breakdown is not None:
            breakdown.add(expected)
        np.add.at(values, schedule.member, expected.values(discount))
        np.add.at(timed, schedule.member, expected.values(discount, timed=True))
        np.add.at(variances, schedule.member, variance / schedule.weight)
        for row in np.flatnonzero(np.isin(schedule.member, simulated) & (variance > 0)).tolist():
            # The nearest whole age gives the shape of the member's distribution.
            if schedule.weight[row] > weight_simulated[member := int(schedule.member[row])]:
                weight_simulated[member] = schedule.weight[row]
                drawn = paid.simulate(row, outcomes, chance)
                residuals[member] = (drawn - mean[row]) / np.sqrt(variance[row])
    return MemberValues(
        values, timed / np.maximum(values, np.finfo(float).tiny), variances, residuals
    )
