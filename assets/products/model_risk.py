"""The sensitivities of a population's headline forecast, which the report's last page shows."""

from typing import Any

import polars as pl

from ...models.pensions.model_risk import OTHER_MODELS, forecast_sensitivities
from ...warehouse.products.sets import set_spec
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger
from ..forecasting.fits import one_thread
from ..forecasting.refits import specification
from ..forecasting.versions import fit_version, made_by_other_code
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population

_SHOWN = ("choice", "alternative", "sex", "ex_change", "annuity_change", "problem")


def can_be_varied(scenario_set: Artefact) -> bool:
    """A part cannot be refitted alone, and this code's refits say nothing of another's forecast."""
    return not (
        isinstance(set_spec(scenario_set).fit, PartFitSpec) or made_by_other_code(scenario_set)
    )


def _targets(ledger: Ledger, plan: Plan) -> list[Key]:
    populations = each_population(ledger, plan) if plan.sensitivities else []
    return [{**key, "model": plan.models[0]} for key in populations]


def varied(base: Artefact, interest: float) -> Recipe:
    # The other models are looked up by name, so no import leads the digest to their code.
    others = [fit_version(name, {}) for name in OTHER_MODELS]
    return Recipe({"set": base}, {"interest": interest, "models": others}, beside=base)


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    base = ledger.get("set", *key.values(), BASE)
    return varied(base, plan.interest[0]) if base and can_be_varied(base) else None


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    interest = recipe.settings["interest"]
    with one_thread():
        spec = specification(ledger, recipe.inputs["set"])
        draft.write("sensitivities", forecast_sensitivities(spec, interest))
    draft.facts = {"interest": interest}


def _show(stored: Artefact) -> dict[str, Any]:
    first_year = stored.read("sensitivities").filter(pl.col("year") == pl.col("year").min())
    return {"at 65": first_year.select(_SHOWN)}


PRODUCT = Product(
    name="forecast_sensitivities",
    description="The headline forecast refitted with other shock years, window, pool and model.",
    group="evaluation",
    job="vary_forecast",
    title="Testing sensitivities",
    per="population",
    inputs=("forecast_ex",),
    settings=("sensitivities",),
    views=("forecast_sensitivities",),
    targets=_targets,
    kind="sensitivity",
    recipe=_recipe,
    make=_make,
    item="sensitivities",
    show=_show,
    absent="It needs `sensitivities = true` in farr.toml, and a current forecast of its own.",
)
