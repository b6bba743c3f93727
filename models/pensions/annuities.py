"""The value of an annuity of 1 a year, on each path."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..axes import SEXES, Array, Basis, Sex
from ..errors import InputError
from .discount import Discount, discount_factors
from .increases import log_index
from .lifelines import DURATIONS, Lifelines, Rates, check_basis, default_year, hazard_within
from .measures import LIMITING_AGE, path_chunks
from .payments import Payments


def _check_years(value: float, name: str, least: int = 0) -> None:
    if not least <= value <= LIMITING_AGE or value != int(value):
        raise InputError(
            f"{name} is {value:g}, but must be a whole number from {least} to {LIMITING_AGE}."
        )


@dataclass(frozen=True, kw_only=True)
class Annuity(Payments):
    """By default: yearly in advance, level, from now, for one whole life."""

    deferral: int = 0
    """Years before payment starts."""
    term: int | None = None
    """The most years for which it is paid."""
    lives: Literal["single", "joint", "last_survivor"] = "single"
    """Paid while the first life lasts, while both do, or while either does."""
    spouse_share: float = 0.0
    """The part of a single life's annuity that goes on to a surviving second life."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_years(self.deferral, "deferral")
        if self.term is not None:
            _check_years(self.term, "term", least=1)
        if self.lives not in ("single", "joint", "last_survivor"):
            raise InputError(f"lives is {self.lives!r}; choose single, joint or last_survivor.")
        if not 0 <= self.spouse_share <= 1:
            raise InputError(f"spouse_share is {self.spouse_share:g}; give 0 to 1, 0.5 for half.")
        if self.spouse_share and self.lives != "single":
            raise InputError(f"A {self.lives} annuity has no spouse's share. Choose one of them.")

    @property
    def has_second_life(self) -> bool:
        return self.lives != "single" or self.spouse_share > 0

    def amounts(self, years: int) -> Array:
        """What is due in each year, if the lives last."""
        paid_for = np.arange(years) - self.deferral
        due = (paid_for >= 0) & (paid_for < (self.term or years))
        index = log_index(self.escalation, self.inflation, max(years, self.deferral))
        return due * np.exp(index[:years] - index[self.deferral])

    def guaranteed_shares(self, years: int) -> Array:
        """The part of each year's amount that is due if the lives last until payment starts."""
        return np.clip(self.guarantee_years + self.deferral - np.arange(years), 0, 1)

    def own_share(self, first: Array, second: Array) -> Array:
        """As `expected_share`, without a spouse's share. It is what a guarantee covers."""
        return first if self.lives == "single" else self.expected_share(first, second)

    def expected_share(self, first: Array, second: Array) -> Array:
        """The part that is paid, given the chance that each of two independent lives is alive."""
        if self.lives == "joint":
            return first * second
        share = 1 if self.lives == "last_survivor" else self.spouse_share
        return first + share * (1 - first) * second


def _sex_index(sex: Sex | int) -> int:
    if sex not in (*SEXES, 0, 1):
        raise InputError(f"sex is {sex!r}; choose female or male.")
    return SEXES.index(sex) if isinstance(sex, str) else int(sex)


def annuity_values(
    scenarios: Rates,
    terms: Annuity | None = None,
    *,
    sex: Sex | int,
    age: int,
    year: float | None = None,
    basis: Basis = "cohort",
    discount: Discount,
    second_age: int | None = None,
    second_sex: Sex | int | None = None,
) -> Array:
    """By [path], for a life of exact `age` at the start of `year` (the first, by default).

    A second life is of the other sex unless `second_sex` says otherwise.
    """
    terms = terms or Annuity()
    check_basis(basis)
    if terms.has_second_life != (second_age is not None):
        raise InputError(
            "Give the second life's age when, and only when, the annuity is joint or "
            "last-survivor or has a spouse's share."
        )
    lives = [(_sex_index(sex), age)]
    if second_age is not None:
        lives.append(
            (1 - lives[0][0] if second_sex is None else _sex_index(second_sex), second_age)
        )
    for _, exact_age in lives:
        _check_years(exact_age, "age")
    year = default_year(scenarios) if year is None else year

    years = DURATIONS - 1
    amounts, certain = terms.amounts(years), terms.guaranteed_shares(years)[:, None]
    values = np.zeros(scenarios.paths)
    for paths in path_chunks(scenarios.paths):
        lines = Lifelines(scenarios, year, basis, paths, youngest=int(min(x for _, x in lives)))
        first = lines.cumulative(lives[0][0], int(age), deferral=int(terms.deferral))
        second = (
            first
            if second_age is None
            else lines.cumulative(lives[1][0], int(second_age), "spouse")
        )
        starts = [np.exp(-total[int(terms.deferral)]) for total in (first, second)]
        for offset, share in terms.offsets.items():
            alive = [np.exp(-hazard_within(total, offset, years)) for total in (first, second)]
            paid = terms.expected_share(*alive)
            if terms.guarantee_years:
                paid += certain * (terms.own_share(*starts) - terms.own_share(*alive))
            values[paths] += (
                share * (amounts * discount_factors(discount, years - 1, offset)) @ paid
            )
    return values
