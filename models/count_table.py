"""Deaths and exposures as they were read, one row a count, faults included."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from .axes import AGES, SEXES, Array
from .coverage import Coverage
from .mortality import Mortality

MEASURES = ("deaths", "exposure")
OPTIONAL_AGES = 100
"""From this age a count may be marked as missing, as life tables there follow a fitted curve."""
YOUNGEST_LAST_AGE = 84
"""A table without an open group has to reach this age, so that the curve can be fitted."""
UNGROUPED, OPEN_GROUP, NO_ROW = "age group", "open group", "no row"
SEXES_AND_TOTAL = (*SEXES, "total")
KEY = ("measure", "sex", "year", "age")
SCHEMA = pl.Schema(
    {
        "measure": pl.String,
        "sex": pl.String,
        "year": pl.Int32,
        "age": pl.Int32,
        "value": pl.Float64,  # null where the source marks it missing, or it is unreadable
        "unreadable": pl.String,  # why the cell is not a number
        "place": pl.String,  # file and line, on faulty rows only
    }
)
ESTIMATE = "estimate"
"""A further column, in tables in which Farr estimated a count: from what, or null."""
PROVISIONAL = "provisional"
"""A further column, in tables whose source marks some years so."""


@dataclass(frozen=True, eq=False)
class Counts:
    """A table laid out by [measure, sex or total, year, age], over consecutive years."""

    years: Array
    values: Array
    """NaN where the count is absent, missing or unreadable."""
    rows: Array
    """How many rows of the table gave each cell."""
    marked: Array
    """Whether the source marks the count as missing."""
    estimates: Array
    """What Farr estimated the count from, or an empty text."""
    provisional: tuple[int, ...] = ()
    """The years that the source marks as provisional."""

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage.of(np.where(self.rows[:, : len(SEXES)].any(0), 0, np.nan))

    @cached_property
    def given(self) -> Array:
        """By [sex, 1, age]: the sexes and the run of ages that the table has rows for."""
        last = AGES[self.rows.any(axis=(0, 1, 2))].max()
        return self.coverage.given[:, None] & ((last >= AGES) | (last < YOUNGEST_LAST_AGE))

    @property
    def is_ungrouped(self) -> Array:
        """By [sex, year, age]: whether either count is Farr's share of a wider group."""
        return np.asarray(np.isin(self.estimates[:, : len(SEXES)], (UNGROUPED, OPEN_GROUP)).any(0))

    def as_counted(self, values: Array) -> Array:
        """[..., sex, year, age] without the cells whose shape over age is Farr's own.

        Shares of an age group are smooth, and say nothing of single cohorts.
        """
        is_interpolated = self.estimates[1, : len(SEXES)] == NO_ROW
        return np.where(self.is_ungrouped | is_interpolated, np.nan, values)

    @property
    def missing_years(self) -> Array:
        """By [sex, year]: whether every death or every exposure is marked as missing."""
        marked = self.marked[:, : len(SEXES)]
        return np.asarray(((marked | ~self.given).all(-1) & marked.any(-1)).any(0))

    @property
    def blanks(self) -> Array:
        """By [measure, sex, year, age]: counts marked as missing in a year that has others."""
        return self.marked[:, : len(SEXES)] & ~self.missing_years[..., None]

    @property
    def gaps(self) -> Array:
        """By [measure, sex, year, age]: counts that are needed and not given."""
        absent = (self.rows[:, : len(SEXES)] == 0) & self.given
        return absent | (self.blanks & (AGES < OPTIONAL_AGES))

    def mortality(self, code: str) -> Mortality:
        """Missing years at either end are left out, and a missing oldest age carries no weight."""
        counts = self.values[:, : len(SEXES)]
        counts = np.where(self.missing_years[..., None], np.nan, counts)
        unknown = np.isnan(counts).any(0) & ~self.missing_years[..., None]
        given = np.flatnonzero(~self.missing_years.any(0))
        span = slice(given[0], given[-1] + 1)
        deaths, exposure = self.coverage.blank(np.where(unknown, 0, counts))[:, :, span]
        # Nothing says by how much the source will revise them.
        provisional = {year: 0.0 for year in self.provisional if year in self.years[span]}
        return Mortality(code, self.years[span], deaths.copy(), exposure.copy(), provisional)


def cell_index(table: pl.DataFrame, first_year: int) -> tuple[Array, ...]:
    """Where each row belongs in `Counts.values`."""
    positions = table.select(
        pl.col("measure").cast(pl.Enum(MEASURES)).to_physical(),
        pl.col("sex").cast(pl.Enum(SEXES_AND_TOTAL)).to_physical(),
        pl.col("year") - first_year,
        "age",
    )
    return tuple(column.to_numpy().astype(np.intp) for column in positions)


def lay_out(table: pl.DataFrame) -> Counts:
    given = table["year"].to_numpy()
    years = np.arange(int(given.min()), int(given.max()) + 1)
    shape = (len(MEASURES), len(SEXES_AND_TOTAL), len(years), len(AGES))
    index = cell_index(table, int(years[0]))
    values = np.full(shape, np.nan)
    values[index] = table["value"].to_numpy()
    rows = np.bincount(np.ravel_multi_index(index, shape), minlength=values.size)
    marked = np.zeros(shape, dtype=bool)
    marked[index] = (table["value"].is_null() & table["unreadable"].is_null()).to_numpy()
    estimates = np.full(shape, "")
    if ESTIMATE in table.columns:
        texts = table[ESTIMATE].fill_null("").to_numpy().astype(str)
        estimates = estimates.astype(texts.dtype)
        estimates[index] = texts
    provisional = table.filter(PROVISIONAL)["year"] if PROVISIONAL in table.columns else []
    return Counts(years, values, rows.reshape(shape), marked, estimates, (*sorted({*provisional}),))
