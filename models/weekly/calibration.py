"""How a population's deaths compare with its weekly series, in years that both have."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import AGES, Array
from ..errors import InputError
from ..mortality import Mortality
from .series import WeeklyDeaths, days_of, group_masks, spread

CALIBRATION_YEARS = 2
COVERAGE_RANGE = (0.85, 1.1)
"""Weekly counts may lack deaths that go to a coroner. Beyond this they are of another territory."""
_BANDS = np.array([0, 15, 45, 65, 75, 85])
_PRIOR_DEATHS = 300
"""Draws the factor of a band with few deaths toward that of all ages."""
_MOST_UNCOVERED_DEATHS = 10


def weekly_deaths(series: Sequence[WeeklyDeaths], days: Array, pattern: Array) -> Array:
    """The series' summed deaths on these days by [sex, age], spread as `pattern` within groups."""
    return np.sum([spread(one.groups(days), pattern) for one in series], axis=0)


def check_ages(series: Sequence[WeeklyDeaths], days: Array, pattern: Array) -> None:
    for one in series:
        lacking = pattern * ~group_masks(one.groups(days)).any(axis=0)
        if lacking.sum() > _MOST_UNCOVERED_DEATHS:
            sex, age = np.unravel_index(lacking.argmax(), lacking.shape)
            raise InputError(
                f"the weekly deaths of {one.name} leave out a sex or some ages, such as "
                f"{('females', 'males')[sex]} aged {age}. Give all that the yearly data have"
            )


@dataclass(frozen=True, eq=False)
class Calibration:
    factor: Array
    """By [sex, age], what turns weekly counts into the population's."""
    years: tuple[int, ...] = ()
    coverage: float = 1.0
    """Weekly deaths over the population's."""
    drift: float = 0.0
    """The change in log coverage between those years."""


def calibrate(data: Mortality, series: Sequence[WeeklyDeaths]) -> Calibration:
    usable = np.setdiff1d(data.years, [*data.missing_years, *data.provisional])[-5:].tolist()
    years = [year for year in usable if all(one.has_year(year) for one in series)]
    years = years[-CALIBRATION_YEARS:]
    if not years:
        return Calibration(np.ones((2, len(AGES))))
    final = np.nan_to_num(data.deaths[:, np.array(years) - data.first_year]).swapaxes(0, 1)
    floor = 1e-6 * data.coverage.given
    weekly = np.array(
        [
            weekly_deaths(series, days_of(year), deaths + floor)
            for year, deaths in zip(years, final, strict=True)
        ]
    )
    coverage = (weekly.sum() + 1e-9) / (final.sum() + 1e-9)
    if not COVERAGE_RANGE[0] <= coverage <= COVERAGE_RANGE[1]:
        check_ages(series, days_of(years[-1]), final[-1])
        raise InputError(
            f"the weekly deaths of {' + '.join(one.name for one in series)} are {coverage:.0%} of "
            f"its own in {' and '.join(map(str, years))}, so they are of another territory or of "
            "some deaths only. Give the series of the same territory"
        )
    given, counted = (np.add.reduceat(c.sum(0), _BANDS, axis=-1) for c in (final, weekly))
    factor = (given + _PRIOR_DEATHS / coverage) / (counted + _PRIOR_DEATHS)
    yearly = np.log((weekly.sum(axis=(1, 2)) + 1) / (final.sum(axis=(1, 2)) + 1))
    band = np.searchsorted(_BANDS, AGES, side="right") - 1
    return Calibration(factor[:, band], tuple(years), float(coverage), float(np.ptp(yearly)))
