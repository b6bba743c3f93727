"""The forecast error of every possible reference group of one target (Kjærgaard et al. 2015)."""

from typing import Any

import polars as pl

from ...models.coherent.reference_search import search_references
from ...warehouse.products.specs import SearchSpec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import one_thread
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population

_TABLES = ("best", "by_size", "members")


def _targets(ledger: Ledger, plan: Plan) -> list[Key]:
    asked = plan.search
    populations = each_population(ledger, plan) if asked.origin else []
    return [{**key, "method": m, "sex": asked.sex} for m in asked.methods for key in populations]


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe:
    method: Any = key["method"]
    return Recipe(settings=plan.search_spec(ledger, key["population"], method).recipe)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    spec = SearchSpec(**recipe.settings, code=PRODUCT.code)
    target, others = spec.load(ledger)
    last_year = min(spec.last_year or target.last_year, target.last_year)
    with one_thread():
        result = search_references(
            target,
            others,
            method=spec.method,
            sex=spec.sex,
            first_year=spec.first_year,
            origin=spec.origin,
            last_year=last_year,
        )
    window = {"origin": pl.lit(spec.origin), "last_year": pl.lit(last_year)}
    for name in _TABLES:
        draft.write(name, getattr(result, name).with_columns(**window))
    draft.facts = {"spec": spec.model_dump(mode="json")}


def _show(stored: Artefact) -> dict[str, Any]:
    return {f"{stored.keys['method']} {name}": stored.read(name) for name in _TABLES}


PRODUCT = Product(
    name="reference_search",
    description="The forecast error of every possible reference group (Kjærgaard et al. 2015).",
    group="evaluation",
    job="search_references",
    title="Searching groups",
    per="population",
    inputs=("life_tables",),
    borrows=True,
    on_request=True,
    settings=("search",),
    views=("reference_groups",),
    targets=_targets,
    kind="search",
    recipe=_recipe,
    make=_make,
    item="{method} search",
    show=_show,
    absent="No search is asked for. Set `search.origin` in farr.toml.",
)
