"""The models that backtests cannot tell from the best (Hansen, Lunde and Nason 2011)."""

import polars as pl

from ...models.evaluation.confidence_set import confidence_set
from ...warehouse.store.artefact import Draft
from ...warehouse.store.ledger import Ledger
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population
from .backtests import NO_ORIGINS


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    """The backtests on the same window as the headline's, or else as the newest."""
    code = key["population"]
    current = {b.keys["model"]: b for b in ledger.under("backtest", code)}
    rivals = {
        model: backtest
        for model, backtest in current.items()
        if not (
            ledger.is_retired("backtest", code, model) and ledger.is_retired("fit", code, model)
        )
    }
    if not rivals:
        return None
    newest = max(rivals.values(), key=ledger.published("backtest", code).__getitem__)
    window = rivals.get(plan.models[0], newest).facts["window"]
    return Recipe({model: b for model, b in rivals.items() if b.facts["window"] == window})


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    errors = {model: rival.read("errors") for model, rival in recipe.inputs.items()}
    seed = next(iter(recipe.inputs.values())).facts["spec"]["fit"]["seed"]
    draft.write("confidence_set", confidence_set(errors, seed))


PRODUCT = Product(
    name="model_confidence_set",
    description="The models that cannot be told from the best (Hansen, Lunde and Nason 2011).",
    group="evaluation",
    job="rank_models",
    title="Ranking models",
    per="population",
    inputs=("backtests",),
    views=("model_confidence_set",),
    targets=lambda ledger, plan: each_population(ledger, plan) if plan.backtest.origins else [],
    kind="confidence",
    recipe=_recipe,
    make=_make,
    item="model confidence set",
    show=lambda stored: {"e0": stored.read("confidence_set").filter(pl.col("measure") == "e0")},
    absent=NO_ORIGINS,
    tools=("duckdb",),
)
