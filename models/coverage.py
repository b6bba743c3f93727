"""Which sexes and ages a population was given for. Arrays hold NaN for the rest."""

from dataclasses import dataclass

import numpy as np

from .axes import AGES, SEXES, Array, Sex
from .errors import InputError


@dataclass(frozen=True)
class Coverage:
    first_ages: tuple[int | None, ...] = (0, 0)
    """By sex, the youngest age given, or None for a sex that was not. All older ages follow."""

    @classmethod
    def of(cls, values: Array) -> "Coverage":
        """From [sex, year, age] values. With no value at all, nothing is known to be left out."""
        known = np.asarray(~np.isnan(values).all(axis=1))
        if not known.any():
            return cls()
        return cls(tuple(int(ages.argmax()) if ages.any() else None for ages in known))

    @property
    def sexes(self) -> tuple[Sex, ...]:
        return tuple(SEXES[sex] for sex in self.spans)

    @property
    def spans(self) -> dict[int, int]:
        """The first age of each sex that was given, by the sex's index."""
        return {sex: age for sex, age in enumerate(self.first_ages) if age is not None}

    @property
    def first_age(self) -> int:
        """The youngest age that every given sex has."""
        return max(self.spans.values())

    @property
    def is_complete(self) -> bool:
        return self.first_ages == (0, 0)

    @property
    def given(self) -> Array:
        """By [sex, age]."""
        first = [len(AGES) if age is None else age for age in self.first_ages]
        return np.array(first)[:, None] <= AGES

    def __str__(self) -> str:
        """For example `males aged 50 and over`."""
        if len(set(self.first_ages)) == 1:
            return f"both sexes aged {self.first_age} and over" if self.first_age else "everyone"
        return " and ".join(
            f"{SEXES[sex]}s aged {age} and over" if age else f"{SEXES[sex]}s"
            for sex, age in self.spans.items()
        )

    def blank(self, values: Array) -> Array:
        """Set what was not given to NaN in [..., sex, year, age] values, in place."""
        for sex, age in enumerate(self.first_ages):
            values[..., sex, :, :age] = np.nan
        return values

    def deathless_before(self, mx: Array) -> Array:
        """[sex, year, age] rates whose life table has its radix at the first age given."""
        given = self.given[:, None]
        return np.where(given | ~given[..., -1:], mx, 0)

    def require(self, population: str, sex: int, age: float, who: str = "A life") -> None:
        if age < self.spans.get(sex, np.inf):
            raise InputError(
                f"{who} is {SEXES[sex]} and aged {age:g}, but {population} has data for {self} "
                "only. Use a population that covers this sex and age."
            )
