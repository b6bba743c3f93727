"""What the dates and quarters of a sheet's cells make of them."""

import polars as pl

from ..declarations import Declared
from ..vocabulary.ages import OPEN
from ..vocabulary.years import OTHER_DAY, QUARTERS
from .layout import LayoutError

_DAYS_OF_QUARTERS = {
    "start": {"q1": "january", "q2": OTHER_DAY, "q3": "midyear", "q4": OTHER_DAY},
    "end": {"q1": OTHER_DAY, "q2": "midyear", "q3": OTHER_DAY, "q4": "december"},
}
_DATE, _IS_HEADS = pl.col("date"), pl.col("measure") == "population"


def _quarter_days(cells: pl.DataFrame, place: str, declared: Declared) -> dict[str, str]:
    """Nobody picks a quarter for the sake of 1 April or 30 September."""
    heads = cells.filter(_IS_HEADS, _DATE.is_in(QUARTERS))
    if stated := heads["quarters"].max():
        return _DAYS_OF_QUARTERS[str(stated)]
    for days in _DAYS_OF_QUARTERS.values():
        if all(days[quarter] != OTHER_DAY for quarter in heads["date"].unique()):
            return days
    raise LayoutError(
        f"{place}: its populations are by quarter, and it does not say of which day."
        + declared.advice(
            "Declare `start of quarter` or `end of quarter`", population_date="start of quarter"
        )
    )


def dated(cells: pl.DataFrame, place: str, declared: Declared) -> pl.DataFrame:
    """A population takes its day as its measure, and one of mid-year is exposure.

    Deaths of a quarter are a `part` of their year, which is `partial` without all four.
    """
    dates = set(cells["date"].unique())
    stated = declared.layout.population_date or "quarter"
    if not dates.isdisjoint(QUARTERS):
        is_part = ~_IS_HEADS & _DATE.is_in(QUARTERS).fill_null(False)
        is_short = _DATE.n_unique().over("name", "measure", "year") < len(QUARTERS)
        days = _quarter_days(cells, place, declared) if "quarter" in stated else {}
        cells = cells.with_columns(
            part=pl.when(is_part).then(pl.col("part") + _DATE).otherwise("part"),
            date=pl.when(is_part)
            .then(pl.when(is_short).then(pl.lit("partial")))
            .otherwise(_DATE.replace(dict.fromkeys(QUARTERS, OTHER_DAY) | days)),
        )
    # Another day is passed over beside a usual one. Alone, it is as good as none.
    is_alone = _DATE.eq_missing(OTHER_DAY).all().over("measure") if dates - {None} else False
    own = pl.when(is_alone).then(None).otherwise(_DATE)
    day = pl.coalesce(
        own.replace({"+": "january", "-": "december", "partial": None}), "day", "measure"
    )
    return cells.with_columns(
        measure=pl.when(_IS_HEADS).then(day.replace("midyear", "exposure")).otherwise("measure"),
        year=pl.col("year") - (_IS_HEADS & _DATE.eq_missing("-")).cast(pl.Int32),
    )


def with_ages_from_birth_years(cells: pl.DataFrame) -> pl.DataFrame:
    """The ages reached in the year. Those not yet born by its end get none."""
    is_born = pl.col("age") > OPEN
    age = pl.col("year") - pl.col("age")
    return cells.with_columns(
        age=pl.when(is_born).then(pl.when(age >= 0).then(age)).otherwise("age"),
        last_age=pl.when(is_born & (pl.col("last_age") != OPEN)).then(age).otherwise("last_age"),
    )
