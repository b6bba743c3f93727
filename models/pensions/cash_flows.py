"""A scheme's expected payments in each year, on each path."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..axes import Array, Basis
from ..bases.basis import MortalityBasis
from .discount import Discount, discount_factors
from .lifelines import DURATIONS, Lifelines, Rates, Stress, hazard_within
from .measures import path_chunks
from .members import Benefits, Members
from .model_points import ModelPoint, model_points

YEARS = DURATIONS - 1
MID_YEAR = 0.5
"""When a lump sum on death is taken to be paid."""
_CHUNK_PATHS = 100


@dataclass(frozen=True, eq=False)
class CashFlows:
    """By [year from the valuation date, path]: the parts valued at the year's start and end."""

    early: Array
    late: Array
    within: Mapping[float, Array] = field(default_factory=dict)
    """The parts valued at other times in the year."""
    brought_forward: Array | None = None
    """By [anniversary, path]: valued there, but paid in the year before."""

    @property
    def parts(self) -> dict[float, Array]:
        return {0.0: self.early, 1.0: self.late, **self.within}

    @property
    def as_valued(self) -> Array:
        """Each year's parts together."""
        return np.sum(list(self.parts.values()), axis=0)

    @property
    def yearly(self) -> Array:
        if self.brought_forward is None:
            return self.as_valued
        return np.maximum(self.as_valued + np.diff(self.brought_forward, axis=0), 0)

    def discounted(self, discount: Discount, timed: bool = False) -> Array:
        """Each year's present value by [year, path], if `timed` times the time to payment."""
        total = np.zeros_like(self.early)
        for offset, part in self.parts.items():
            weights = discount_factors(discount, YEARS - 1, offset)
            total += (weights * (np.arange(YEARS) + offset if timed else 1))[:, None] * part
        return total

    def value(self, discount: Discount) -> Array:
        return self.discounted(discount).sum(axis=0)

    def duration(self, discount: Discount) -> Array:
        """Macaulay's: the mean time to payment, weighted by value."""
        timed = self.discounted(discount, timed=True).sum(axis=0)
        return timed / np.maximum(self.value(discount), np.finfo(float).tiny)


def total_flows(flows: Iterable[CashFlows], paths: int) -> CashFlows:
    """The sum, path by path. Flows that have one path are the same on all."""
    parts: dict[float, Array] = defaultdict(lambda: np.zeros((YEARS, paths)))
    moved = np.zeros((YEARS + 1, paths))
    for own in flows:
        for offset, part in own.parts.items():
            parts[offset] += part
        if own.brought_forward is not None:
            moved += own.brought_forward
    return CashFlows(parts.pop(0.0), parts.pop(1.0), dict(parts), moved)


@dataclass(frozen=True, eq=False)
class Chances:
    """A model point's probabilities, averaged over the paths."""

    alive: Array
    """By [anniversary, multiplier]."""
    spouses_alive: Array
    """By [anniversary, spouse]."""
    alive_at: dict[float, Array]
    """At each offset, by [year, multiplier]."""
    widowed_at: dict[float, Array]
    """That the member has died and the spouse lives, by [year, spouse, multiplier]."""

    @classmethod
    def empty(cls, point: ModelPoint, offsets: Mapping[float, float]) -> "Chances":
        years, spouses, nodes = point.spouse_pensions.shape
        return cls(
            np.zeros((years + 1, nodes)),
            np.zeros((years + 1, spouses)),
            {offset: np.zeros((years, nodes)) for offset in offsets},
            {offset: np.zeros((years, spouses, nodes)) for offset in offsets},
        )


@dataclass(frozen=True, eq=False)
class _Survival:
    """A model point's chances on some paths, by [time, multiplier or spouse, path]."""

    alive: Array
    hazard: Array
    multipliers: Array
    all_spouses: Mapping[float, Array]
    """Of every kind of spouse in the scheme: at each offset, and under 0 at each anniversary."""
    own_spouses: slice | list[int]

    @property
    def spouses_alive(self) -> Array:
        return self.all_spouses[0][: len(self.alive), self.own_spouses]

    def at(self, offset: float) -> tuple[Array, Array]:
        years = len(self.alive) - 1
        spouses = self.all_spouses[offset][:years, self.own_spouses]
        if offset in (0, 1):
            return self.alive[int(offset) : int(offset) + years], spouses
        hazard = hazard_within(self.hazard, offset, years)
        return np.exp(-self.multipliers[:, None] * hazard[:, None]), spouses


def _due(amounts: Array, chances: Array) -> Array:
    """By [time, path], from amounts by [time, multiplier]."""
    return (amounts[:, None] @ chances)[:, 0]


def changes_on_retiring(rates: Rates) -> bool:
    return isinstance(rates, MortalityBasis) and rates.before_retirement is not None


