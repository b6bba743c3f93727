"""Model risk: refit a forecast with one choice changed at a time, and value each refit.

The choices are the shock years, the window, the pool, the long-term rate and the model. Every
refit has the same seed and assumptions, so a change holds little simulation error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ..axes import OPEN_AGE, SEXES
from ..errors import FarrError, FitError
from ..forecasting.equivalent_rate import PENSION_AGE, equivalent_long_term_rates
from ..forecasting.fitting import fit_model, model_settings
from ..registry import get_model
from .attribution import Specification
from .path_values import path_values

MOST_PATHS = 400
YEARS_VALUED = 30
# Quick to fit and in need of no other population: the best-known model, and the CMI's.
OTHER_MODELS = ("lee_carter", "apci")
RATE_STEP = 0.005
_LATER_START, _LEAST_WINDOW = 20, 15
_POOL_SETTINGS = ("pool", "reference", "references")
_FIGURES = ("ex", "annuity", "equivalent_rate")

SCHEMA = pl.Schema(
    {
        "position": pl.Int32,
        "choice": pl.String,
        "alternative": pl.String,
        "sex": pl.String,
        "year": pl.Int32,
        "interest": pl.Float64,
        **dict.fromkeys((*_FIGURES, "ex_change", "annuity_change"), pl.Float64),
        "problem": pl.String,
    }
)


@dataclass(frozen=True)
class Alternative:
    choice: str
    description: str
    spec: Specification


def _with_settings(spec: Specification, **changes: Any) -> Specification:
    return replace(spec, settings={**spec.settings, **changes})


def _first_fitted(spec: Specification) -> int:
    return max(spec.first_year, spec.target.first_year)


def _shock_years(spec: Specification) -> Iterator[tuple[str, Specification]]:
    fitted = range(_first_fitted(spec), spec.origin + 1)
    if not (shocks := sorted(set(spec.settings["shock_years"]).intersection(fitted))):
        return
    if spec.settings["shock_rule"] == "learned":
        yield "Left out of the fit", _with_settings(spec, shock_rule="excluded")
    else:
        yield "Split into passing and lasting parts", _with_settings(spec, shock_rule="learned")
    yield "Treated as ordinary years", _with_settings(spec, shock_years=())
    before = shocks[-1]
    while before in shocks:
        before -= 1
    yield f"Data end before them, in {before}", replace(spec, last_year=before)


def _windows(spec: Specification) -> Iterator[tuple[str, Specification]]:
    first = _first_fitted(spec)
    later = min(first + _LATER_START, spec.origin - _LEAST_WINDOW + 1)
    if later > first:
        yield f"Data start in {later}, not {first}", replace(spec, first_year=later)
    last = spec.origin - 1
    yield f"Data end in {last}, not {spec.origin}", replace(spec, last_year=last)


def _pools(spec: Specification) -> Iterator[tuple[str, Specification]]:
    model = get_model(spec.model)
    borrowed = model.borrows(model_settings(model, spec.settings))
    named = borrowed if isinstance(borrowed, tuple) else ()
    pool = {
        code: data
        for code, data in spec.others.items()
        if (borrowed is True or code in named) and data.coverage.is_complete
    }
    setting = next((name for name in _POOL_SETTINGS if name in spec.settings), None)
    if pool and setting in ("pool", "references"):
        yield "No other population", _with_settings(spec, **{setting: ()})
    if len(pool) > 1:
        largest = max(pool, key=lambda code: np.nansum(pool[code].exposure, axis=(0, 2)).max())
        fewer = replace(spec, others={c: d for c, d in pool.items() if c != largest})
        if named and setting:
            fewer = _with_settings(fewer, **{setting: tuple(c for c in named if c != largest)})
        yield f"Without its largest member, {largest}", fewer


def _long_term_rates(spec: Specification) -> Iterator[tuple[str, Specification]]:
    """An assumption that is laid over the paths outweighs the model's own setting."""
    assumed, own = spec.assumptions.long_term_rate, spec.settings.get("long_term_rate")
    if assumed is None and spec.settings.get("long_run_gain") is not None:
        return
    if (rate := own if assumed is None else assumed) is None:
        return
    for other in (round(rate - RATE_STEP, 10), round(rate + RATE_STEP, 10)):
        changed = _with_settings(spec, long_term_rate=other)
        if assumed is not None:
            assumptions = spec.assumptions.model_copy(update={"long_term_rate": other})
            changed = replace(spec, assumptions=assumptions)
        yield f"{100 * other:g}% a year, not {100 * rate:g}%", changed


