"""Backtests, the model confidence set and the search for reference groups."""

from collections.abc import Iterator

import dagster as dg
import polars as pl

from ...warehouse.store.digests import content_id
from ..forecasting.versions import recipe_version
from ..products.backtests import publish_backtest, publish_confidence_set
from ..products.searches import publish_search
from .by_model import Result, by_model, spec
from .context import POPULATIONS, Farr
from .ingestion import life_tables
from .metadata import nothing, table, view_metadata

ALL_LIFE_TABLES = dg.AssetDep(life_tables, partition_mapping=dg.AllPartitionMapping())
_NO_ORIGINS = "No backtest is asked for. Set `backtest.origins` in farr.toml."


@by_model(
    spec(
        "backtests",
        "Forecasts from rolling origins, scored against what was later observed.",
        [life_tables, "backtest_settings"],
        group_name="evaluation",
        kinds={"numpy", "duckdb"},
        code_version=recipe_version("backtests"),
        metadata=view_metadata("backtest_scores"),
    )
)
def backtests(farr: Farr, population: str, model: str) -> Iterator[Result]:
    ledger, plan = farr.ledger(), farr.read_plan()
    if not plan.backtest.origins:
        yield nothing("backtests", _NO_ORIGINS)
        return
    with farr.plain_failures():
        stored = publish_backtest(ledger, plan.backtest_spec(ledger, population, model))
    shown = ("sex", "measure", "rmse", "bias", "crps", "coverage_80", "coverage_95")
    skipped = {"skipped": stored.facts["skipped"]} if stored.facts["skipped"] else {}
    yield dg.MaterializeResult(
        asset_key="backtests",
        data_version=dg.DataVersion(stored.id),
        metadata={"scores": table(stored.read("scores").select(shown)), **skipped},
    )


@dg.asset(
    group_name="evaluation",
    kinds={"duckdb"},
    deps=[backtests],
    partitions_def=POPULATIONS,
    code_version=recipe_version("backtests"),
    metadata=view_metadata("model_confidence_set"),
)
def model_confidence_set(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011)."""
    ledger = farr.ledger()
    if not ledger.under("backtest", context.partition_key):
        return nothing("model_confidence_set", _NO_ORIGINS)
    with farr.plain_failures():
        stored = publish_confidence_set(ledger, context.partition_key)
    e0 = stored.read("confidence_set").filter(pl.col("measure") == "e0")
    return dg.MaterializeResult(data_version=dg.DataVersion(stored.id), metadata={"e0": table(e0)})


@dg.asset(
    group_name="evaluation",
    kinds={"numpy", "duckdb"},
    deps=[ALL_LIFE_TABLES],
    partitions_def=POPULATIONS,
    code_version=recipe_version("searches"),
    metadata=view_metadata("reference_groups"),
)
def reference_search(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """The forecast error of every possible reference group (Kjærgaard et al. 2015)."""
    ledger, plan, metadata, ids = farr.ledger(), farr.read_plan(), {}, []
    if plan.search.origin is None:
        return nothing(
            "reference_search", "No search is asked for. Set `search.origin` in farr.toml."
        )
    for method in plan.search.methods:
        if farr.only in (None, method):
            with farr.plain_failures():
                stored = publish_search(
                    ledger, plan.search_spec(ledger, context.partition_key, method)
                )
            ids.append(stored.id)
            for name in ("best", "by_size", "members"):
                metadata[f"{method} {name}"] = table(stored.read(name))
    return dg.MaterializeResult(data_version=dg.DataVersion(content_id(ids)), metadata=metadata)
