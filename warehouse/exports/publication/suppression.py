"""Withhold small counts, and enough others that no total gives one away by subtraction."""

from collections.abc import Sequence

import polars as pl

from .table import RELIABLE_DEATHS

# Life expectancy is not given for fewer person-years, or with a wider interval, as in the R package
# PHEindicatormethods.
FEWEST_PERSON_YEARS, WIDEST_INTERVAL = 5000, 20


def too_few(threshold: int) -> pl.Expr:
    return (pl.col("deaths") > 0) & (pl.col("deaths") < threshold)


def too_uncertain(person_years: pl.Expr) -> pl.Expr:
    width = pl.col("ex_upper") - pl.col("ex_lower")
    return (person_years <= FEWEST_PERSON_YEARS) | (width > WIDEST_INTERVAL)


def suppress(
    rows: pl.DataFrame, threshold: int, summed: Sequence[str], other_keys: Sequence[str]
) -> pl.DataFrame:
    """Flag the rows that are `withheld` and those that are `unreliable`.

    Deaths add up to a total along each of the keys `summed`. Where one row alone is withheld in
    such a line, the smallest other one with deaths goes too, until no line has just one.
    """
    deaths, withheld = pl.col("deaths"), pl.col("withheld")
    rows = rows.with_columns(withheld=too_few(threshold), unreliable=deaths < RELIABLE_DEATHS)
    count = 0
    while count < (count := rows["withheld"].sum()):
        for key in summed:
            line = [*other_keys, *(other for other in summed if other != key)]
            is_next = pl.when(~withheld & (deaths > 0)).then(deaths).rank("ordinal") == 1
            exposed = ((withheld.sum() == 1) & is_next).over(line).fill_null(False)
            rows = rows.with_columns(withheld=withheld | exposed)
    return rows
