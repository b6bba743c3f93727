"""The year in progress, from weekly deaths."""

import dagster as dg
import polars as pl

from ..forecasting.versions import recipe_version
from ..products.running_year import publish_running_year
from .context import POPULATIONS, Farr
from .ingestion import weekly_deaths
from .metadata import nothing, table, view_metadata


@dg.asset(
    group_name="evaluation",
    kinds={"numpy", "duckdb"},
    deps=[weekly_deaths, "forecast_ex"],
    code_version=recipe_version("running_year"),
    partitions_def=POPULATIONS,
    metadata=view_metadata("running_year"),
)
def running_year(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """This year's deaths and life expectancy so far, against the headline forecast."""
    with farr.plain_failures():
        stored = publish_running_year(farr.ledger(), context.partition_key)
    if stored is None:
        return nothing("running_year", "It needs weekly deaths and a forecast.")
    latest = stored.read("running").filter(pl.col("week") == pl.col("week").max())
    return dg.MaterializeResult(
        data_version=dg.DataVersion(stored.id),
        metadata={"latest week": stored.facts.get("unusable") or table(latest)},
    )
