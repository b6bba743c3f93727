"""Forecast from each of several past origins, and compare with what was then observed.

The point forecast is the median, and an error is forecast minus observed. Intervals are for
the observed value, so for every model alike they include Poisson noise.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from ..contract import Model, ModelSettings
from ..forecasting.forecaster import fit_window
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios
from ..forecasting.window import DEFAULT_FIRST_YEAR, cut_window
from ..mortality import Mortality
from ..pensions.path_values import path_values
from .noise import expectancy_noise, log_rate_noise
from .scoring_rules import SCORE_COLUMNS, score_sample

# Sampling error in the median then adds about 0.2% to the RMSE of a calibrated forecast.
BACKTEST_PATHS = 400
EXPECTANCY_AGES = {"e0": 0, "e65": 65}
_SCORED_AGES = slice(0, 100)
# So many ages of all paths and years are scored within the processor's cache.
_CACHED_AGES = 10
RATE_AGES = {"log_mx": _SCORED_AGES, "log_mx_55_89": slice(55, 90)}
ANNUITY_AGE, ANNUITY_INTEREST = 65, 0.02
MEASURES = (*EXPECTANCY_AGES, *RATE_AGES, "annuity")

FORECAST_SCHEMA = pl.Schema(
    {"sex": pl.String}
    | dict.fromkeys(("origin", "year", "age"), pl.Int32)
    | dict.fromkeys(("observed", *SUMMARY_COLUMNS), pl.Float64)
)
ERROR_SCHEMA = pl.Schema(
    {"sex": pl.String, "measure": pl.String, "origin": pl.Int32, "horizon": pl.Int32}
    | dict.fromkeys(SCORE_COLUMNS, pl.Float64)
)
SKIPPED_SCHEMA = pl.Schema({"origin": pl.Int32, "reason": pl.String})


@dataclass(frozen=True, eq=False)
class Backtest:
    forecasts: pl.DataFrame
    """Period life expectancy at ages 0 and 65, by sex, origin and year."""
    errors: pl.DataFrame
    """Scores by sex, measure, origin and horizon. Those of rates are means over ages."""
    skipped: pl.DataFrame
    """Origins without a forecast, and why."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What was observed in the years with data, by [sex, year, ...]."""

    years: Array
    expectancy: Array
    expectancy_noise: Array
    deaths: Array
    exposure: Array

    @classmethod
    def of(cls, data: Mortality) -> "Outcomes":
        rows = ~np.isin(data.years, data.missing_years)
        ages = list(EXPECTANCY_AGES.values())
        noise = np.stack([expectancy_noise(data, age) for age in ages], axis=-1)
        scored = slice(min(_SCORED_AGES.stop, data.last_age + 1))
        counts = (values[:, rows, scored] for values in (data.deaths, data.exposure))
        return cls(data.years[rows], data.ex[:, rows][..., ages], noise[:, rows], *counts)


def _frame(schema: pl.Schema, years: Array, **columns: Any) -> pl.DataFrame:
    """One row for each sex and year, from constants and [sex, year] arrays."""

    def flat(values: Any) -> Any:
        if isinstance(values, str):
            return [values] * (len(SEXES) * len(years))
        return np.broadcast_to(values, (len(SEXES), len(years))).ravel()

    given = {name: flat(values) for name, values in columns.items()}
    given["sex"] = [sex for sex in SEXES for _ in years]
    return pl.DataFrame({name: given[name] for name in schema}, schema=schema)


def _rate_scores(mx: Array, deaths: Array, exposure: Array) -> dict[str, Array]:
    """Scores by [column, sex, year], as means over the ages at which somebody was at risk."""
    at_risk = (exposure > 0) & np.isfinite(deaths)
    exposure = np.where(at_risk, exposure, 1)
    observed = np.log(np.maximum(np.nan_to_num(deaths), 0.5) / exposure)
    scores = np.empty((len(SCORE_COLUMNS), *observed.shape))
    for first in range(0, observed.shape[-1], _CACHED_AGES):
        ages = np.s_[..., first : first + _CACHED_AGES]
        noise = log_rate_noise(exposure[ages] * mx[ages].mean(axis=0))
        scored = score_sample(np.log(mx[ages]), noise, observed[ages])[1]
        scores[ages] = np.where(at_risk[ages], scored, 0)
    cells = {measure: at_risk[..., ages].sum(-1) for measure, ages in RATE_AGES.items()}
    return {
        measure: scores[..., ages].sum(-1) / np.where(cells[measure], cells[measure], np.nan)
        for measure, ages in RATE_AGES.items()
    }


def _annuities(mx: Array) -> tuple[Array, Array]:
    """From rates along a cohort by [..., year]: each payment's value, and the annuity so far."""
    survival = np.cumprod(1 - np.minimum(mx / (1 + mx / 2), 1), axis=-1)
    payments = survival * (1 + ANNUITY_INTEREST) ** -np.arange(1.0, mx.shape[-1] + 1)
    return payments, payments.cumsum(-1)


