"""Why a forecast moved: the change between two scenario sets, split into its causes."""

from typing import Any

import polars as pl

from ...models.errors import FarrError
from ...models.pensions.attribution import explain_change
from ...warehouse.products.sets import find_set, movement_since, previous_set, set_spec
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger
from ..forecasting.fits import one_thread
from ..forecasting.refits import specification
from ..forecasting.versions import made_by_other_code
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_forecast


def explain_sets(
    ledger: Ledger,
    old: Artefact,
    new: Artefact,
    interest: float,
    year: int | None = None,
    age: int = 65,
) -> pl.DataFrame:
    with one_thread():
        before, after = specification(ledger, old), specification(ledger, new)
        parts = explain_change(before, after, interest, year=year, age=age)
    return parts.with_columns(
        old_set_id=pl.lit(old.id),
        old_release_id=pl.lit(old.facts["release_id"]),
        release_id=pl.lit(new.facts["release_id"]),
    )


def _can_be_refitted(old: Artefact, new: Artefact) -> bool:
    fits = [set_spec(scenario_set).fit for scenario_set in (old, new)]
    # Several refits by sampling would outlast the run; `farr explain` does them on request.
    if any(isinstance(fit, PartFitSpec) or fit.settings.get("method") == "nuts" for fit in fits):
        return False
    # A refit by this code would not give the figure that other code published.
    return movement_since(old, new) is not None and not made_by_other_code(old)


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    """The earlier set is named and not an input, so that pruning may take it."""
    new, held = ledger.get("set", *key.values(), BASE), ledger.get("change", *key.values())
    if not (new and plan.explain_changes and key["model"] == plan.models[0]):
        return None
    old = previous_set(ledger, new)
    made = held and held.keys["set_id"] == new.id and held.facts.get("made_from")
    known = {scenario_set.id for scenario_set in ledger.published("set", key["population"])}
    if made and made["settings"]["old"] not in known:  # it cannot be made again
        recipe = Recipe({"set": new}, made["settings"], beside=new)
        return recipe if PRODUCT.artefact(ledger, key, recipe) == held else None
    if not (old and _can_be_refitted(old, new)):
        return None
    return Recipe({"set": new}, {"old": old.id, "interest": plan.interest[0]}, beside=new)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    old, new = find_set(ledger, recipe.settings["old"]), recipe.inputs["set"]
    try:
        draft.write("change", explain_sets(ledger, old, new, recipe.settings["interest"]))
    except FarrError as error:
        # The old settings may not fit the new data. That is no fault of the new forecast.
        draft.facts = {"unexplained": str(error)}


def _show(stored: Artefact) -> dict[str, Any]:
    return (
        {"change": stored.read("change")}
        if stored.has("change")
        else {"note": stored.facts["unexplained"]}
    )


PRODUCT = Product(
    name="forecast_changes",
    description="Why e65 and the annuity value moved since the headline forecast before this one.",
    group="pensions",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("forecast_ex", "annuities"),
    views=("forecast_changes",),
    targets=each_forecast,
    kind="change",
    recipe=_recipe,
    make=_make,
    item="{model} change",
    show=_show,
    absent="Nothing to explain.",
    tools=("duckdb",),
)
