"""Central exposure and deaths, split at birthdays and year ends."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..axes import Array
from ..errors import InputError
from ..pensions.members import OLDEST_MEMBER
from .records import BIRTH

COUNTS = ("deaths", "exposure")
AMOUNTS = ("death_amount", "exposure_amount", "exposure_amount_squared")
"""Each death times its amount, and each year of exposure times its amount and the square of it."""

_AGES = OLDEST_MEMBER + 2
_INSTANT = 1e-9  # of a year: the rounding error in a birth plus an age
_MOST_GROUPS = 50_000


@dataclass(frozen=True, eq=False)
class Counts:
    """Deaths and central exposure by `sex`, `age` last birthday, calendar `year` and `columns`.

    `year` is null where it is not known. `table` may also have the `AMOUNTS`.
    """

    table: pl.DataFrame
    columns: tuple[str, ...] = ()
    source: str = "The counts"
    notices: tuple[str, ...] = ()
    banded: bool = False
    """Whether the single ages were estimated from bands."""


def within(spells: pl.DataFrame, start: float, end: float) -> pl.DataFrame:
    """The part of each spell between two times. One who dies later is a survivor."""
    return spells.with_columns(
        entry=pl.col("entry").clip(lower_bound=start),
        exit=pl.col("exit").clip(upper_bound=end),
        died=pl.col("died") & (pl.col("exit") <= end + _INSTANT),
    ).filter(pl.col("exit") > pl.col("entry") + _INSTANT)


def birthday_at(age: int) -> pl.Expr:
    """The time at which each life reaches an age."""
    year = pl.col("birth_year") + age
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return year + pl.when(leap).then("leap_birthday").otherwise("birthday")


def between_ages(spells: pl.DataFrame, youngest: int, oldest: int) -> pl.DataFrame:
    """The part of each spell at these ages last birthday."""
    end = birthday_at(oldest + 1)
    return spells.with_columns(
        entry=pl.max_horizontal("entry", birthday_at(youngest)),
        exit=pl.min_horizontal("exit", end),
        died=pl.col("died") & (pl.col("exit") <= end + _INSTANT),
    ).filter(pl.col("exit") > pl.col("entry") + _INSTANT)


def exact_ages(spells: pl.DataFrame) -> pl.DataFrame:
    return spells.select(
        "sex", "died", entry=pl.col("entry") - BIRTH, exit=pl.col("exit") - BIRTH
    ).with_columns(weight=1.0)


def _year_totals(spells: dict[str, Array], year: int, size: int) -> Array:
    """`COUNTS`, and `AMOUNTS` if there are any, by [measure, group and age]."""
    present = np.flatnonzero((spells["entry"] < year + 1) & (spells["exit"] > year + _INSTANT))
    leaves, cell = spells["exit"][present], spells["cell"][present] + year
    start, end = np.maximum(spells["entry"][present], year), np.minimum(leaves, year + 1)
    birthday = year + spells["leap_birthday" if calendar.isleap(year) else "birthday"][present]
    turn = np.clip(birthday, start, end)
    before, after = (np.where(time > _INSTANT, time, 0) for time in (turn - start, end - turn))
    dead = np.flatnonzero(spells["died"][present] & (leaves <= year + 1 + _INSTANT))
    died_in = cell[dead] + (after[dead] > 0)

    def exposure(weight: Array | float) -> Array:
        return np.bincount(cell, before * weight, size) + np.bincount(
            cell + 1, after * weight, size
        )

    totals = [np.bincount(died_in, minlength=size), exposure(1.0)]
    if "amount" in spells:
        amount = spells["amount"][present]
        totals += [np.bincount(died_in, amount[dead], size), exposure(amount), exposure(amount**2)]
    return np.array(totals, dtype=float)


def count_exposure(spells: pl.DataFrame, columns: Sequence[str] = (), dated: bool = True) -> Counts:
    """Totals of spells that have ended, one calendar year at a time to keep memory small."""
    keys = ["sex", *columns]
    groups = spells.select(keys).unique().sort(keys)
    if len(groups) > _MOST_GROUPS:
        raise InputError(
            f"The columns {', '.join(keys)} make {len(groups):,} groups. Study fewer at a time."
        )
    group = spells.select(keys).join(
        groups.with_row_index("#"), on=keys, nulls_equal=True, maintain_order="left"
    )["#"]
    names = ["entry", "exit", "died", "birthday", "leap_birthday"]
    arrays = {name: spells[name].to_numpy() for name in names}
    if spells["amount"].is_not_null().any():
        arrays["amount"] = spells["amount"].fill_null(0).to_numpy()
    # A group has a slot for age -1, which is where its lives stand before their first birthday.
    slots = _AGES + 1
    arrays["cell"] = group.to_numpy().astype(np.int64) * slots - spells["birth_year"].to_numpy()
    parts = []
    for year in range(int(arrays["entry"].min()), int(np.ceil(arrays["exit"].max()))):
        totals = _year_totals(arrays, year, len(groups) * slots)
        filled = np.flatnonzero(totals[0] + totals[1])
        parts.append(
            groups[filled // slots].with_columns(
                age=pl.Series(filled % slots - 1, dtype=pl.Int64),
                year=pl.lit(year if dated else None, pl.Int64),
                **dict(zip(COUNTS + AMOUNTS, map(pl.Series, totals[:, filled]), strict=False)),
            )
        )
    table = pl.concat(parts).with_columns(pl.col("deaths").cast(pl.Int64))
    return Counts(table, tuple(columns))
