"""Why a forecast moved: the change between two scenario sets, split into its causes."""

from functools import partial
from typing import Any

import polars as pl

from ...models.errors import FarrError
from ...models.pensions.attribution import attribute_change, explain_change
from ...warehouse.catalogue.headlines import previous_headline
from ...warehouse.products.sets import find_set, movement_since, set_spec, sibling
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger
from ..forecasting.fits import one_thread
from ..forecasting.refits import specification
from ..forecasting.sets import load_scenarios
from ..forecasting.versions import made_by_other_code
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_forecast


def _named(parts: pl.DataFrame, old: Artefact, new: Artefact) -> pl.DataFrame:
    return parts.with_columns(
        old_set_id=pl.lit(old.id),
        old_release_id=pl.lit(old.facts["release_id"]),
        release_id=pl.lit(new.facts["release_id"]),
    )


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
    return _named(parts, old, new)


def _tables(
    ledger: Ledger, old: Artefact, new: Artefact, interest: float
) -> dict[str, pl.DataFrame]:
    same_methods = not made_by_other_code(old)
    # This code would not regenerate the paths that other code published.
    readable = same_methods or sibling(old, "paths").exists()
    # Several refits by sampling would outlast the run; `farr explain` does them on request.
    sampled = any(set_spec(s).fit.settings.get("method") == "nuts" for s in (old, new))
    with one_thread():
        found = attribute_change(
            specification(ledger, old),
            specification(ledger, new),
            interest,
            old_paths=partial(load_scenarios, old) if readable else None,
            new_paths=partial(load_scenarios, new),
            same_methods=same_methods,
            refit=not sampled,
        )
    tables = {"causes": found.causes.with_columns(old_set_id=pl.lit(old.id))}
    return tables if found.parts.is_empty() else tables | {"change": _named(found.parts, old, new)}


def _can_be_compared(old: Artefact, new: Artefact) -> bool:
    is_part = any(isinstance(set_spec(s).fit, PartFitSpec) for s in (old, new))
    return not is_part and movement_since(old, new) is not None


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    """The earlier set is named and not an input, so that pruning may take it."""
    new, held = ledger.get("set", *key.values(), BASE), ledger.get("change", *key.values())
    if not (new and plan.explain_changes and new == ledger.get("headline", key["population"])):
        return None
    old = previous_headline(ledger, new)
    made = held and held.keys["set_id"] == new.id and held.facts.get("made_from")
    known = {scenario_set.id for scenario_set in ledger.published("set", key["population"])}
    if made and made["settings"]["old"] not in known:  # it cannot be made again
        recipe = Recipe({"set": new}, made["settings"], beside=new)
        return recipe if PRODUCT.artefact(ledger, key, recipe) == held else None
    if not (old and _can_be_compared(old, new)):
        return None
    return Recipe({"set": new}, {"old": old.id, "interest": min(plan.interest)}, beside=new)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    old, new = find_set(ledger, recipe.settings["old"]), recipe.inputs["set"]
    try:
        for name, table in _tables(ledger, old, new, recipe.settings["interest"]).items():
            draft.write(name, table)
    except FarrError as error:
        # The old settings may not fit the new data. That is no fault of the new forecast.
        draft.facts = {"unexplained": str(error)}


def _show(stored: Artefact) -> dict[str, Any]:
    if not stored.has("causes"):
        return {"note": stored.facts["unexplained"]}
    causes = stored.read("causes").select("cause", "detail").unique(maintain_order=True)
    shown = {"set": stored.keys["set_id"], "causes": causes}
    return shown | ({"change": stored.read("change")} if stored.has("change") else {})


PRODUCT = Product(
    name="forecast_changes",
    description="Why e65 and the annuity value moved since the headline forecast before this one.",
    group="pensions",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("forecast_ex", "annuities"),
    views=("forecast_changes", "forecast_causes"),
    targets=each_forecast,
    kind="change",
    recipe=_recipe,
    make=_make,
    item="{model} change",
    show=_show,
    absent="Nothing to explain.",
    tools=("duckdb",),
)
