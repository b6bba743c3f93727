"""The sexes and age groups that excess deaths are given for, and their totals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..axes import AGES, OPEN_AGE, SEXES, Array

BOTH, ALL_AGES = "both", "all"


def age_label(first: int, last: int) -> str:
    return f"{first}+" if last == OPEN_AGE else f"{first}-{last}" if last > first else f"{first}"


@dataclass(frozen=True)
class Cells:
    """Baselines are made for each sex and age group. Totals are sums of those, so they agree."""

    sexes: tuple[str, ...]
    """Only `both` where deaths are not split by sex."""
    first_ages: tuple[int, ...]
    last_age: int = OPEN_AGE

    @classmethod
    def within(
        cls, sexes: Sequence[str], first_ages: Sequence[int], first: int, last: int = OPEN_AGE
    ) -> "Cells":
        return cls(tuple(sexes), (first, *(a for a in first_ages if first < a <= last)), last)

    def __len__(self) -> int:
        return len(self.sexes) * len(self.first_ages)

    @cached_property
    def masks(self) -> Array:
        """By [cell, sex, age], whether the sex and age belong to the cell."""
        group = np.searchsorted(self.first_ages, AGES, side="right") - 1
        ages = (group == np.arange(len(self.first_ages))[:, None]) & (self.last_age >= AGES)
        sexes = np.array([[name in (sex, BOTH) for sex in SEXES] for name in self.sexes])
        return (sexes[:, None, :, None] & ages[:, None]).reshape(len(self), len(SEXES), len(AGES))

    def of(self, counts: Array) -> Array:
        """Counts by [..., sex, age] as [..., cell]."""
        return np.tensordot(np.nan_to_num(counts), self.masks, axes=([-2, -1], [1, 2]))

    @cached_property
    def sums(self) -> Array:
        """By [cell, row], the cells that each published row adds up. Totals come last."""
        sexes, groups = np.eye(len(self.sexes)), np.eye(len(self.first_ages))
        by_sex, by_age = (
            np.column_stack([own, np.ones(len(own))]) if len(own) > 1 else own
            for own in (sexes, groups)
        )
        return np.kron(by_sex, by_age)

    @cached_property
    def labels(self) -> dict[str, Array]:
        """Of each published row."""
        sexes = [*self.sexes, *[BOTH] * (len(self.sexes) > 1)]
        last_ages = [*(age - 1 for age in self.first_ages[1:]), self.last_age]
        spans = list(zip(self.first_ages, last_ages, strict=True)) * (len(last_ages) > 1)
        groups = [(age_label(*span), *span) for span in spans]
        groups.append((ALL_AGES, self.first_ages[0], self.last_age))
        columns = zip(*((sex, *group) for sex in sexes for group in groups), strict=True)
        names = ("sex", "age_group", "age", "last_age")
        return {name: np.array(column) for name, column in zip(names, columns, strict=True)}
