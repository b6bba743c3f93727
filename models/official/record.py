"""Forecast from what each official edition could know, and set the two errors side by side."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from ..contract import Model, ModelSettings
from ..errors import FitError
from ..evaluation.backtest import BACKTEST_PATHS, EXPECTANCY_AGES
from ..evaluation.noise import expectancy_noise
from ..evaluation.scoring_rules import score_sample
from ..forecasting.forecaster import Forecaster, fit_window
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios
from ..forecasting.window import DEFAULT_FIRST_YEAR, cut_window
from ..mortality import Mortality
from ..pensions.path_values import path_values
from .derived import with_derived
from .observed import comparable, over_span
from .table import calendar_weights, conform

DATA_LAGS = {"ons": 0, "eurostat": 1, "un": 2, "ssa": 3}
"""By the first word of a source, how many years before its edition's year its data end."""

_EDITION = ("source", "edition")
_FIGURE = (*_EDITION, "sex", "age", "year", "span")
_BOUND = r"(?i)^(?:lower|upper)[ _-]?(\d\d)\b"
SCHEMA = pl.Schema(
    dict.fromkeys(("source", "edition", "sex"), pl.String)
    | dict.fromkeys(("age", "year", "span", "origin", "years_ahead"), pl.Int32)
    | dict.fromkeys(("observed", "official", "official_low", "official_high"), pl.Float64)
    | {"official_range": pl.String}
    | dict.fromkeys(SUMMARY_COLUMNS, pl.Float64)
    | {"shock_year": pl.Boolean}
)
SKIPPED_SCHEMA = pl.Schema(dict.fromkeys((*_EDITION, "reason"), pl.String))


@dataclass(frozen=True, eq=False)
class Record:
    """Farr's record against the offices, in period life expectancy at birth and at 65."""

    figures: pl.DataFrame
    """Each official figure whose outcome is known, with Farr's forecast of it."""
    skipped: pl.DataFrame
    """Editions that have outcomes but no forecast by Farr, and why."""

    @property
    def notices(self) -> list[str]:
        return ["{} {} is left out: {}".format(*row) for row in self.skipped.rows()]

    def scores(self) -> pl.DataFrame:
        """By source and age, over both sexes and all editions. Shock years are left out."""
        return record_scores(self.figures)


def record_scores(figures: pl.DataFrame) -> pl.DataFrame:
    observed = pl.col("observed")
    theirs, ours = pl.col("official") - observed, pl.col("p50") - observed
    return (
        figures.filter(~pl.col("shock_year"))
        .group_by("source", "age")
        .agg(
            editions=pl.col("edition").n_unique().cast(pl.Int32),
            first_origin=pl.col("origin").min(),
            last_origin=pl.col("origin").max(),
            figures=pl.len().cast(pl.Int32),
            official_rmse=(theirs**2).mean().sqrt(),
            farr_rmse=(ours**2).mean().sqrt(),
            official_bias=theirs.mean(),
            farr_bias=ours.mean(),
            official_range=pl.col("official_range").drop_nulls().unique().sort().str.join(", "),
            official_coverage=observed.is_between("official_low", "official_high").mean(),
            farr_coverage_80=observed.is_between("p10", "p90").mean(),
            farr_coverage_95=observed.is_between("p025", "p975").mean(),
        )
        .with_columns(pl.col("official_range").replace("", None))
        .sort("source", "age")
    )


def last_known_year(source: str, edition: str, first_projected: int) -> int:
    """The last year of data that an edition had."""
    named = re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", edition)
    if named is None:
        return first_projected - 1
    lag = DATA_LAGS.get(re.split(r"[\W_]", source.strip().casefold())[0])
    return min(int(named[0]), first_projected - 1) if lag is None else int(named[0]) - lag


def _ranges(figures: pl.DataFrame) -> pl.DataFrame:
    """An edition's stated interval that is nearest to 80%, or else the span of its variants."""
    level = pl.col("variant").str.extract(_BOUND).cast(pl.Int32)
    nearest = level.sort_by((level - 80).abs(), nulls_last=True).first().over(_FIGURE)
    return (
        figures.with_columns(level=level, nearest=nearest)
        .filter(pl.col("level").eq_missing(pl.col("nearest")))
        .group_by(_FIGURE)
        .agg(
            official_low=pl.col("value").min(),
            official_high=pl.col("value").max(),
            official_range=pl.format("{}%", pl.col("level").first()).fill_null("variants"),
            bounds=(~pl.col("central")).sum(),
        )
        .filter(pl.col("bounds") >= 2)
    )


