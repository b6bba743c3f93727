"""A scheme's members, and the terms that they have in common."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from ..axes import SEXES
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
}
"""The numeric columns of `Members.table`, and the values that each may take."""
REQUIRED = ("sex", "age", "pension")


@dataclass(frozen=True)
class Tranche:
    """A part of the pension with increases of its own. None is as for the rest."""

    escalation: Increase | None = None
    revaluation: Increase | None = None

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

    def __post_init__(self) -> None:
        super().__post_init__()
        check_increase(self.revaluation, "revaluation")
        for name, most in (
            ("lump_sum_multiple", 20),
            ("commutation", 1),
            ("commutation_factor", 60),
        ):
            if not 0 <= getattr(self, name) <= most:
                raise InputError(f"{name} is {getattr(self, name):g}; give 0 to {most}.")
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
    def valuation_year(self) -> float | None:
        """As a year with a fraction. 31 December is the close of its year, so 2024 gives 2025."""
        if (day := self.valuation_date) is None:
            return None
        if (day.month, day.day) == (12, 31):
            day += timedelta(days=1)
        return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
