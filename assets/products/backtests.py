"""Forecasts from rolling origins, scored against what was later observed."""

from functools import partial
from typing import Any

import polars as pl

from ...models.errors import FitError
from ...models.evaluation.backtest import Backtest, backtest
from ...models.evaluation.scores import overall_scores, scores_by_horizon
from ...models.parts.backtest import backtest_parts
from ...warehouse.products.specs import BacktestSpec, PartFitSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import one_thread
from ..product import Key, Product, Recipe
from ..settings.marks import model_settings
from ..settings.plan import Plan
from ..targets import each_forecast

NO_ORIGINS = "No backtest is asked for. Set `backtest.origins` in farr.toml."


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe:
    return Recipe(settings=plan.backtest_spec(ledger, *key.values()).recipe)


def _write(draft: Draft, spec: BacktestSpec, result: Backtest) -> None:
    fit = spec.fit
    skipped = [f"origin {origin}: {reason}" for origin, reason in result.skipped.iter_rows()]
    if result.errors.is_empty():
        raise FitError(f"{fit.population}: {fit.model} has no origin to score; {skipped[0]}.")
    approximate = pl.lit(fit.settings.get("method") == "laplace")
    draft.write("forecasts", result.forecasts)
    draft.write("errors", result.errors)
    draft.write("scores", overall_scores(result.errors).with_columns(approximate=approximate))
    draft.write("scores_by_horizon", scores_by_horizon(result.errors))
    window = (fit.data[fit.population], fit.first_year, fit.last_year, spec.origins)
    draft.facts = {
        "spec": spec.model_dump(mode="json"),
        "window": content_id(*window),
        "skipped": skipped,
    }


def _window(spec: BacktestSpec) -> dict[str, Any]:
    fit = spec.fit.model_dump(include={"first_year", "last_year", "seed"})
    return fit | {"origins": spec.origins, "paths": spec.paths}


def _backtest_parts(ledger: Ledger, spec: BacktestSpec, fit: PartFitSpec) -> None:
    """The parts share their fits, so the first to be asked for stores the results of all."""
    parts = fit.division.load(ledger)[1]
    results = backtest_parts(
        *fit.resolve(),
        *fit.nation.load(ledger),
        [parts[code] for code in sorted(parts)],
        **_window(spec),
    )
    for code, result in results.items():
        own = fit.model_copy(update={"population": code, "data": {code: fit.division.data[code]}})
        if code == fit.population or not result.errors.is_empty():
            with (
                (own_spec := spec.model_copy(update={"fit": own}))
                .artefact(ledger)
                .create() as draft
            ):
                _write(draft, own_spec, result)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    spec = BacktestSpec(**recipe.settings, code=PRODUCT.code)
    with one_thread():
        if not isinstance(fit := spec.fit, PartFitSpec):
            _write(draft, spec, backtest(*fit.resolve(), *fit.load(ledger), **_window(spec)))
            return
        # This stores the very artefact, and of two writers the first wins.
        with ledger.home.lock("parts backtest"):
            if not spec.artefact(ledger).exists():
                _backtest_parts(ledger, spec, fit)


def _show(stored: Artefact) -> dict[str, Any]:
    shown = ("sex", "measure", "rmse", "bias", "crps", "coverage_80", "coverage_95")
    skipped = {"skipped": stored.facts["skipped"]} if stored.facts["skipped"] else {}
    return {"scores": stored.read("scores").select(shown), **skipped}


PRODUCT = Product(
    name="backtests",
    description="Forecasts from rolling origins, scored against what was later observed.",
    group="evaluation",
    job="backtest_population_by_model",
    title="Backtesting",
    per="forecast",
    inputs=("life_tables",),
    settings=("first_year", "seed", "backtest"),
    settings_asset="backtest_settings",
    model_settings=partial(model_settings, backtest=True),
    views=("backtest_scores",),
    targets=lambda ledger, plan: each_forecast(ledger, plan) if plan.backtest.origins else [],
    kind="backtest",
    recipe=_recipe,
    make=_make,
    item="{model} backtest",
    show=_show,
    absent=NO_ORIGINS,
)
