"""Excess deaths of each population and part, by year and by week."""

from typing import Any

import polars as pl
from pydantic import TypeAdapter

from ...models.contract import ModelSettings
from ...models.errors import FitError
from ...models.excess.settings import ExcessSettings
from ...models.excess.tables import excess_tables
from ...models.forecasting.scenarios import Scenarios
from ...warehouse.products.observations import load_mortality
from ...warehouse.products.specs import FitSpec, PartFitSpec
from ...warehouse.products.weekly import load_series, own_series
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import Ledger
from ..forecasting.past_forecasts import forecast_from
from ..product import Check, Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population

_SERIES, _POOL = "weekly ", "data "


def _populations_fitted(fit: FitSpec) -> set[str]:
    if isinstance(fit, PartFitSpec):
        return {*fit.division.data, *_populations_fitted(fit.nation)}
    return set(fit.data)


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    if not (data := ledger.get("data", code := key["population"])):
        return None
    inputs: dict[str, Artefact | None] = {"data": data}
    if all((series := own_series(ledger, code)).values()):
        inputs |= {_SERIES + name: stored for name, stored in series.items()}
    shock_years = ModelSettings().shock_years if plan.shock_years is None else plan.shock_years
    settings = {"excess": plan.excess.model_dump(mode="json"), "shock_years": list(shock_years)}
    if plan.excess.baseline == "forecast":
        fit = plan.fit_spec(ledger, code, plan.models[0], backtest=True)
        settings["fit"] = fit.model_dump(mode="json")
        inputs |= {_POOL + other: ledger.get("data", other) for other in _populations_fitted(fit)}
    return Recipe({name: stored for name, stored in sorted(inputs.items()) if stored}, settings)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    data, inputs, asked = load_mortality(recipe.inputs["data"]), recipe.inputs, recipe.settings
    series = [load_series(stored) for name, stored in inputs.items() if name.startswith(_SERIES)]
    warnings = []

    def baseline(origin: int) -> Scenarios | None:
        fit = TypeAdapter(PartFitSpec | FitSpec).validate_python(asked["fit"])
        try:
            return forecast_from(ledger, fit, origin, max(data.last_year + 1 - origin, 1))
        except FitError as error:
            warnings.append(f"The years after {origin} have no baseline. {error}")
            return None

    settings = ExcessSettings(**asked["excess"])
    found = excess_tables(data, series, settings, asked["shock_years"], baseline)
    draft.write("yearly", found.yearly)
    if len(found.weekly):
        draft.write("weekly", found.weekly)
    draft.facts = {"warnings": warnings}


def _show(stored: Artefact) -> dict[str, Any]:
    if not stored.has("weekly"):
        return {}
    totals = stored.read("yearly").filter(source="weekly", sex="both", age_group="all")
    shown = totals.select("year", "weeks", pl.col("^excess(_lower|_upper)?$").round())
    return {stored.keys["population"]: shown.tail(3)}


PRODUCT = Product(
    name="excess_deaths",
    description="Deaths against a baseline from before the period, by year, week, sex and age.",
    group="office",
    job="make_office_statistics",
    title="Making an office's statistics",
    per="home",
    inputs=("observations", "weekly_deaths"),
    settings=("excess", "shock_years"),
    views=("excess_deaths", "weekly_excess_deaths"),
    targets=each_population,
    kind="excess",
    recipe=_recipe,
    make=_make,
    item="excess deaths of {population}",
    show=_show,
    absent="No population has passed validation.",
    checks=(Check("baselines", "Warns of a year whose forecast baseline could not be made"),),
)
