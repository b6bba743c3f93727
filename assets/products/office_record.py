"""The headline model's record against past official projections."""

from typing import Any

from ...models.official.record import record_against_offices
from ...warehouse.products.official import find_official, official_figures
from ...warehouse.products.specs import FitSpec, PartFitSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import one_thread
from ..product import Check, Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population


def _targets(ledger: Ledger, plan: Plan) -> list[Key]:
    populations = each_population(ledger, plan) if plan.office_record else []
    return [{**key, "model": plan.models[0]} for key in populations]


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    official = ledger.get("official")
    if not (official and (own := official.facts["populations"].get(key["population"]))):
        return None
    fit = plan.fit_spec(ledger, *key.values(), backtest=True)
    if isinstance(fit, PartFitSpec):
        return None
    asked = {"fit": fit.model_dump(mode="json"), "paths": plan.backtest.paths}
    return Recipe(settings=asked | {"figures": own["digest"]})


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    asked = recipe.settings
    fit = FitSpec(**asked["fit"])
    official = find_official(ledger, fit.population, asked["figures"])
    target, others = fit.load(ledger)
    with one_thread():
        record = record_against_offices(
            official_figures(official, fit.population),
            *fit.resolve(),
            target.window(last_year=fit.last_year),
            others,
            first_year=fit.first_year,
            paths=asked["paths"],
            seed=fit.seed,
        )
    draft.write("figures", record.figures)
    draft.write("scores", record.scores())
    draft.facts = {"warnings": record.notices}


def _show(stored: Artefact) -> dict[str, Any]:
    shown = ("source", "age", "editions", "official_rmse", "farr_rmse")
    return {"errors in life expectancy": stored.read("scores").select(shown)}


PRODUCT = Product(
    name="office_record",
    description="Past official projections, beside forecasts from the same years of data.",
    group="evaluation",
    job="record_against_offices",
    title="Forecasting from past editions",
    per="population",
    inputs=("life_tables", "official_projections"),
    borrows=True,
    settings=("office_record", "models", "model", "first_year", "seed", "backtest"),
    views=("office_record", "office_record_scores"),
    targets=_targets,
    kind="office_record",
    recipe=_recipe,
    make=_make,
    item="record against the offices",
    show=_show,
    absent="It needs `office_record = true` in farr.toml, and an official projection.",
    checks=(Check("every_edition", "The model could be fitted for every past edition."),),
)
