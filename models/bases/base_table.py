"""A base table: probabilities of death by sex and age, in one year or in each of several."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from ..axes import BY_SEX_AND_YEAR, OPEN_AGE, SEXES, Array, Sex
from ..errors import InputError
from ..pensions.measures import LIMITING_AGE, yearly_survival

TABLE_AGES: Array = np.arange(LIMITING_AGE + 1)
LEAST_LAST_AGE = 90
"""A table that stops before this age, as one for employees does, is not continued."""
_AGES_FOR_A_SLOPE = 10

AgeDefinition = Literal["exact", "nearest_birthday", "last_birthday", "next_birthday"]
"""Lives aged x by these are on average exactly x, x, x + 1/2 and x - 1/2."""
BySex = float | tuple[float, float]
"""One value for both sexes, or the female and the male value."""


def by_sex(value: BySex) -> Array:
    return np.broadcast_to(np.asarray(value, dtype=float), len(SEXES))


def _kannisto_tail(qx: Array, ages: int) -> Array:
    """The next ages of [year, age] values, along the line that their last logits follow."""
    force = np.clip(-np.log1p(-qx[:, -_AGES_FOR_A_SLOPE:]), 1e-9, 1 - 1e-9)
    slope = np.polyfit(np.arange(force.shape[1]), logit(force).T, 1)[0].clip(min=0)
    later = expit(logit(force[:, -1:]) + slope[:, None] * np.arange(1, ages + 1))
    return np.maximum(-np.expm1(-later), qx[:, -1:])


def _closed(qx: Array, first_age: int) -> tuple[Array, bool]:
    """[year, age] values on `TABLE_AGES`, and whether Kannisto's curve had to continue them."""
    qx = qx[:, : len(TABLE_AGES) - first_age]
    end = first_age + qx.shape[1]
    full = np.full((len(qx), len(TABLE_AGES)), np.nan)
    full[:, first_age:end] = qx
    if end > OPEN_AGE or (qx[:, -1] == 1).all():
        full[:, end:] = qx[:, -1:]
    elif end > LEAST_LAST_AGE and qx.shape[1] >= _AGES_FOR_A_SLOPE:
        full[:, end:] = _kannisto_tail(qx.clip(max=1 - 1e-9), len(TABLE_AGES) - end)
        return full, True
    return full, False


@dataclass(frozen=True, eq=False)
class BaseTable:
    """The level of mortality. `read_base_table` reads one, and `rated` adjusts it."""

    name: str
    qx: Array
    """By [sex, year, age] on `TABLE_AGES`; NaN for a sex or an age that the table lacks."""
    first_year: int | None = None
    """None for a table by age alone whose year is not known."""
    notices: tuple[str, ...] = ()
    base_date: date | None = None
    """The day on which the rates' year of age starts, if not 1 January of the base year."""

    @classmethod
    def of(
        cls, name: str, rates: Mapping[Sex, tuple[int, Array]], first_year: int | None = None
    ) -> "BaseTable":
        """From each sex's first age and its q_x by [age] or by [year, age]."""
        closed, notices = {}, []
        for sex, (first_age, values) in rates.items():
            qx = np.atleast_2d(np.asarray(values, dtype=float))
            if not ((qx >= 0) & (qx <= 1)).all():
                raise InputError(f"{name}: every probability of death must be from 0 to 1.")
            closed[sex], continued = _closed(qx, first_age)
            if continued:
                last = first_age + qx.shape[1] - 1
                notices.append(f"{name} ends at age {last}; Kannisto's curve continues it.")
        absent = np.full_like(next(iter(closed.values())), np.nan)
        table = np.stack([closed.get(sex, absent) for sex in SEXES])
        return cls(name, table, first_year, tuple(dict.fromkeys(notices)))

    @classmethod
    def of_life_table(cls, name: str, mx: Array, year: int) -> "BaseTable":
        """From central rates by [sex, age] in `year`, or by [sex, year, age] from it on."""
        mx = np.asarray(mx, dtype=float).reshape(len(SEXES), -1, OPEN_AGE + 1)
        qx = 1 - yearly_survival(mx, BY_SEX_AND_YEAR)
        return cls(name, qx[..., np.minimum(TABLE_AGES, OPEN_AGE)], year)

    @property
    def is_generational(self) -> bool:
        return self.qx.shape[1] > 1

    @property
    def base_year(self) -> int | None:
        """The year from which an improvement carries the table on: its last."""
        return None if self.first_year is None else self.first_year + self.qx.shape[1] - 1

    @property
    def elapsed(self) -> float:
        """The part of the base year that lies before the base date, with months of equal length."""
        if (day := self.base_date) is None:
            return 0.0
        return (day.month - 1 + (day.day - 1) / monthrange(day.year, day.month)[1]) / 12

    def ages(self, sex: int) -> Array:
        return TABLE_AGES[np.isfinite(self.qx[sex, 0])]

    def in_year(self, year: int) -> "BaseTable":
        """A table by age is dated to `year`; one by age and year is cut to it."""
        if not self.is_generational or self.first_year is None:
            return replace(self, first_year=year, base_date=None)
        if not 0 <= (row := year - self.first_year) < self.qx.shape[1]:
            raise InputError(
                f"{self.name} covers {self.first_year} to {self.base_year}, not the base year "
                f"{year}. Leave the base year out to use all its years."
            )
        return replace(self, qx=self.qx[:, row : row + 1], first_year=year)

    def at_date(self, day: date) -> "BaseTable":
        """As `in_year`, for rates that apply from `day`."""
        return replace(self.in_year(day.year), base_date=day)

    def by_exact_age(self, definition: AgeDefinition) -> "BaseTable":
        """From a table that counts age by `definition`.

        Half a year is moved by the geometric mean of two ages, which suits Gompertz's law.
        """
        step = {"last_birthday": -1, "next_birthday": 1}.get(definition)
        if step is None:
            return self
        beside = self.qx[..., np.clip(TABLE_AGES + step, 0, LIMITING_AGE)]
        qx = np.sqrt(self.qx * np.where(np.isnan(beside), self.qx, beside))
        return replace(self, name=f"{self.name}, from age {definition.replace('_', ' ')}", qx=qx)

    def rated(self, percentage: BySex = 100.0, age_rating: BySex = 0.0) -> "BaseTable":
        """`percentage` of the q_x at age x + `age_rating`. Certain death stays certain."""
        shares, ratings = by_sex(percentage) / 100, by_sex(age_rating)
        if (shares == 1).all() and not ratings.any():
            return self
        qx = np.empty_like(self.qx)
        for sex, (share, rating) in enumerate(zip(shares, ratings, strict=True)):
            ages = np.clip(TABLE_AGES + rating, 0, LIMITING_AGE)
            below, above = (self.qx[sex][:, f(ages).astype(int)] for f in (np.floor, np.ceil))
            shifted = below + (ages % 1) * (above - below)
            qx[sex] = np.where(shifted == 1, 1, np.minimum(share * shifted, 1))
        name = self.name
        if (shares != 1).any():
            name = f"{_for_each_sex(100 * shares, '{:g}%')} of {name}"
        if ratings.any():
            name += f", rated {_for_each_sex(ratings, '{:+g}')} years"
        return replace(self, name=name, qx=qx)


def _for_each_sex(values: Array, form: str) -> str:
    female, male = map(form.format, values)
    return female if female == male else f"{female} (female) and {male} (male)"
