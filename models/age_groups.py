"""Counts by age group, laid over the single ages 0 to 110+."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .axes import AGES, Array

NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class Grouped:
    """Both arrays are by [..., age]. The group that holds age 110 is open."""

    totals: Array
    """The count of the whole group that the age is in, or NaN."""
    starts: Array
    """That group's first age, or `NO_GROUP`."""

    @classmethod
    def of(cls, counts: Array, first_ages: Sequence[int]) -> "Grouped":
        """Single-age counts summed in groups that start at these ages, the first of them 0."""
        starts = np.array(first_ages)[np.searchsorted(first_ages, AGES, "right") - 1]
        groups = cls(counts, np.broadcast_to(starts, counts.shape))
        return cls(groups.summed(counts), groups.starts)

    def __getitem__(self, index: Array | slice | tuple[Array | slice, ...]) -> "Grouped":
        """Some of the schedules."""
        return Grouped(self.totals[index], self.starts[index])

    @property
    def covered(self) -> Array:
        return self.starts != NO_GROUP

    @property
    def is_wide(self) -> Array:
        """Whether the age shares its group with another."""
        return self.summed(np.ones(self.starts.shape)) > 1

    @property
    def is_open(self) -> Array:
        return self.covered & (self.starts == self.starts[..., -1:])

    @property
    def at_starts(self) -> Array:
        """Each count once, at the first age of its group, and zero elsewhere."""
        return np.where(self.starts == AGES, self.totals, 0)

    def summed(self, values: Array) -> Array:
        """At each age, the sum of single-age `values` over its group."""
        rows = np.arange(self.starts.size // len(AGES)).reshape(*self.starts.shape[:-1], 1)
        group = rows * len(AGES) + np.maximum(self.starts, 0)
        sums = np.bincount(group.ravel(), np.where(self.covered, values, 0).ravel(), group.size)
        return np.where(self.covered, sums[group], np.nan)

    def shared_as(self, weights: Array) -> Array:
        """Single ages in proportion to `weights`. Every group keeps its total."""
        weights = np.nan_to_num(weights) + 1e-200
        return self.totals * (weights / self.summed(weights))

    def only(self, ages: Array) -> "Grouped":
        """Without the groups that reach outside a mask of [..., age]."""
        kept = self.summed(~ages) == 0
        return Grouped(np.where(kept, self.totals, np.nan), np.where(kept, self.starts, NO_GROUP))

    def merged_with(self, other: "Grouped") -> "Grouped":
        """In the narrowest groups that are made of whole groups of both."""
        begins = ((self.starts == AGES) | ~self.covered) & ((other.starts == AGES) | ~other.covered)
        wide = Grouped(self.totals, np.maximum.accumulate(np.where(begins, AGES, 0), axis=-1))
        return Grouped(wide.summed(self.at_starts), wide.starts).only(self.covered & other.covered)
