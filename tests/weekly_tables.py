"""Weekly deaths made from a population's yearly ones, without chance."""

import polars as pl

from farr.models.weekly.synthetic import FIRST_AGES, synthetic_weeks

GROUPS = dict(zip(("0-14", "15-64", "65-74", "75-84", "85+"), FIRST_AGES, strict=True))


def weekly_table(data, first, last, coverage=1.0):
    """Rows from ISO week `first` to `last`, each a (year, week)."""
    return synthetic_weeks(data, first, last).with_columns((pl.col("deaths") * coverage).round(2))
