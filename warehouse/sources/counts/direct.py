"""Read a release straight into arrays, for notebooks and tests."""

from pathlib import Path

import numpy as np
import polars as pl

from ....models import plausibility
from ....models.axes import SEXES
from ....models.count_table import MEASURES, Counts, lay_out
from ....models.errors import InputError
from ....models.mortality import Mortality
from ..declarations import Layouts
from ..vocabulary.territories import eurostat_territory
from .population import PopulationReading
from .release import scan_release


def _row_fault(reading: PopulationReading) -> str | None:
    for finding in reading.findings:
        if finding.severity == "error":
            return finding.message
    for row in reading.table.filter(pl.col("place").is_not_null()).iter_rows(named=True):
        is_negative = (row["value"] or 0) < 0
        cause = row["unreadable"] or ("a negative count" if is_negative else "a duplicate row")
        return f"{row['place']} (year {row['year']}, age {row['age']}): {cause}."
    return None


def _cell_fault(counts: Counts) -> str | None:
    for measure, sex, row, age in np.argwhere(counts.gaps):
        return f"no {SEXES[sex]} {MEASURES[measure]} for {counts.years[row]}, age {age}."
    if counts.missing_years.any(0).all():
        return "every year is marked as missing."
    deaths, exposure = counts.values[:, : len(SEXES)]
    if not np.nansum(deaths):
        return "no deaths are recorded, so there is no life expectancy."
    low, high = plausibility.OLD_AGE_RATES
    old_rate = plausibility.old_age_rate(deaths, exposure)
    wrong = (plausibility.crude_rate(deaths, exposure) > 1) | (old_rate < low) | (old_rate > high)
    for _, row in np.argwhere(wrong):
        return f"in {counts.years[row]} deaths and exposures are swapped or in different units."
    for sex, row, age in np.argwhere(plausibility.deaths_without_exposure(deaths, exposure) > 0):
        return f"{SEXES[sex]} deaths without exposure in {counts.years[row]}, age {age}."
    if plausibility.mismatch(*counts.as_counted(np.array([deaths, exposure]))) > 1:
        return "deaths and exposures are of different populations."
    return None


def _mortality(reading: PopulationReading) -> Mortality:
    if fault := _row_fault(reading) or _cell_fault(lay_out(reading.table)):
        raise InputError(f"{reading.code}: {fault}")
    return lay_out(reading.table).mortality(reading.code)


class _Populations(dict[str, Mortality]):
    def __missing__(self, code: str) -> Mortality:
        """Eurostat's codes, such as `NL`, find the same territory."""
        if (ours := eurostat_territory(str(code))) not in self:
            raise KeyError(code)
        return self[str(ours)]


def read_hmd(path: str | Path, layouts: Layouts | None = None) -> dict[str, Mortality]:
    """Every population of a release, by code. The first error in any of them is raised.

    `layouts` declares how to read files, by pattern, as `[layouts]` does in the settings.
    """
    release = scan_release(path, layouts)
    return _Populations({code: _mortality(release.read(code)) for code in release.codes})
