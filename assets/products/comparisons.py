"""Official projections set against a forecast."""

from typing import Any

import polars as pl

from ...models.official.comparison import compare
from ...warehouse.products.official import find_official, official_figures
from ...warehouse.products.sets import set_spec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger
from ..forecasting.sets import load_scenarios
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_forecast


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    official, base = ledger.get("official"), ledger.get("set", *key.values(), BASE)
    if not (official and base and (own := official.facts["populations"].get(key["population"]))):
        return None
    return Recipe(
        {"set": base}, {"figures": own["digest"], "interest": plan.interest[0]}, beside=base
    )


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    base, asked = recipe.inputs["set"], recipe.settings
    figures = official_figures(
        find_official(ledger, base.keys["population"], asked["figures"]), base.keys["population"]
    )
    observed = set_spec(base).fit.load_target(ledger)
    draft.write("comparison", compare(load_scenarios(base), figures, observed, asked["interest"]))


def _show(stored: Artefact) -> dict[str, Any]:
    e0 = stored.read("comparison").filter(
        pl.col("year") % 25 == 0, measure="ex", basis="period", age=0, central=True
    )
    return {
        "e0": e0.select("source", "edition", "sex", "year", "value", "p50", "official_percentile")
    }


PRODUCT = Product(
    name="official_comparison",
    description="Where official figures fall in our distribution.",
    group="pensions",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("forecast_qx", "forecast_ex", "annuities", "official_projections"),
    views=("official_comparison",),
    targets=each_forecast,
    kind="comparison",
    recipe=_recipe,
    make=_make,
    item="{model} comparison",
    show=_show,
    absent="No official projection covers this population.",
    tools=("duckdb",),
)
