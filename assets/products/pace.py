"""Where the default model's pace comes from."""

from typing import Any

from ...models.forecasting.pace import PENSION_AGES, mean_pace
from ...warehouse.products.sets import set_spec
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger
from ..forecasting.pace import stored_pace
from ..forecasting.sets import load_scenarios
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_forecast


def _recipe(ledger: Ledger, _: Plan, key: Key) -> Recipe | None:
    if (base := ledger.get("set", *key.values(), BASE)) is None:
        return None
    fit = set_spec(base).fit
    # Fits that Farr 0.2 stored have no revision, and no parts of their pace.
    explains = (fit.variant_of or fit.model) == "ensemble" and "revision" in fit.settings
    if not explains or isinstance(fit, PartFitSpec):
        return None
    return Recipe({"set": base}, beside=base)


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    base = recipe.inputs["set"]
    draft.write("pace", stored_pace(base, load_scenarios(base)))


def _show(stored: Artefact) -> dict[str, Any]:
    table = stored.read("pace")
    if table.is_empty() or table["age"].to_numpy().min() > PENSION_AGES[0]:
        return {}
    return {"ages {} to {}".format(*PENSION_AGES): mean_pace(table, PENSION_AGES)}


PRODUCT = Product(
    name="forecast_pace",
    description="The forecast's improvement, split into trends, cohorts, shocks and assumptions.",
    group="pensions",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("forecast_qx",),
    views=("forecast_pace",),
    targets=each_forecast,
    kind="pace",
    recipe=_recipe,
    make=_make,
    item="{model} pace",
    show=_show,
    absent="Only the default model explains its pace, and a part follows its nation.",
)
