"""The tables of each scenario set for both sexes together, and the weights behind them."""

from typing import Any

import polars as pl

from ...models.both_sexes import both_sexes, female_shares, has_both_sexes, share_table
from ...models.pensions.tables import pension_tables
from ...warehouse.products.sets import set_spec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger
from ..forecasting.sets import load_scenarios
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_forecast

_AT_65_EVERY_25_YEARS = (pl.col("age") == 65) & (pl.col("year") % 25 == 0)


def _targets(ledger: Ledger, plan: Plan) -> list[Key]:
    forecasts = each_forecast(ledger, plan)
    return [{**key, "scenario": name} for key in forecasts for name in (BASE, *plan.scenarios)]


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    paths = ledger.get("set", *key.values())
    return paths and Recipe({"set": paths}, {"interest": sorted(plan.interest)}, beside=paths)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    stored = recipe.inputs["set"]
    observed = set_spec(stored).fit.load_target(ledger)
    if not has_both_sexes(observed):
        return
    scenarios = load_scenarios(stored)
    both = both_sexes(scenarios, observed)
    tables = pension_tables(both, recipe.settings["interest"])
    draft.write("qx", tables.qx)
    draft.write("ex", tables.ex)
    draft.write("annuities", pl.concat(tables.annuities.values()))
    if stored.keys["scenario"] == BASE:
        draft.write("shares", share_table(scenarios, female_shares(scenarios, observed)))


def _show(stored: Artefact) -> dict[str, Any]:
    if not stored.has("shares"):
        return {}
    return {"life expectancy at 65": stored.read("ex").filter(_AT_65_EVERY_25_YEARS)}


PRODUCT = Product(
    name="forecast_both_sexes",
    description="Death probabilities, life expectancy and annuities for both sexes together.",
    group="pensions",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("forecast_qx", "forecast_ex", "annuities"),
    views=("forecast_ex_both",),
    targets=_targets,
    kind="both_sexes",
    recipe=_recipe,
    make=_make,
    item="{model} for both sexes",
    show=_show,
    absent="There is no forecast yet.",
)
