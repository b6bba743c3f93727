"""Excess deaths of weeks, and of the ISO years that they make up.

A week's deaths stray from the baseline by chance, by epidemics and weather, and by the error in
the baseline's level. The second is measured on the baseline years for each time of year, and
lasts for some weeks. The third lasts all year.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..axes import Array
from ..mortality import Mortality
from ..weekly.extension import final_years
from ..weekly.series import WEEKS, WeeklyDeaths, days_of, monday
from .cells import Cells
from .forecast import ForecastDeaths, ForecastFrom, forecast_deaths
from .intervals import degrees_of_freedom, limits, pooled_variance
from .linear import LinearTrend
from .rows import Columns, figures, stated
from .settings import ExcessSettings
from .weekly_counts import common_cells, weekly_counts, whole_year, within_coverage

_PERSISTENCE = 0.8
"""From week to week, of epidemics and weather. The running estimate finds 0.6 to 0.9."""
_VARIANCE_WEEKS, _SEASON_WEEKS = 3, 1.5
"""Standard deviations of the kernels that smooth over weeks."""
_WEEKLY_DEGREES = 20
"""Five years' residuals within that kernel, less what their persistence takes away."""


def _smooth(by_week: Array, weeks: float) -> Array:
    return gaussian_filter1d(by_week, weeks, axis=0, mode="wrap")


def _scatter(trend: LinearTrend, cells: Cells, weeks: Array) -> tuple[Array, Array]:
    """The variance around the trend of each of these weeks and of their sum so far, by row."""
    residuals = trend.residuals @ cells.sums
    chance = _smooth(trend.deaths.mean(axis=0) @ cells.sums, _VARIANCE_WEEKS)[weeks]
    squares = (residuals**2).sum(axis=0) / (len(residuals) - 1)
    single = np.maximum(_smooth(squares, _VARIANCE_WEEKS)[weeks], chance)
    anomaly = np.sqrt(single - chance)
    with_earlier = np.tril(_PERSISTENCE ** np.abs(weeks[:, None] - weeks), -1) @ anomaly
    usual = np.cumsum(single + 2 * anomaly * with_earlier, axis=0)
    return single, pooled_variance(usual, chance.cumsum(0), residuals[:, weeks].cumsum(1))


def _forecast_by_week(
    forecast: ForecastDeaths, year: int, trend: LinearTrend, cells: Cells, data: Mortality
) -> Array | None:
    """By [week, cell], with the season and the coverage that the series had before the origin."""
    shared = np.isin(trend.years, np.setdiff1d(data.years, data.missing_years))
    if not shared.any():
        return None
    years = np.array(trend.years)[shared]
    yearly = cells.of(data.deaths[:, years - data.first_year].swapaxes(0, 1))
    a_day = (yearly / np.array([[len(days_of(y))] for y in years])).sum(axis=0)
    coverage = (trend.deaths[shared].sum(axis=(0, 1)) + 0.5) / (a_day * 7 * WEEKS + 0.5)
    season = _smooth(trend.deaths.mean(axis=0), _SEASON_WEEKS) + 1e-9
    return season / season.mean(axis=0) * coverage * forecast.expected * 7 / len(days_of(year))


def iso_years(
    series: Sequence[WeeklyDeaths],
    data: Mortality | None,
    settings: ExcessSettings,
    shock_years: Collection[int],
    forecast_from: ForecastFrom | None,
) -> Iterator[tuple[Columns, Columns]]:
    """For each year, its weeks and their sum."""
    if forecast_from and data:
        series = [within_coverage(one, data.coverage) for one in series]
    if any(one.cells.is_empty() for one in series):
        return
    years = sorted(set.intersection(*(set(one.weeks["year"]) for one in series)))
    whole = [year for year in years if all(one.has_year(year) for one in series)]
    last_final = final_years(data).last_year if data else 0
    settled = min(one.last_settled_day for one in series)
    first = settings.years(data.last_year if data else max(whole, default=0)).start
    counts: dict[tuple[int, Cells], Array] = {}
    for year in years:
        if year < first or not (before := settings.years_before(year, whole, shock_years)):
            continue
        cells = common_cells(series, [*before, year], settings.age_groups)
        for needed in (*before, year):
            if (needed, cells) not in counts:
                counts[needed, cells] = weekly_counts(series, needed, cells)
        found = np.flatnonzero(np.isfinite(counts[year, cells][:, 0]))
        if provisional := year > last_final or year not in whole:
            found = found[monday(year, 1) + 7 * found + 6 <= settled]
        if not len(found):
            continue
        weeks = np.minimum(found, WEEKS - 1)  # week 53 has the baseline of week 52
        trend = LinearTrend(before, np.array([whole_year(counts[y, cells]) for y in before]))
        yearly_scatter = _scatter(trend, cells, np.arange(WEEKS))[1][-1]
        single, summed = _scatter(trend, cells, weeks)
        # Each week's effect is a mean of few years. Only a trend takes its level from them too.
        forecast, with_means = None, 1 + 1 / len(before)
        if forecast_from and data:
            forecast = forecast_deaths(data, forecast_from(before[-1]), year, cells)
            by_cell = forecast and _forecast_by_week(forecast, year, trend, cells, data)
            if forecast is None or by_cell is None:
                continue
            total = by_cell.sum(axis=0) @ cells.sums
            spread = forecast.variance * (total / (forecast.expected @ cells.sums + 1e-9)) ** 2
            # The paths' spread already holds the part that a year's anomalies explain.
            level = np.maximum(spread + total - yearly_scatter, spread / 4)
            degrees = _WEEKLY_DEGREES
        else:
            by_cell = trend.expected(year)
            total = by_cell.sum(axis=0) @ cells.sums
            level = trend.level_variance(year, cells, total, yearly_scatter)
            summed, degrees = with_means * summed, degrees_of_freedom(len(before))
        deaths, expected = counts[year, cells][found] @ cells.sums, by_cell[weeks] @ cells.sums
        share = (expected + 1e-9) / (total + 1e-9 * WEEKS)
        bounds = limits(expected, with_means * single + share**2 * level, _WEEKLY_DEGREES)
        summed += share.cumsum(0) ** 2 * level
        so_far = figures(
            deaths.cumsum(0),
            expected.cumsum(0),
            *limits(expected.cumsum(0), summed, degrees),
        )
        shared = {"year": year, **cells.labels, "provisional": provisional}
        shared |= stated(before, forecast)
        to_date = {f"excess_to_date{e}": so_far[f"excess{e}"] for e in ("", "_lower", "_upper")}
        yield (
            {"week": found[:, None] + 1, **figures(deaths, expected, *bounds), **to_date, **shared},
            {"source": "weekly", "weeks": len(found), **shared}
            | {name: values[-1] for name, values in so_far.items()},
        )