def _annuity_scores(mx: Array, deaths: Array, exposure: Array) -> Array:
    """Scores by [column, sex, term] of forecast over observed value, less one.

    The annuity is paid in arrears to those aged 65 in the first forecast year, for as many years
    as the horizon. The years must follow one another.
    """
    term = np.arange(min(mx.shape[2], deaths.shape[-1] - ANNUITY_AGE))
    cohort = np.s_[..., term, ANNUITY_AGE + term]
    exposure = np.maximum(exposure[cohort], 1)
    payments, observed = _annuities(deaths[cohort] / exposure)
    # A year's rate acts on that year's payment and on all later ones.
    at_stake = np.triu(observed[:, None] - (observed - payments)[..., None])
    variance = mx[cohort].mean(axis=0) / exposure
    noise = np.sqrt((at_stake**2 * variance[..., None]).sum(1)) / observed
    return score_sample(_annuities(mx[cohort])[1] / observed, noise, np.ones_like(observed))[1]


def _expectancies(mx: Array) -> Array:
    """Period life expectancy by [path, sex, year, age of `EXPECTANCY_AGES`]."""
    paths = Scenarios("", "", np.arange(mx.shape[2]), mx, np.zeros(0))
    ages = list(EXPECTANCY_AGES.values())
    return np.stack([path_values(paths, sex, "ex", ages=ages) for sex in range(len(SEXES))], axis=1)


def score_origin(
    mx: Array, origin: int, outcomes: Outcomes
) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
    rows = outcomes.years > origin
    years = outcomes.years[rows]
    mx = np.asfortranarray(mx if len(years) == mx.shape[2] else mx[:, :, years - origin - 1])
    expectancy = _expectancies(mx)
    forecasts, scores = [], {}
    for column, (measure, age) in enumerate(EXPECTANCY_AGES.items()):
        observed = outcomes.expectancy[:, rows, column]
        noise = outcomes.expectancy_noise[:, rows, column]
        sample = expectancy[..., column].astype(np.float64)
        summary, scores[measure] = score_sample(sample, noise, observed)
        values = dict(zip(SUMMARY_COLUMNS, summary, strict=True), observed=observed)
        forecasts.append(
            _frame(FORECAST_SCHEMA, years, origin=origin, year=years, age=age, **values)
        )
    scores |= _rate_scores(
        mx[..., : outcomes.deaths.shape[-1]], outcomes.deaths[:, rows], outcomes.exposure[:, rows]
    )
    if unbroken := int((years - origin == np.arange(1, len(years) + 1)).sum()):
        counts = (values[:, rows] for values in (outcomes.deaths, outcomes.exposure))
        scores["annuity"] = _annuity_scores(mx[:, :, :unbroken], *counts)
    errors = []
    for measure, columns in scores.items():
        scored = years[: columns.shape[-1]]
        values = dict(zip(SCORE_COLUMNS, columns, strict=True), horizon=scored - origin)
        errors.append(_frame(ERROR_SCHEMA, scored, measure=measure, origin=origin, **values))
    return forecasts, errors


def backtest(
    model: Model[Any],
    settings: ModelSettings,
    target: Mortality,
    others: Mapping[str, Mortality],
    *,
    origins: Iterable[int],
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    paths: int = BACKTEST_PATHS,
    seed: int = 0,
) -> Backtest:
    """Score each origin up to `last_year`, or as far as the target's data go.

    An origin with too few years or a gap before it raises `FitError`. One with nothing after
    it, or whose fit failed a blocking diagnostic, is listed in `skipped`.
    """
    origins = sorted(set(origins))
    outcomes = Outcomes.of(target.window(min(origins, default=None), last_year))
    forecasts, errors = [FORECAST_SCHEMA.to_frame()], [ERROR_SCHEMA.to_frame()]
    skipped = []
    for origin in origins:
        if not (outcomes.years > origin).any():
            skipped.append((origin, f"no observed year after {origin} to compare with"))
            continue
        window = cut_window(model, settings, target, others, first_year, origin, seed)
        forecaster = fit_window(model, settings, window)
        if objections := forecaster.objections:
            skipped.append((origin, f"the fit was withheld: {' '.join(objections)}"))
            continue
        horizon = int(outcomes.years[-1]) - origin
        scenarios = forecaster.simulate(horizon, paths, seed, with_tail=False)
        new_forecasts, new_errors = score_origin(scenarios.mx, origin, outcomes)
        forecasts += new_forecasts
        errors += new_errors
    # A sex or an age that was not given has no outcome.
    return Backtest(
        pl.concat(forecasts, rechunk=True)
        .drop_nans("observed")
        .sort("sex", "origin", "year", "age"),
        pl.concat(errors, rechunk=True)
        .drop_nans("error")
        .sort("sex", "measure", "origin", "horizon"),
        pl.DataFrame(skipped, schema=SKIPPED_SCHEMA, orient="row"),
    )
