"""Backtests, the model confidence set and the search for reference groups."""

import dagster as dg
import polars as pl

from .context import POPULATIONS, Farr
from .forecasts import ALL_LIFE_TABLES
from .metadata import table, view_metadata
from .recipes.backtests import publish_backtest, publish_confidence_set
from .recipes.searches import publish_search


@dg.asset(
    group_name="evaluation",
    kinds={"numpy", "duckdb"},
    deps=[ALL_LIFE_TABLES],
    partitions_def=POPULATIONS,
    metadata=view_metadata("backtest_scores"),
)
def backtests(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """Forecasts from rolling origins, scored against what was later observed."""
    ledger, plan, metadata = farr.ledger(), farr.read_plan(), {}
    for model in farr.models():
        with farr.plain_failures():
            stored = publish_backtest(
                ledger, plan.backtest_spec(ledger, context.partition_key, model)
            )
        shown = ("sex", "measure", "rmse", "bias", "crps", "coverage_80", "coverage_95")
        metadata[model] = table(stored.read("scores").select(shown))
        if stored.facts["skipped"]:
            metadata[f"{model} skipped"] = stored.facts["skipped"]
    return dg.MaterializeResult(metadata=metadata)


@dg.asset(
    group_name="evaluation",
    kinds={"duckdb"},
    deps=[backtests],
    partitions_def=POPULATIONS,
    metadata=view_metadata("model_confidence_set"),
)
def model_confidence_set(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011)."""
    with farr.plain_failures():
        stored = publish_confidence_set(farr.ledger(), context.partition_key)
    e0 = stored.read("confidence_set").filter(pl.col("measure") == "e0")
    return dg.MaterializeResult(metadata={"e0": table(e0)})


@dg.asset(
    group_name="evaluation",
    kinds={"numpy", "duckdb"},
    deps=[ALL_LIFE_TABLES],
    partitions_def=POPULATIONS,
    metadata=view_metadata("reference_groups"),
)
def reference_search(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """The forecast error of every possible reference group (Kjærgaard et al. 2015)."""
    ledger, plan, metadata = farr.ledger(), farr.read_plan(), {}
    for method in plan.search.methods:
        if farr.only in (None, method):
            with farr.plain_failures():
                stored = publish_search(
                    ledger, plan.search_spec(ledger, context.partition_key, method)
                )
            for name in ("best", "by_size", "members"):
                metadata[f"{method} {name}"] = table(stored.read(name))
    return dg.MaterializeResult(metadata=metadata)
