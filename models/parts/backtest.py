"""Backtest all of a nation's parts, with one fit of the nation at each origin."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from ..contract import Model, ModelSettings
from ..evaluation.backtest import (
    BACKTEST_PATHS,
    ERROR_SCHEMA,
    FORECAST_SCHEMA,
    SKIPPED_SCHEMA,
    Backtest,
    Outcomes,
    score_origin,
)
from ..forecasting.forecaster import fit_window
from ..forecasting.window import DEFAULT_FIRST_YEAR, cut_window
from ..mortality import Mortality
from .division import fit_division


def backtest_parts(
    model: Model[Any],
    settings: ModelSettings,
    nation: Mortality,
    others: Mapping[str, Mortality],
    parts: Sequence[Mortality],
    *,
    origins: Iterable[int],
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    paths: int = BACKTEST_PATHS,
    seed: int = 0,
) -> dict[str, Backtest]:
    """As `backtest`, by part. `others` are the populations that the nation may borrow from."""
    origins = sorted(set(origins))
    outcomes = {p.population: Outcomes.of(p.window(origins[0], last_year)) for p in parts}
    forecasts = {code: [FORECAST_SCHEMA.to_frame()] for code in outcomes}
    errors = {code: [ERROR_SCHEMA.to_frame()] for code in outcomes}
    skipped: dict[str, list[tuple[int, str]]] = {code: [] for code in outcomes}
    for origin in origins:
        ahead = {c: int(found.years.max(initial=origin)) - origin for c, found in outcomes.items()}
        reason = f"no observed year after {origin} to compare with"
        if (horizon := max(ahead.values())) and origin > nation.last_year:
            horizon, reason = 0, f"{nation.population} ends in {nation.last_year}"
        if horizon:
            window = cut_window(model, settings, nation, others, first_year, origin, seed)
            forecaster = fit_window(model, settings, window)
            if objections := forecaster.objections:
                reason = f"the fit of {nation.population} was withheld: {' '.join(objections)}"
            else:
                whole = forecaster.simulate(horizon, paths, seed, with_tail=False)
                division = fit_division(
                    nation,
                    parts,
                    origin=origin,
                    first_year=first_year,
                    shock_years=settings.shock_years,
                )
                balance = division.balance(horizon, paths, seed)
                for code in [code for code, years in ahead.items() if years]:
                    mx = division.scenarios(code, whole, seed, balance).mx[:, :, : ahead.pop(code)]
                    new_forecasts, new_errors = score_origin(mx, origin, outcomes[code])
                    forecasts[code] += new_forecasts
                    errors[code] += new_errors
        for code in ahead:
            skipped[code].append((origin, reason))
    return {
        code: Backtest(
            pl.concat(forecasts[code], rechunk=True).sort("sex", "origin", "year", "age"),
            pl.concat(errors[code], rechunk=True).sort("sex", "measure", "origin", "horizon"),
            pl.DataFrame(skipped[code], schema=SKIPPED_SCHEMA, orient="row"),
        )
        for code in outcomes
    }
