"""What the tests of experience studies share."""

from datetime import date

import numpy as np
import polars as pl

from farr.models.experience.ratios import ExpectedRates
from farr.models.experience.records import Period, from_dates

DECADE = Period(date(2010, 1, 1), date(2019, 12, 31))
_HAZARDS = np.exp((np.arange(121) + 0.5 - np.array([[91], [87]])) / 10) / 10
GOMPERTZ = ExpectedRates(
    "Gompertz", np.arange(2010, 2020), _HAZARDS[:, None] * 0.98 ** np.arange(10)[:, None]
)


def as_records(frame, columns=()):
    """From the columns of `synthetic_records`."""
    died = pl.col("death_date").is_not_null()
    return from_dates(
        frame.with_columns(exit_date="death_date", died=died, amount="pension"), columns
    )


def listed(*rows):
    """Men's records, each (id, born, entered, left, died, amount) with dates as text."""
    names = ("id", "birth_date", "entry_date", "exit_date")
    schema = dict.fromkeys(names, pl.String) | {"died": pl.Boolean, "amount": pl.Float64}
    frame = pl.DataFrame(rows, schema, orient="row")
    dates = pl.col(names[1:]).str.to_date("%Y-%m-%d")
    return from_dates(frame.with_columns(dates, sex=pl.lit("male")))