@dataclass(frozen=True, eq=False)
class Scheme:
    """Members in the form in which any number of scenario sets can be run over them."""

    points: list[ModelPoint]
    shares: tuple[float, float]
    basis: Basis = "cohort"
    offsets: Mapping[float, float] | None = None
    """As in `Payments`. By default the `shares` at the year's start and end."""
    by_deferral: bool = False
    """Whether each point has one deferral, as a table before retirement needs."""

    @classmethod
    def of(
        cls,
        members: Members,
        benefits: Benefits,
        basis: Basis = "cohort",
        by_deferral: bool = False,
    ) -> "Scheme":
        points = model_points(members, benefits, by_deferral)
        return cls(points, benefits.shares, basis, benefits.offsets, by_deferral)

    @property
    def lives(self) -> set[tuple[int, int]]:
        """The sex and whole age of every member and spouse."""
        return {life for p in self.points for life in ((p.sex, p.age), *p.spouses)}

    def _survival(self, lines: Lifelines, offsets: Iterable[float]) -> Iterator[_Survival]:
        kinds = sorted({life for point in self.points for life in point.spouses})
        places = {life: place for place, life in enumerate(kinds)}
        own = [lines.cumulative(p.sex, p.age, p.role, p.deferral) for p in self.points]
        totals = np.empty((DURATIONS, len(kinds), own[0].shape[-1]))
        for life, place in places.items():
            totals[:, place] = lines.cumulative(*life, "spouse")
        spouses = {0.0: np.exp(-totals)}
        spouses[1.0] = spouses[0.0][1:]
        spouses |= {t: np.exp(-hazard_within(totals, t, YEARS)) for t in offsets if 0 < t < 1}
        for point, hazard in zip(self.points, own, strict=True):
            alive = -point.multipliers[:, None] * hazard[: len(point.pensions) + 1, None]
            chosen = [places[life] for life in point.spouses]
            if chosen and chosen[-1] - chosen[0] == len(chosen) - 1:
                chosen = slice(chosen[0], chosen[-1] + 1)  # a view, and not a copy
            yield _Survival(np.exp(alive, out=alive), hazard, point.multipliers, spouses, chosen)

    def run(
        self, rates: Rates, year: float, stress: Stress | None = None, with_chances: bool = False
    ) -> tuple[CashFlows, list[Chances]]:
        """The cash flows from the start of `year` and, if asked for, each point's chances."""
        if changes_on_retiring(rates) and not self.by_deferral:
            raise ValueError("a table before retirement needs Scheme.of(..., by_deferral=True)")
        offsets = self.offsets or dict(zip((0.0, 1.0), self.shares, strict=True))
        flows: dict[float, Array] = defaultdict(lambda: np.zeros((YEARS, rates.paths)))
        moved = np.zeros((YEARS + 1, rates.paths))
        means = [Chances.empty(point, offsets) for point in self.points] if with_chances else []
        youngest = min(age for _, age in self.lives)
        for paths in path_chunks(rates.paths, _CHUNK_PATHS):
            lines = Lifelines(rates, year, self.basis, paths, stress or Stress(), youngest)
            for i, survival in enumerate(self._survival(lines, offsets)):
                point, anniversaries = self.points[i], survival.alive
                years, each = len(point.pensions), np.full(anniversaries.shape[-1], 1 / rates.paths)
                certain = None
                for offset, share in offsets.items():
                    (alive, spouses), due = survival.at(offset), point.at(offset)
                    if certain is None or point.uneven:
                        certain = sum(own @ anniversaries[d] for d, own in due.guaranteed.items())
                    expected, dead = _due(due.pensions, alive) + certain, 1 - alive
                    if point.spouses:
                        inherited = due.spouse_pensions.swapaxes(1, 2) @ spouses
                        expected += np.einsum("tnp,tnp->tp", inherited, dead)
                    flows[offset][:years, paths] += share * expected
                    if means:
                        means[i].alive_at[offset] += alive @ each
                        means[i].widowed_at[offset] += spouses @ dead.swapaxes(1, 2) / rates.paths
                if point.lump_sums is not None:
                    flows[0.0][:years, paths] += _due(point.lump_sums, anniversaries[:-1])
                if point.death_benefits is not None:
                    deaths = -np.diff(anniversaries, axis=0)
                    flows[MID_YEAR][:years, paths] += _due(point.death_benefits, deaths)
                if point.brought_forward is not None:
                    moved[: years + 1, paths] += _due(point.brought_forward, anniversaries)
                if means:
                    means[i].alive[:] += anniversaries @ each
                    means[i].spouses_alive[:] += survival.spouses_alive @ each
        within = {offset: part for offset, part in flows.items() if 0 < offset < 1}
        return CashFlows(flows[0.0], flows[1.0], within, moved), means

    def cash_flows(self, scenarios: Rates, year: float, q_factor: float = 1.0) -> CashFlows:
        """From the start of `year`, with every probability of death scaled by `q_factor`."""
        return self.run(scenarios, year, Stress(q_factor))[0]
