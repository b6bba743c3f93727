"""The year in progress, from weekly deaths and a population's headline forecast."""

from typing import Any

import polars as pl

from ...models.errors import InputError
from ...models.weekly.running import SCHEMA, running_estimate
from ...warehouse.products.observations import load_mortality
from ...warehouse.products.weekly import load_series, own_series
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import one_thread
from ..forecasting.sets import load_scenarios
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population

_SERIES = "weekly "


def _recipe(ledger: Ledger, _: Plan, key: Key) -> Recipe | None:
    series = own_series(ledger, code := key["population"])
    data, headline = ledger.get("data", code), ledger.get("headline", code)
    if not (data and headline and series and all(series.values())):
        return None
    weekly = {_SERIES + name: stored for name, stored in series.items() if stored}
    return Recipe({"data": data, "set": headline, **weekly}, beside=headline)


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    data, inputs = load_mortality(recipe.inputs["data"]), recipe.inputs
    series = [load_series(stored) for name, stored in inputs.items() if name.startswith(_SERIES)]
    try:
        with one_thread():
            rows = running_estimate(data, series, load_scenarios(inputs["set"]))
    except InputError as error:
        rows, draft.facts = SCHEMA.to_frame(), {"unusable": f"{data.population}: {error}."}
    draft.write("running", rows)


def _show(stored: Artefact) -> dict[str, Any]:
    latest = stored.read("running").filter(pl.col("week") == pl.col("week").max())
    return {"latest week": stored.facts.get("unusable") or latest}


PRODUCT = Product(
    name="running_year",
    description="This year's deaths and life expectancy so far, against the headline forecast.",
    group="evaluation",
    job="estimate_running_year",
    title="Estimating the current year",
    per="population",
    inputs=("weekly_deaths", "forecast_ex"),
    views=("running_year",),
    targets=each_population,
    kind="running",
    recipe=_recipe,
    make=_make,
    item="running year",
    show=_show,
    absent="It needs weekly deaths and a forecast.",
)