def _official_figures(official: pl.DataFrame, population: str) -> pl.DataFrame:
    """Each edition's main projection, with its range and its origin."""
    own = with_derived(conform(official).filter(population=population), 0.0)
    own = comparable(own, population).filter(
        ~pl.col("estimate"),
        pl.col("age").is_in(list(EXPECTANCY_AGES.values())),
        measure="ex",
        basis="period",
    )
    # Five-year periods begin in the middle of a year, which is not taken as known.
    start = pl.col("year") - (pl.col("span") + 1) // 2 * (pl.col("span") > 1)
    starts = own.group_by(_EDITION).agg(start.min()).rows()
    origins = pl.DataFrame(
        [(*row[:2], last_known_year(*row)) for row in starts],
        schema={name: SCHEMA[name] for name in (*_EDITION, "origin")},
        orient="row",
    )
    return (
        own.filter("central")
        .sort("variant")
        .unique(_FIGURE, keep="first")
        .rename({"value": "official"})
        .join(_ranges(own), on=_FIGURE, how="left")
        .join(origins, on=_EDITION)
        .filter(pl.col("year") > pl.col("origin"))
    )


def _over_spans(figures: pl.DataFrame, values: Array, first_year: int) -> Array:
    """By [..., figure], from [..., year] values, for figures of one span."""
    years, span = figures["year"].to_numpy(), figures["span"][0]
    return over_span(values[..., None], first_year, years, np.zeros_like(years), span)


def _with_outcomes(figures: pl.DataFrame, data: Mortality, shocks: tuple[int, ...]) -> pl.DataFrame:
    """For figures of one sex, age and span. A provisional year is no outcome."""
    sex, age, span = SEXES.index(figures["sex"][0]), figures["age"][0], figures["span"][0]
    expectancy = np.where(np.isin(data.years, list(data.provisional)), np.nan, data.ex[sex, :, age])
    noise = expectancy_noise(data, age)[sex] / np.sqrt(span)
    shocked = [not calendar_weights(y, span).keys().isdisjoint(shocks) for y in figures["year"]]
    return figures.with_columns(
        observed=_over_spans(figures, expectancy, data.first_year),
        noise=_over_spans(figures, noise, data.first_year),
        shock_year=pl.Series(shocked),
    ).filter(pl.col("observed").is_not_nan())


def _with_forecast(figures: pl.DataFrame, scenarios: Scenarios, data: Mortality) -> pl.DataFrame:
    """For figures of one sex, age and span. A period may begin in years that were observed."""
    sex, age = SEXES.index(figures["sex"][0]), figures["age"][0]
    future = path_values(scenarios, sex, "ex", ages=[age])[..., 0].astype(np.float64)
    past = data.ex[sex, data.years < scenarios.years[0], age]
    paths = np.hstack([np.broadcast_to(past, (len(future), len(past))), future])
    sample = _over_spans(figures, paths, data.first_year)
    summary, _ = score_sample(sample, figures["noise"].to_numpy(), figures["observed"].to_numpy())
    return figures.with_columns(
        **dict(zip(SUMMARY_COLUMNS, summary, strict=True)),
        years_ahead=pl.col("year") - pl.col("origin"),
    )


def _simulated(forecaster: Forecaster, observed: Mortality, paths: int, seed: int) -> Scenarios:
    if forecaster.objections:
        raise FitError(f"the fit was withheld: {' '.join(forecaster.objections)}")
    return forecaster.simulate(observed.last_year - forecaster.origin, paths, seed, with_tail=False)


def record_against_offices(
    official: pl.DataFrame,
    model: Model[Any],
    settings: ModelSettings,
    observed: Mortality,
    others: Mapping[str, Mortality],
    *,
    first_year: int = DEFAULT_FIRST_YEAR,
    paths: int = BACKTEST_PATHS,
    seed: int = 0,
) -> Record:
    """Editions with the same origin share one fit, which sees no population's later years."""
    kinds = ("sex", "age", "span")
    known = [
        _with_outcomes(part, observed, settings.shock_years)
        for part in _official_figures(official, observed.population).partition_by(*kinds)
    ]
    rows, skipped = [SCHEMA.to_frame()], []
    for figures in pl.concat(known).partition_by("origin") if known else ():
        origin = figures["origin"][0]
        try:
            window = cut_window(model, settings, observed, others, first_year, origin, seed)
            scenarios = _simulated(fit_window(model, settings, window), observed, paths, seed)
        except FitError as error:
            skipped += [(*name, str(error)) for name in figures.select(_EDITION).unique().rows()]
            continue
        for part in figures.partition_by(*kinds):
            rows.append(_with_forecast(part, scenarios, observed).select(*SCHEMA).cast(SCHEMA))
    return Record(
        pl.concat(rows).sort(_FIGURE),
        pl.DataFrame(sorted(skipped), schema=SKIPPED_SCHEMA, orient="row"),
    )
