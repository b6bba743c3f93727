"""A scheme's members, and the terms that they have in common."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import polars as pl

from ..axes import SEXES
from ..bases.basis import ROLES
from ..bases.rating import BySexAndAge, at_ages
from ..errors import InputError
from .increases import Increase, Linked, check_increase
from .payments import LONGEST_GUARANTEE, Payments

OLDEST_MEMBER = 120
RANGES = {
    "age": (0.0, OLDEST_MEMBER),
    "pension": (0.0, 1e12),
    "retirement_age": (0.0, 100.0),
    "spouse_share": (0.0, 1.0),
    "spouse_age": (0.0, OLDEST_MEMBER),
    "multiplier": (0.05, 20.0),
    "escalation": (-0.1, 0.2),
    "guarantee_years": (0.0, LONGEST_GUARANTEE),
    "guarantee_left": (0.0, LONGEST_GUARANTEE),
    "lump_sum": (0.0, 1e12),
    "death_lump_sum": (0.0, 1e12),
    "end_age": (0.0, 200.0),
    "spouse_chance": (0.0, 1.0),
}
"""The numeric columns of `Members.table`, and the values that each may take."""
REQUIRED = ("sex", "age", "pension")
CATEGORIES = tuple(ROLES)
NOT_RETIRED, SURVIVORS = ("active", "deferred"), ("dependant", "child")
STATED_CATEGORY = "member_category"
"""Where the reader puts the category, since a file may use `category` for something else."""


@dataclass(frozen=True)
class Tranche:
    """A part of the pension with increases of its own. None is as for the rest."""

    escalation: Increase | None = None
    revaluation: Increase | None = None
    end_age: float | None = None
    """The member's age at which this part stops, as a bridging pension does."""

    def __post_init__(self) -> None:
        check_increase(self.escalation, "A tranche's escalation")
        check_increase(self.revaluation, "A tranche's revaluation")


