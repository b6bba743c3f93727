"""Each member's value, and how far what is paid to that member may differ from it.

A value is linear in the chances of survival, so their means over the paths give each member's mean
value exactly, and the members sum to the scheme.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .cash_flows import MID_YEAR, Chances
from .discount import Discount, discount_factors
from .members import Benefits, Members
from .model_points import multiplier_nodes
from .schedules import Schedule, member_rows, schedules


def _row_values(
    schedule: Schedule,
    chances: Chances,
    weights: Array,
    benefits: Benefits,
    discount: Discount,
    timed: bool = False,
) -> Array:
    """Present values, if `timed` times the time to payment."""
    years = schedule.pensions.shape[1]

    def factors(offset: float) -> Array:
        times = np.arange(years) + offset if timed else 1
        return discount_factors(discount, years - 1, offset) * times

    shares = {offset: share * factors(offset) for offset, share in benefits.offsets.items()}
    alive = sum(share[:, None] * chances.alive_at[offset] for offset, share in shares.items())
    widowed = np.sum([v[:, None, None] * chances.widowed_at[t] for t, v in shares.items()], axis=0)
    by_node = schedule.pensions @ alive
    for i, rows in enumerate(schedule.spouses.values()):
        by_node[rows] += schedule.spouse_pensions[rows] @ widowed[:, i]
    retiring = chances.alive[schedule.deferral]
    if schedule.guaranteed is not None:
        by_node += (schedule.guaranteed @ sum(shares.values()))[:, None] * retiring
    if schedule.lump_sums is not None:
        by_node += (schedule.lump_sums * factors(0)[schedule.deferral])[:, None] * retiring
    if schedule.death_benefits is not None:
        deaths = -np.diff(chances.alive, axis=0)
        by_node += schedule.death_benefits @ (factors(MID_YEAR)[:, None] * deaths)
    return (by_node * weights).sum(axis=1)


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
        cls,
        schedule: Schedule,
        chances: Chances,
        weights: Array,
        benefits: Benefits,
        discount: Discount,
    ) -> "_Outcomes":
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
        alive = weights @ chances.alive.T
        return cls(own, at_anniversaries(schedule.spouse_pensions), alive, spouse_alive)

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


def mean_liability(
    members: Members,
    benefits: Benefits,
    discount: Discount,
    chances: Sequence[Chances],
    by_deferral: bool,
) -> float:
    """Other increases need no new run over the paths, since survival stays the same."""
    parts = schedules(member_rows(members, benefits), benefits, by_deferral)
    return sum(
        float(_row_values(s, own, multiplier_nodes(s.multiplier)[1], benefits, discount).sum())
        for s, own in zip(parts, chances, strict=True)
    )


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
) -> MemberValues:
    """The members at the places `simulated` are each given `outcomes` lifetimes."""
    values, timed, variances = np.zeros((3, len(members)))
    residuals: dict[int, Array] = {}
    weight_simulated = dict.fromkeys(simulated.tolist(), 0.0)
    parts = schedules(member_rows(members, benefits), benefits, by_deferral)
    for schedule, own in zip(parts, chances, strict=True):
        given = (schedule, own, multiplier_nodes(schedule.multiplier)[1], benefits, discount)
        paid = _Outcomes.of(*given)
        mean, variance = paid.moments()
        np.add.at(values, schedule.member, _row_values(*given))
        np.add.at(timed, schedule.member, _row_values(*given, timed=True))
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
