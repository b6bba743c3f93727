"""A population's excess deaths by year and by week."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

import polars as pl

from ..errors import InputError
from ..mortality import Mortality
from ..weekly.series import WeeklyDeaths
from .by_week import iso_years
from .by_year import calendar_years
from .forecast import ForecastFrom
from .rows import WEEKLY, YEARLY, as_frame
from .settings import ExcessSettings


@dataclass(frozen=True, eq=False)
class ExcessDeaths:
    """Deaths against their baseline, with 95% intervals, by sex and age group."""

    yearly: pl.DataFrame
    """As in the view `excess_deaths`."""
    weekly: pl.DataFrame
    """As in the view `weekly_excess_deaths`."""


def excess_tables(
    data: Mortality | None,
    series: Sequence[WeeklyDeaths],
    settings: ExcessSettings,
    shock_years: Collection[int],
    forecast_from: ForecastFrom | None = None,
) -> ExcessDeaths:
    """`series` sum to the population. A year with under three to go by has no rows."""
    if settings.baseline == "linear":
        forecast_from = None
    elif forecast_from is None or data is None:
        raise InputError("The forecast baseline needs deaths and exposures, and a forecast.")
    else:
        forecast_from = cache(forecast_from)
    years = list(calendar_years(data, settings, shock_years, forecast_from)) if data else []
    weeks = list(iso_years(series, data, settings, shock_years, forecast_from)) if series else []
    return ExcessDeaths(
        as_frame([*years, *(total for _, total in weeks)], YEARLY),
        as_frame([by_week for by_week, _ in weeks], WEEKLY),
    )
