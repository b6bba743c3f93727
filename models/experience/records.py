"""Members' records of exposure, with every time as a year and its fraction.

A day is 1/365 or 1/366 of its calendar year, so a whole year in force is exactly one year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from ..errors import InputError

DAY = 1 / 365
_KEPT = ("line", "id", "name", "sex", "died", "amount", "detail")


def start_of_day(day: pl.Expr) -> pl.Expr:
    return day.dt.year() + (day.dt.ordinal_day() - 1) / (365.0 + day.dt.is_leap_year())


def end_of_day(day: pl.Expr) -> pl.Expr:
    return start_of_day(day + pl.duration(days=1))


@dataclass(frozen=True)
class Period:
    """The days of a study. Both are included."""

    start: date
    end: date

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(f"The study ends on {self.end}, before it starts on {self.start}.")
        if self.start.year < 1600 or self.end.year > 2200:
            raise InputError(
                f"A study cannot run from {self.start} to {self.end}. Check the years."
            )

    @classmethod
    def of(cls, start: date | None, end: date | None) -> "Period | None":
        if (start is None) != (end is None):
            raise InputError("Give both the study's first and last days, with --start and --end.")
        return cls(start, end) if start and end else None

    @property
    def bounds(self) -> tuple[float, float]:
        days = pl.DataFrame({"day": [self.start, self.end + timedelta(days=1)]})
        first, last = days.select(start_of_day(pl.col("day"))).to_series()
        return first, last

    @property
    def years(self) -> range:
        return range(self.start.year, self.end.year + 1)


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    """One row a spell in which a life was observed. Make them with `from_dates` or `from_ages`.

    `table` has `sex`, `entry`, `exit` (infinite while in force), `died`, `amount`, the time at
    which a death was `reported`, and the `line` of the file. Rows with the same `life` are one
    person: they have the same `id` (or without one, `name`), sex and birth. The birth is held as
    `birth_year` and the `birthday`'s place in a common year and in a leap year. `detail`
    is a digest of the rest of the row, which tells a copy from a second pension.
    """

    table: pl.DataFrame
    columns: tuple[str, ...] = ()
    """The other columns of `table`, by which results may be grouped."""
    dated: bool = True
    """Without dates, time is age: everyone is born at 0."""
    source: str = "The records"
    notices: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"Records({len(self):,} rows, {self.table['died'].sum():,} deaths)"


BIRTH = pl.col("birth_year") + pl.col("birthday")
"""The time of birth, within a day."""


def _complete(frame: pl.DataFrame, **optional: type[pl.DataType]) -> pl.DataFrame:
    kinds = {"line": pl.Int64, "id": pl.String, "name": pl.String, "amount": pl.Float64}
    kinds |= {"detail": pl.UInt64, **optional}
    return frame.with_columns(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in kinds.items()
    )


def _numbered(table: pl.DataFrame) -> pl.DataFrame:
    """Ids and names become numbers that say only which rows share one, and lives are told apart."""
    row = pl.int_range(pl.len(), dtype=pl.Int64)
    table = table.with_columns(row=row, id=pl.coalesce("id", "name"))

    unshared = [
        key for key in ("id", "name") if table[key].drop_nulls().n_unique() == table[key].count()
    ]

    def first_row(key: str, *others: str) -> pl.Expr:
        if key in unshared:
            return pl.when(pl.col(key).is_not_null()).then("row")
        return pl.when(pl.col(key).is_not_null()).then(pl.col("row").min().over(key, *others))

    return table.with_columns(
        line=pl.col("line").fill_null(row + 1),
        id=first_row("id"),
        name=first_row("name"),
        life=first_row("id", "sex", "birth_year", "birthday").fill_null(row),
    ).drop("row")


def from_dates(frame: pl.DataFrame, columns: Sequence[str] = ()) -> Records:
    """From `sex`, `birth_date`, `entry_date`, `exit_date`, `died` and `report_date`.

    `id`, `name` and `amount` are optional here and in `from_ages`.
    The days of entry and exit both count. Without an entry date a life is observed from birth.
    """
    frame = _complete(frame, entry_date=pl.Date, exit_date=pl.Date, report_date=pl.Date)
    born = pl.col("birth_date")
    # In a common year, those born on 29 February have their birthday on 1 March.
    day, late = born.dt.ordinal_day() - 1, born.dt.month() > 2
    common = day - (late & born.dt.is_leap_year()).cast(pl.Int16)
    table = frame.select(
        *_KEPT,
        *columns,
        birth_year=born.dt.year().cast(pl.Int64),
        birthday=common / 365.0,
        leap_birthday=(common + late.cast(pl.Int16)) / 366.0,
        entry=start_of_day(pl.col("entry_date").fill_null(born)),
        exit=end_of_day(pl.col("exit_date")).fill_null(float("inf")),
        reported=end_of_day(pl.col("report_date")),
    )
    return Records(_numbered(table), tuple(columns))


def from_ages(frame: pl.DataFrame, columns: Sequence[str] = ()) -> Records:
    """From `sex`, exact `entry_age` and `exit_age`, `died`, and perhaps the time of `birth`."""
    dated = "birth" in frame.columns
    birth = pl.col("birth") if dated else pl.repeat(0.0, pl.len())
    # A death at the moment of entry needs some exposure to have happened in.
    at_once = pl.col("died") & (pl.col("exit_age") == pl.col("entry_age"))
    table = _complete(frame).select(
        *_KEPT,
        *columns,
        birth_year=birth.floor().cast(pl.Int64),
        birthday=birth % 1,
        leap_birthday=birth % 1,
        entry=birth + pl.col("entry_age"),
        exit=birth + pl.col("exit_age") + at_once * DAY / 2,
        reported=pl.lit(None, pl.Float64),
    )
    return Records(_numbered(table), tuple(columns), dated)
