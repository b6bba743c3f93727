"""A running estimate of the year in progress, against its forecast.

Each week's log ratio of deaths to those that the forecast and the season imply is modelled as

    r(w) = level + u(w) + chance

The level is the forecast's own error, with the spread of its paths. u is an AR(1), for epidemics
and weather, estimated from the series' last ten years. Conditioning on the weeks so far gives the
weeks to come, and so the year's deaths and life expectancy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from ..axes import BY_SEX, SEXES, Array
from ..forecasting.scenarios import Scenarios
from ..life_tables.kannisto import LAST_SWITCH_AGE
from ..life_tables.period import life_expectancy, life_table
from ..mortality import Mortality
from ..published.sampling_error import expectancy_variance
from .ageing import age_forward, migration
from .calibration import calibrate, check_ages, weekly_deaths
from .extension import ERROR_PER_YEAR, FIRST_YEAR_ERROR
from .series import MOST_MISSING_WEEKS, WEEKS, WeeklyDeaths, days_of, monday

_HISTORY_YEARS = 10
_USUAL_ANOMALY = (0.05, 0.8)
"""The standard deviation and autocorrelation of u, for a series with under three years."""
_PRIOR_DEATHS, _PRIOR_YEARS = 1000, 0.25
"""Draw the ratio of a sex and age band toward that of all, while deaths or weeks are few."""
_CHANCE_IN_GROUPS = 0.05
"""The share of chance that age groups hide, even in a whole year."""
_BANDS = np.array([0, 45, 65, 75, 85])
SCHEMA = pl.Schema(
    {"sex": pl.String, "year": pl.Int32, "week": pl.Int32}
    | dict.fromkeys(("deaths", "expected", "ratio"), pl.Float64)
    | {"age": pl.Int32}
    | dict.fromkeys(("forecast_ex", "ex", "ex_p10", "ex_p90"), pl.Float64)
)


@dataclass(frozen=True, eq=False)
class _Season:
    shares: Array
    """Of a year's deaths, by week."""
    anomalies: Array
    """The covariance of u, by [week, week]."""


def _season(series: Sequence[WeeklyDeaths], year: int) -> _Season:
    pasts = [one.by_week(range(year - _HISTORY_YEARS, year)) for one in series]
    known = [past for past in pasts if len(past) >= 3]
    shares, (spread, persistence) = np.full(WEEKS, 1 / WEEKS), _USUAL_ANOMALY
    lags = np.abs(np.arange(WEEKS)[:, None] - np.arange(WEEKS))
    if not known:  # the season itself is then part of the anomaly
        return _Season(shares, (2 * spread) ** 2 * 0.9**lags)
    years = min(map(len, known))
    past = np.sum([one[-years:] for one in known], axis=0) + 0.5
    relative = past / past.mean(axis=1, keepdims=True)
    usual = gaussian_filter1d(np.median(relative, axis=0), 1.5, mode="wrap")
    residuals = np.log(relative / usual)
    # Chance, and holidays at the registry, do not last a week: they drop out of these lags.
    first, fourth = ((residuals[:, lag:] * residuals[:, :-lag]).mean() for lag in (1, 4))
    if first > fourth > 0:
        persistence = float(np.clip((fourth / first) ** (1 / 3), 0.6, 0.9))
    variance = max(first / persistence * years / (years - 1), (spread / 2) ** 2)
    # Winters vary more than summers.
    size = gaussian_filter1d(np.abs(residuals).mean(axis=0), 4, mode="wrap") + 1e-9
    size /= np.sqrt((size**2).mean())
    return _Season(usual / usual.sum(), variance * np.outer(size, size) * persistence**lags)


def _rest_of_year(ratios: Array, expected: Array, covariance: Array) -> tuple[float, float]:
    """The mean and variance of the later weeks' log ratio, given the ratios of the first."""
    past, later = slice(None, len(ratios)), slice(len(ratios), None)
    covariance = covariance + np.diag(1 / expected)
    weights = expected[later] / max(expected[later].sum(), 1e-9)
    link = covariance[past, later] @ weights
    gain = np.linalg.solve(covariance[past, past], link)
    return gain @ np.log(ratios), weights @ covariance[later, later] @ weights - gain @ link