@dataclass(frozen=True, kw_only=True)
class Benefits(Payments):
    """`escalation` applies to members who have no rate of their own."""

    revaluation: Increase = 0.0
    """Yearly increase of a pension before it is in payment."""
    spouse_before_retirement: bool = False
    """Whether a spouse's pension is paid before the member would have retired."""
    husband_older_by: int = 3
    """Gives the age of a spouse whose own is not known."""
    tranches: Mapping[str, Tranche] = field(default_factory=dict, hash=False)
    """By the name of the members' column that holds that part of `pension`."""
    lump_sum_multiple: float = 0.0
    """Cash on retiring, on top of the pension, in years of pension."""
    commutation: float = 0.0
    """The share of the pension that is given up for cash on retiring. A spouse's is not reduced."""
    commutation_factor: float = 0.0
    """The cash for each 1 a year that is given up."""
    increase_month: int | None = None
    """Pensions in payment rise on the first of this month; by default, at each anniversary."""
    spouse_share: float = 0.0
    """For members who have no share of their own. Dependants and children leave no spouse."""
    married: BySexAndAge = field(default=1.0, hash=False)
    """The chance of a spouse at the member's age now, where the members' columns do not tell."""
    end_age: float | None = None
    """The age at which a pension stops, for members who have none of their own."""
    child_end_age: float = 23.0
    """The same for children. One who is older already is paid for life."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_increase(self.revaluation, "revaluation")
        for name, most in (
            ("lump_sum_multiple", 20),
            ("commutation", 1),
            ("commutation_factor", 60),
            ("spouse_share", 1),
            ("end_age", OLDEST_MEMBER),
            ("child_end_age", OLDEST_MEMBER),
        ):
            if not 0 <= (getattr(self, name) or 0) <= most:
                raise InputError(f"{name} is {getattr(self, name):g}; give 0 to {most}.")
        if self.increase_month not in (None, *range(1, 13)):
            raise InputError(f"increase_month is {self.increase_month}; give 1 to 12.")
        chances = [at_ages(self.married, sex, np.arange(OLDEST_MEMBER)) for sex in (0, 1)]
        if not 0 <= np.min(chances) <= np.max(chances) <= 1:
            raise InputError("The proportion married must be from 0 to 1: 0.8 for 80%.")
        if bool(self.commutation) != bool(self.commutation_factor):
            raise InputError("Give both commutation and commutation_factor, or neither.")
        if taken := sorted(self.tranches.keys() & {*RANGES, "sex", "spouse_sex", "id", "count"}):
            raise InputError(f"A tranche cannot be called {taken[0]!r}. Choose another name.")

    @property
    def follows_inflation(self) -> bool:
        parts = (self, *self.tranches.values())
        return any(
            isinstance(rise, Linked) for p in parts for rise in (p.escalation, p.revaluation)
        )


@dataclass(frozen=True, eq=False)
class Members:
    """One row a member: `sex`, exact `age` at the valuation date, and yearly `pension`.

    The other columns of `RANGES`, and `spouse_sex`, may be absent or null. A member without a
    retirement age is already being paid. `multiplier` scales the member's force of mortality.
    Rows that share an `id` are one life, and a row with a `count` holds that many lives' total.
    A member whose `category` is active or deferred past the retirement age retires at once.
    """

    table: pl.DataFrame
    valuation_date: date | None = None
    """By default, the first day of the forecast."""
    notices: tuple[str, ...] = ()
    """What the reader assumed or left out, to be shown beside the result."""

    def __post_init__(self) -> None:
        if absent := [name for name in REQUIRED if name not in self.table.columns]:
            raise InputError(f"The members need the column {', '.join(absent)}.")
        if self.table.is_empty():
            raise InputError("There are no members to value.")
        kinds = dict.fromkeys(RANGES, pl.Float64) | dict.fromkeys(("sex", "spouse_sex"), pl.String)
        table = self.table.with_columns(
            (pl.col(name) if name in self.table.columns else pl.lit(None)).cast(kind).alias(name)
            for name, kind in kinds.items()
        )
        for name in kinds:
            column = table[name]
            valid = column.is_between(*RANGES[name]) if name in RANGES else column.is_in(SEXES)
            if len(wrong := (~valid.fill_null(name not in REQUIRED)).arg_true()):
                allowed = (
                    "{:g} to {:g}".format(*RANGES[name]) if name in RANGES else "female or male"
                )
                raise InputError(
                    f"Member {wrong[0] + 1}: {name} is {column[wrong[0]]!r}, but must be {allowed}."
                )
        object.__setattr__(self, "table", table)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def categories(self) -> pl.Series:
        """Each member's, of `CATEGORIES`. Where none is stated, the retirement age decides."""
        stated = [
            pl.col(name).cast(pl.String).str.to_lowercase().cast(pl.Enum(CATEGORIES), strict=False)
            for name in (STATED_CATEGORY, "category")
            if name in self.table.columns
        ][:1]
        waiting = pl.col("retirement_age") > pl.col("age")
        implied = pl.when(waiting).then(pl.lit("deferred")).otherwise(pl.lit("pensioner"))
        category = pl.coalesce(*stated, implied.cast(pl.Enum(CATEGORIES)))
        return self.table.select(category=category).to_series()

    def with_category(self) -> pl.DataFrame:
        """The table, with `categories` as its column `category` unless it has its own."""
        if "category" in self.table.columns:
            return self.table
        table = self.table.drop(STATED_CATEGORY, strict=False)
        return table.with_columns(self.categories.cast(pl.String))

    def first_increase(self, month: int | None) -> float:
        """The years until the next first of that month. One on the valuation date has been had."""
        if month is None:
            return 1.0
        day = self.valuation_date or date(2001, 1, 1)
        days = calendar.monthrange(day.year, day.month)[1]
        passed = 1 if day.day == days else (day.day - 1) / days
        return ((month - day.month - 1) % 12 + 1 - passed) / 12

    @property
    def valuation_year(self) -> float | None:
        """As a year with a fraction. 31 December is the close of its year, so 2024 gives 2025."""
        if (day := self.valuation_date) is None:
            return None
        if (day.month, day.day) == (12, 31):
            day += timedelta(days=1)
        return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
