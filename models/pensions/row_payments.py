"""What each row of a schedule is expected to be paid, on the mean chances over the paths."""

from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .cash_flows import MID_YEAR, Chances
from .discount import Discount, discount_factors
from .members import Benefits
from .model_points import multiplier_nodes
from .schedules import Schedule


@dataclass(frozen=True, eq=False)
class RowPayments:
    schedule: Schedule
    alive: Array
    """By [row, anniversary]."""
    retiring: Array
    """The chance of living to retire, by [row]."""
    pensions: dict[float, Array]
    """Members' and spouses', for each offset at which they are valued, by [row, year]."""
    within: dict[float, Array]
    """Likewise for the sums on death."""
    raised_share: float
    """The part of a year's instalments that come after its increase."""

    @classmethod
    def of(cls, schedule: Schedule, chances: Chances, benefits: Benefits) -> "RowPayments":
        weights = multiplier_nodes(schedule.multiplier)[1]
        alive = weights @ chances.alive.T
        retiring = alive[np.arange(len(alive)), schedule.deferral]
        pensions = {}
        for offset, share in benefits.offsets.items():
            due, widowed = schedule.at(offset), share * chances.widowed_at[offset]
            expected = weights @ (share * chances.alive_at[offset].T)
            expected *= due.pensions
            if schedule.spouses:
                inherited = np.zeros_like(expected)
                for i, rows in enumerate(schedule.spouses.values()):
                    inherited[rows] = weights[rows] @ widowed[:, i].T
                inherited *= due.spouse_pensions
                expected += inherited
            if due.guaranteed is not None:
                expected += due.guaranteed * (share * retiring)[:, None]
            pensions[offset] = expected
        within = {}
        if schedule.death_benefits is not None:
            within[MID_YEAR] = schedule.death_benefits * -np.diff(alive, axis=1)
        raised = float(benefits.raised(schedule.first_increase).mean())
        return cls(schedule, alive, retiring, pensions, within, raised)

    def values(self, discount: Discount, timed: bool = False) -> Array:
        """Present values by [row], if `timed` times the time to payment."""
        schedule, years = self.schedule, self.alive.shape[1] - 1

        def factors(offset: float) -> Array:
            times = np.arange(years) + offset if timed else 1
            return discount_factors(discount, years - 1, offset) * times

        total = np.zeros(len(self.alive))
        for offset, paid in (*self.pensions.items(), *self.within.items()):
            total += paid @ factors(offset)
        if schedule.lump_sums is not None:
            total += schedule.lump_sums * self.retiring * factors(0)[schedule.deferral]
        return total

    def discounted_pensions(self, discount: Discount) -> Array:
        """By [row, year]."""
        years = self.alive.shape[1] - 1
        parts = (
            paid * discount_factors(discount, years - 1, t) for t, paid in self.pensions.items()
        )
        return sum(parts, start=next(parts))

    def pension_cash(self) -> Array:
        """By [row, the year in which it is paid]."""
        first, *others = self.pensions.values()
        cash, schedule = sum(others, start=first), self.schedule
        if schedule.brought_forward is None:
            return cash
        moved = schedule.brought_forward * self.alive
        if schedule.lump_sums is not None:
            lump_sums = schedule.retires_earlier * schedule.lump_sums * self.retiring
            moved[np.arange(len(moved)), schedule.deferral] -= lump_sums
        return cash + np.diff(moved, axis=1)
