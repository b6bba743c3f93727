"""Deaths and exposure that are already grouped by age."""

import polars as pl

from ....models.errors import InputError
from ..records import Records
from .fields import AMOUNTS


def grouped_counts(read: Records, table: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Initial exposure is made central by taking off half the deaths."""
    for names in (("deaths",), ("exposure", "initial_exposure")):
        if not any(map(read.has, names)):
            raise InputError(
                f"{read.cells.place()}: no column is named {names[0]}. Rename one, or set "
                f"--column {names[0]}=TITLE. For members' records, add a birth_date or entry_age."
            )
    deaths, age = pl.col("deaths"), pl.col("age")
    exposure = pl.coalesce("exposure", pl.col("initial_exposure") - deaths.fill_null(0) / 2)
    given = "exposure" if read.has("exposure") else "initial_exposure"
    read.refuse(
        (deaths > 0) & (exposure.fill_null(0) <= 0), given, "is missing or too small for the deaths"
    )
    read.refuse(deaths.is_null() & (exposure > 0), "deaths", "is missing; write 0 if none died")
    read.refuse(age % 1 != 0, "age", "is not a whole age last birthday")
    read.refuse(pl.col("year") % 1 != 0, "year", "is not a calendar year")
    optional = [name for name in ("year", "expected", *AMOUNTS) if read.has(name)]
    for name in optional:
        read.refuse(pl.col(name).is_null() & (exposure > 0), name, "is missing")
    read.raise_problems()
    read.note(~read.digests.is_first_distinct(), "repeats an earlier row, and both were counted")

    table = table.with_columns(exposure=exposure).filter(pl.col("exposure") > 0)
    place = read.cells.place()
    if table["deaths"].sum() > table["exposure"].sum() > 0:
        raise InputError(
            f"{place}: there are more deaths than years of exposure. Check that the columns are "
            "not swapped, and that exposure is in years."
        )
    amounts = [name for name in AMOUNTS if name in optional]
    if amounts and amounts[:2] != list(AMOUNTS)[:2]:
        raise InputError(f"{place}: amounts need both death_amount and exposure_amount.")
    whole = (table["deaths"] % 1 == 0).all()
    return table.select(
        "sex",
        *columns,
        pl.col("age", "year").cast(pl.Int64),
        deaths.cast(pl.Int64 if whole else pl.Float64),
        "exposure",
        *(name for name in optional if name != "year"),
    )
