"""Extend a population with provisional years, estimated from weekly deaths.

For each year the population is aged forward, and the last observed rates are scaled, within each
of the series' age groups, to the year's calibrated deaths. Deaths and exposures depend on each
other, so the two steps alternate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from ..errors import InputError
from ..findings import Finding
from ..forecasting.window import describe_years
from ..mortality import Mortality
from .ageing import age_forward, migration
from .calibration import Calibration, calibrate, check_ages
from .series import WeeklyDeaths, days_of, spread

MOST_YEARS = 6
"""Beyond this, unknown migration outweighs what the deaths say."""
# Standard deviations of the error in log rates, from benchmarks/weekly.py.
FIRST_YEAR_ERROR, ERROR_PER_YEAR = 0.003, 0.002
_UNCALIBRATED_ERROR = 0.03
_LATE_REPORTS_ERROR, _LATE_REPORTS_DAYS = 0.01, 120
_ERROR_PER_MISSING_WEEK = 0.002
_PLAUSIBLE_CHANGE = (0.75, 1.6)
_SHOCK = 0.07


@dataclass(frozen=True, eq=False)
class Extension:
    mortality: Mortality
    findings: tuple[Finding, ...]
    """Which years were added and how, and why others were not."""


def weekly_years(data: Mortality) -> list[int]:
    """A year that is provisional in its source has no error of Farr's."""
    return sorted(year for year, error in data.provisional.items() if error)


def final_years(data: Mortality) -> Mortality:
    """The data without the years that weekly deaths added."""
    added = weekly_years(data)
    return data.window(last_year=added[0] - 1) if added else data


def _error(
    series: Sequence[WeeklyDeaths], calibration: Calibration, year: int, step: int, deaths: float
) -> float:
    reported_for = min(one.last_full_day for one in series) - days_of(year)[-1]
    parts = (
        FIRST_YEAR_ERROR + ERROR_PER_YEAR * step,
        calibration.drift if calibration.years else _UNCALIBRATED_ERROR,
        (1 - calibration.coverage) / 4,
        _LATE_REPORTS_ERROR * np.clip(1 - reported_for / _LATE_REPORTS_DAYS, 0, 1),
        _ERROR_PER_MISSING_WEEK * max(len(one.missing_weeks(year)) for one in series),
        max(one.assumed(year) for one in series) / 2,
        # The weeks that straddle New Year are split by days, and not by who died when.
        0.2 / np.sqrt(deaths + 1),
    )
    return round(float(np.linalg.norm(parts)), 5)


def _not_used(message: str, year: int) -> Finding:
    return Finding("weekly_not_used", "warning", f"{year} was not added: {message}.", year=year)


def _why_incomplete(series: Sequence[WeeklyDeaths], year: int) -> list[Finding]:
    """Nothing needs saying of a year that is still going on."""
    return [
        _not_used(
            f"the weekly deaths of {one.name} lack weeks "
            f"{describe_years(np.array(one.missing_weeks(year)))}, or have too few deaths in "
            "them. Give the whole year",
            year,
        )
        for one in series
        if not one.has_year(year) and one.weeks.row(-1)[:2] >= (year, 52)
    ]


def _summary(data: Mortality, series: Sequence[WeeklyDeaths], calibration: Calibration) -> Finding:
    years = weekly_years(data)
    message = (
        f"Provisional: {describe_years(np.array(years))}, estimated from the weekly deaths of "
        f"{' + '.join(one.name for one in series)}. "
    )
    if calibration.years:
        message += (
            f"In {describe_years(np.array(calibration.years))} they were "
            f"{calibration.coverage:.1%} of the final deaths, and are scaled to match."
        )
    else:
        message += (
            "They share no year with the final data, so their coverage is taken to be complete. "
            f"Add the weeks of {years[0] - 1} to check it."
        )
    if assumed := max(one.assumed(year) for one in series for year in years):
        message += (
            f" Deaths of unknown week are not given for every year, and are taken to be "
            f"{assumed:.1%} of all, as before."
        )
    severity = "info" if calibration.years else "warning"
    return Finding("provisional_years", severity, message, first_year=years[0], last_year=years[-1])


def _next_year(
    series: Sequence[WeeklyDeaths],
    year: int,
    before: tuple[Array, Array],
    pattern: Array,
    growth: Array,
    factor: Array,
) -> tuple[Array, Array, Array]:
    """Deaths, exposure and rates by [sex, age], from the exposure and rates of the year before."""
    groups = [one.groups(days_of(year)) for one in series]
    mx = pattern
    deaths = exposure = np.zeros_like(pattern)
    for _ in range(4):
        exposure = age_forward(*before, mx, growth)
        expected = np.nan_to_num(exposure * pattern)
        deaths = factor * np.sum([spread(found, expected) for found in groups], axis=0)
        mx = np.minimum(np.divide(deaths, exposure, out=pattern.copy(), where=exposure > 0), 2)
    return np.where(np.isnan(exposure), np.nan, deaths), exposure, mx


def extend(data: Mortality, series: Sequence[WeeklyDeaths]) -> Extension:
    """Add each following year that all the series, which sum to the population, have in full."""
    data = final_years(data)
    first = data.last_year + 1
    if all(one.weeks["year"][-1] < first for one in series):
        return Extension(data, ())
    pattern, growth = data.smoothed_mx(data.last_year), migration(data)
    deaths, exposure, mx = [data.deaths], [data.exposure], data.mx[:, -1]
    provisional: dict[int, float] = {}
    findings: list[Finding] = []
    try:
        calibration = calibrate(data, series)
    except InputError as error:
        return Extension(data, (_not_used(str(error), first),))
    for step, year in enumerate(range(first, first + MOST_YEARS + 1)):
        if not all(one.has_year(year) for one in series):
            findings += _why_incomplete(series, year)
            break
        before = (exposure[-1][:, -1], mx)
        try:
            if step == MOST_YEARS:
                raise InputError(f"at most {MOST_YEARS} years are estimated. Ingest newer data")
            check_ages(series, days_of(year), np.nan_to_num(before[0] * pattern))
            died, exposed, mx = _next_year(
                series, year, before, pattern, growth, calibration.factor
            )
            expected = np.nansum(exposed * pattern)
            change, chance = np.nansum(died) / expected, 4 / np.sqrt(expected)
            if not _PLAUSIBLE_CHANGE[0] - chance < change < _PLAUSIBLE_CHANGE[1] + chance:
                raise InputError(
                    f"its weekly deaths are {change:.0%} of those at the rates of {first - 1}. "
                    "Check that they are of the same territory, and counted once"
                )
        except InputError as error:
            findings.append(_not_used(str(error), year))
            break
        if abs(change - 1) > _SHOCK + chance + 0.02 * step * (change < 1):
            message = f"Weekly deaths of {year} are {change:.0%} of those at {first - 1}'s rates."
            findings.append(Finding("weekly_shock", "warning", message, year=year))
        deaths.append(died[:, None])
        exposure.append(exposed[:, None])
        provisional[year] = _error(series, calibration, year, step, float(expected))
    if not provisional:
        return Extension(data, tuple(findings))
    years = np.arange(data.first_year, first + len(provisional))
    provisional = {**data.provisional, **provisional}
    longer = Mortality(data.population, years, np.hstack(deaths), np.hstack(exposure), provisional)
    return Extension(longer, (_summary(longer, series, calibration), *findings))
