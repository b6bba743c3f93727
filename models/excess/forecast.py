"""The forecast baseline: rates forecast from before the period, times the year's own exposure.

Unlike a trend in deaths, it follows the ageing of the population and its migration.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..axes import Array
from ..forecasting.scenarios import Scenarios
from ..mortality import Mortality
from ..weekly.ageing import age_forward, migration
from .cells import Cells

ForecastFrom = Callable[[int], Scenarios | None]
"""Gives the forecast whose origin is a year, and which has seen no later one."""


@dataclass(frozen=True, eq=False)
class ForecastDeaths:
    """A calendar year's expected deaths, without chance."""

    model: str
    origin: int
    expected: Array
    """The mean over paths, by cell. Means add up, as medians do not."""
    variance: Array
    """Over paths, by published row."""


def forecast_deaths(
    data: Mortality, scenarios: Scenarios | None, year: int, cells: Cells
) -> ForecastDeaths | None:
    """None for a year that the forecast lacks, or whose exposure cannot be known."""
    if scenarios is None or year not in scenarios.years or year > data.last_year + 1:
        return None
    mx = scenarios.mx[:, :, year - scenarios.years[0]].astype(float)
    if year > data.last_year:
        exposure = age_forward(data.exposure[:, -1], data.mx[:, -1], mx.mean(0), migration(data))
    elif year in data.missing_years:
        return None
    else:
        exposure = data.exposure[:, year - data.first_year]
    paths = cells.of(mx * exposure)
    origin = int(scenarios.years[0]) - 1
    return ForecastDeaths(scenarios.model, origin, paths.mean(0), np.var(paths @ cells.sums, 0))
