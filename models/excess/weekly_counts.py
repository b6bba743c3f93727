"""Weekly deaths in sexes and age groups that stay the same over several years."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from ..coverage import Coverage
from ..weekly.series import WEEKS, WeeklyDeaths
from .cells import BOTH, Cells


def within_coverage(series: WeeklyDeaths, coverage: Coverage) -> WeeklyDeaths:
    """Without the sexes and ages that a population's yearly counts, and so its forecast, lack."""
    sexes = [SEXES[sex] for sex in coverage.spans] + [BOTH] * (len(coverage.spans) == len(SEXES))
    kept = series.cells.filter(pl.col("sex").is_in(sexes), pl.col("age") >= coverage.first_age)
    return WeeklyDeaths(series.name, kept)


def common_cells(
    series: Sequence[WeeklyDeaths], years: Sequence[int], first_ages: Sequence[int]
) -> Cells:
    """The groups asked for, joined wherever one of the series' own lies across their border."""
    groups = pl.concat(
        one.cells.filter(pl.col("year").is_in(years)).select("sex", "age", "last_age").unique()
        for one in series
    )
    first, last = groups["age"].to_numpy(), groups["last_age"].to_numpy()
    borders = [age for age in first_ages if not ((first < age) & (age <= last)).any()]
    given = set(groups["sex"])
    sexes = [BOTH] if BOTH in given else [sex for sex in SEXES if sex in given]
    return Cells.within(sexes, borders, int(first.min()), int(last.max()))


def weekly_counts(series: Sequence[WeeklyDeaths], year: int, cells: Cells) -> Array:
    """By [week 1 to 53, cell]. NaN in a week that a series lacks, or has not reported in full."""
    counts = np.zeros((WEEKS + 1, len(cells.sexes), len(cells.first_ages)))
    for one in series:
        rows = one.cells.filter(year=year)
        sex = (rows["sex"] != cells.sexes[0]).to_numpy() * (len(cells.sexes) - 1)
        group = np.searchsorted(cells.first_ages, rows["age"].to_numpy(), side="right") - 1
        np.add.at(counts, (rows["week"].to_numpy() - 1, sex, group), rows["deaths"].to_numpy())
        counts[np.array(one.missing_weeks(year, WEEKS + 1), dtype=int) - 1] = np.nan
    return counts.reshape(WEEKS + 1, len(cells))


def whole_year(counts: Array) -> Array:
    """Weeks 1 to 52, with the few that are missing interpolated."""
    weeks, known = np.arange(WEEKS), np.flatnonzero(np.isfinite(counts[:WEEKS, 0]))
    return np.column_stack([np.interp(weeks, known, cell) for cell in counts[known].T])