def _models(spec: Specification) -> Iterator[tuple[str, Specification]]:
    shocks = {name: spec.settings[name] for name in ("shock_years", "shock_rule")}
    for name in OTHER_MODELS:
        if name != spec.model:
            yield name, replace(spec, model=name, settings=shocks)


def alternatives(spec: Specification) -> list[Alternative]:
    """Those that apply to the forecast. `spec.settings` must hold every setting of its model."""
    choices = {
        "shock years": _shock_years,
        "window": _windows,
        "pool": _pools,
        "long-term rate": _long_term_rates,
        "model": _models,
    }
    return [Alternative(choice, *found) for choice, vary in choices.items() for found in vary(spec)]


def _medians(spec: Specification, years: range, interest: float) -> pl.DataFrame:
    forecaster = fit_model(
        spec.model,
        spec.target,
        spec.others,
        first_year=spec.first_year,
        last_year=spec.last_year,
        seed=spec.seed,
        **spec.settings,
    )
    if forecaster.objections:
        raise FitError(" ".join(forecaster.objections))
    scenarios = forecaster.simulate(
        years[0] - 1 - spec.origin + min(spec.horizon, YEARS_VALUED + OPEN_AGE - PENSION_AGE),
        min(spec.paths, MOST_PATHS),
        spec.seed,
        spec.assumptions,
        official=spec.official,
    )
    rates, reach = equivalent_long_term_rates(scenarios), years[-1] - spec.origin
    frames = []
    for sex in np.flatnonzero(scenarios.coverage.given[:, PENSION_AGE]).tolist():
        columns: dict[str, Any] = {"sex": SEXES[sex], "year": years}
        for measure in ("ex", "annuity"):
            values = path_values(
                scenarios, sex, measure, "cohort", interest, years=reach, ages=[PENSION_AGE]
            )
            columns[measure] = np.median(values[:, -len(years) :, 0], axis=0)
        rate = pl.lit(rates[SEXES[sex]], pl.Float64)
        frames.append(pl.DataFrame(columns).with_columns(equivalent_rate=rate))
    return pl.concat(frames)


def forecast_sensitivities(spec: Specification, interest: float = 0.03) -> pl.DataFrame:
    """Median cohort values at 65 under the forecast's own choices, then under each alternative.

    An alternative that cannot be fitted has its `problem` and no figures.
    """
    if not spec.target.coverage.given[:, PENSION_AGE].any():
        return SCHEMA.to_frame()
    model = get_model(spec.model)
    # A dozen refits by sampling would take hours, so all use the backtests' approximation.
    quick = model.backtest_settings if spec.settings.get("method") == "nuts" else {}
    spec = replace(spec, settings=model_settings(model, {**spec.settings, **quick}).model_dump())
    years = range(spec.origin + 1, spec.origin + 1 + min(spec.horizon, YEARS_VALUED))
    own, frames = _medians(spec, years, interest), []
    unchanged = Alternative("none", "As published", spec)
    for position, alternative in enumerate([unchanged, *alternatives(spec)]):
        try:
            found = _medians(alternative.spec, years, interest) if position else own
            found = found.with_columns(
                ex_change=found["ex"] - own["ex"], annuity_change=found["annuity"] - own["annuity"]
            )
        except FarrError as error:
            found = own.select("sex", "year", problem=pl.lit(str(error)))
        frames.append(
            found.with_columns(
                position=position,
                choice=pl.lit(alternative.choice),
                alternative=pl.lit(alternative.description),
                interest=interest,
            )
        )
    return pl.concat([SCHEMA.to_frame(), *frames], how="diagonal_relaxed").cast(SCHEMA)