def _pattern_of_excess(deaths: Array, expected: Array) -> Array:
    """By [sex, age], the ratio of each band relative to that of all."""
    overall = (deaths.sum() + 0.5) / (expected.sum() + 0.5)
    died, due = (np.add.reduceat(c, _BANDS, axis=-1) for c in (deaths, overall * expected))
    ratios = (died + _PRIOR_DEATHS) / (due + _PRIOR_DEATHS)
    return np.repeat(ratios, np.diff(_BANDS, append=deaths.shape[-1]), axis=-1)


def _settled_weeks(series: Sequence[WeeklyDeaths], year: int) -> int:
    last_day = min(one.last_settled_day for one in series)
    weeks = int(np.clip((last_day + 1 - monday(year, 1)) // 7, 0, WEEKS))
    while weeks and any(
        len(missing := one.missing_weeks(year, weeks)) > MOST_MISSING_WEEKS or weeks in missing
        for one in series
    ):
        weeks -= 1
    return weeks


def running_estimate(
    data: Mortality, series: Sequence[WeeklyDeaths], scenarios: Scenarios
) -> pl.DataFrame:
    """The year after `data`, as estimated at the end of each of its weeks so far.

    `data` may end in provisional years, and `scenarios` is a forecast that covers the year. The
    columns are those of the view `running_year`.
    """
    year = data.last_year + 1
    weeks = _settled_weeks(series, year)
    if not weeks or year not in scenarios.years:
        return SCHEMA.to_frame()
    paths = scenarios.mx[:, :, year - scenarios.years[0]].astype(float)
    mx = np.median(paths, axis=0)
    exposure = age_forward(data.exposure[:, -1], data.mx[:, -1], mx, migration(data))
    expected = np.nan_to_num(exposure * mx)
    check_ages(series, days_of(year)[: 7 * weeks], expected)
    factor, season = calibrate(data, series).factor, _season(series, year)
    level = np.log(np.nansum(paths * exposure, axis=(1, 2))).var()
    # The forecast's spread already holds the part that a year's anomalies explain.
    level = max(level - season.shares @ season.anomalies @ season.shares, level / 4)
    weekly_expected = expected.sum() * season.shares * 7 * WEEKS / len(days_of(year))
    method_error = FIRST_YEAR_ERROR + ERROR_PER_YEAR * (len(data.provisional) + 1)
    ages = [age for age in (0, 65) if age >= data.coverage.first_age] or [data.coverage.first_age]

    def expectancy(ratio: Array | float) -> Array:
        return life_expectancy(mx * ratio, BY_SEX)

    rates, exposed = np.nan_to_num(mx), np.nan_to_num(exposure)
    with np.errstate(divide="ignore", invalid="ignore"):  # a sex that was not given
        table = life_table(rates, BY_SEX)
        chance = expectancy_variance(table, rates, expected, exposed, np.array(LAST_SWITCH_AGE))
    rows, ratios, forecast = [], [], expectancy(1.0)
    deaths = np.zeros_like(expected)
    for week in range(1, weeks + 1):
        died = factor * weekly_deaths(series, monday(year, week) + np.arange(7), expected)
        deaths += died
        ratios.append((died.sum() + 0.5) / (weekly_expected[week - 1] + 0.5))
        due = expected * weekly_expected[:week].sum() / expected.sum()
        mean, variance = _rest_of_year(np.array(ratios), weekly_expected, level + season.anomalies)
        passed = season.shares[:week].sum()
        so_far = np.divide(deaths, due, out=np.ones_like(due), where=due > 0)
        to_come = np.exp(mean) * _pattern_of_excess(deaths, due) ** (
            passed / (passed + _PRIOR_YEARS)
        )
        ratio = np.maximum(passed * so_far + (1 - passed) * to_come, 0.05)
        estimate = expectancy(ratio)
        error = np.hypot((1 - passed) * np.sqrt(max(variance, 0)), method_error)
        by_level = estimate - expectancy(ratio * (1 + error))
        margin = ndtri(0.9) * np.sqrt(by_level**2 + (1 - passed + _CHANCE_IN_GROUPS) * chance)
        columns = np.stack([forecast, estimate, estimate - margin, estimate + margin], axis=-1)
        for sex in data.coverage.spans:
            counts = (deaths[sex].sum(), due[sex].sum(), deaths[sex].sum() / due[sex].sum())
            rows += [(SEXES[sex], year, week, *counts, age, *columns[sex, age]) for age in ages]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row").sort("sex", "week", "age")
