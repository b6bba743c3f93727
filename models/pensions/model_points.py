"""Members gathered by sex and whole age, so that a valuation's cost does not grow with them.

Survival under a multiplier k is exp(-k H), which is smooth in log k: interpolating it from a few
Chebyshev nodes serves any number of distinct multipliers, to within `TOLERANCE`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from ..axes import Array
from ..bases.basis import Role
from .members import Benefits, Members
from .schedules import Schedule, member_rows, schedules

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class ModelPoint:
    sex: int
    age: int
    multipliers: Array
    pensions: Array
    """Due to members who are alive, by [year, multiplier]."""
    spouses: tuple[tuple[int, int], ...]
    """The sex and age of each kind of spouse."""
    spouse_pensions: Array
    """Due to the living spouses of members who have died, by [year, spouse, multiplier]."""
    deferral: int = 0
    """The members' least."""
    guaranteed: dict[int, Array] = field(default_factory=dict)
    """For each deferral, what is due to members who outlived it, by [year, multiplier]."""
    lump_sums: Array | None = None
    """Due to members who are alive at the start of the year, by [year, multiplier]."""
    death_benefits: Array | None = None
    """Due for members who die in the year, by [year, multiplier]."""
    brought_forward: Array | None = None
    """By [anniversary, multiplier], as in `Schedule`."""
    role: Role = "pensioner"
    uneven: dict[float, "ModelPoint"] = field(default_factory=dict)
    """As in `Schedule`."""

    def at(self, offset: float) -> "ModelPoint":
        return self.uneven.get(offset, self)


def multiplier_nodes(multipliers: Array) -> tuple[Array, Array]:
    """A few multipliers, and the [member, node] weights that give each member's from them."""
    distinct, which = np.unique(multipliers, return_inverse=True)
    low, high = np.log(distinct[[0, -1]])
    middle, half = (low + high) / 2, max((high - low) / 2, 1e-12)
    # exp(-H e^u) is bounded for |Im u| < pi / 2, which sets the rate of convergence.
    count = int(np.ceil(np.log(4 / TOLERANCE) / np.arcsinh(np.pi / 2 / half))) + 1
    if len(distinct) <= count:
        return distinct, np.eye(len(distinct))[which]
    nodes = chebyshev.chebpts1(count)
    terms = chebyshev.chebvander((np.log(multipliers) - middle) / half, count - 1)
    return np.exp(middle + half * nodes), terms @ np.linalg.inv(
        chebyshev.chebvander(nodes, count - 1)
    )


def model_point(schedule: Schedule) -> ModelPoint:
    given = (schedule.spouses, *multiplier_nodes(schedule.multiplier))
    uneven = {offset: _gathered(due, *given) for offset, due in schedule.uneven.items()}
    return replace(_gathered(schedule, *given), uneven=uneven)


def _gathered(
    schedule: Schedule, spouses: dict[tuple[int, int], Array], multipliers: Array, weights: Array
) -> ModelPoint:
    years = schedule.pensions.shape[1]

    def gathered(amounts: Array | None) -> Array | None:
        return None if amounts is None else amounts.T @ weights

    spouse_pensions = np.empty((years, len(spouses), len(multipliers)))
    for i, rows in enumerate(spouses.values()):
        spouse_pensions[:, i] = schedule.spouse_pensions[rows].T @ weights[rows]
    guaranteed, lump_sums = {}, None
    if schedule.guaranteed is not None:
        for deferral in np.unique(schedule.deferral).tolist():
            rows = schedule.deferral == deferral
            guaranteed[deferral] = schedule.guaranteed[rows].T @ weights[rows]
    if schedule.lump_sums is not None:
        lump_sums = np.zeros((years, len(multipliers)))
        np.add.at(lump_sums, schedule.deferral, schedule.lump_sums[:, None] * weights)
    return ModelPoint(
        schedule.sex,
        schedule.age,
        multipliers,
        schedule.pensions.T @ weights,
        tuple(spouses),
        spouse_pensions,
        int(schedule.deferral.min()),
        guaranteed,
        lump_sums,
        gathered(schedule.death_benefits),
        gathered(schedule.brought_forward),
        schedule.role,
    )


def model_points(
    members: Members, benefits: Benefits, by_deferral: bool = False
) -> list[ModelPoint]:
    return list(map(model_point, schedules(member_rows(members, benefits), benefits, by_deferral)))
