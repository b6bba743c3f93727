"""The sensitivities of the headline forecast."""

import dagster as dg
import polars as pl

from ...warehouse.store.digests import content_id
from ...warehouse.store.proposals import as_if_approved
from ..forecasting.versions import recipe_version
from ..products.model_risk import headline_to_vary, publish_sensitivities
from .context import POPULATIONS, Farr
from .metadata import nothing, table, view_metadata

_SHOWN = ("choice", "alternative", "sex", "ex_change", "annuity_change", "problem")


@dg.asset(
    group_name="evaluation",
    kinds={"numpy", "duckdb"},
    deps=["forecast_ex"],
    code_version=recipe_version("model_risk"),
    partitions_def=POPULATIONS,
    metadata=view_metadata("forecast_sensitivities"),
)
def forecast_sensitivities(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """The headline forecast refitted with other shock years, window, pool and model."""
    ledger, plan = as_if_approved(farr.ledger()), farr.read_plan()
    if not plan.sensitivities:
        return nothing("forecast_sensitivities", "Set `sensitivities = true` in farr.toml.")
    with farr.plain_failures():
        if (headline := headline_to_vary(ledger, context.partition_key)) is None:
            return nothing("forecast_sensitivities", "It needs a current forecast of its own.")
        stored = publish_sensitivities(ledger, headline, plan.interest[0])
    first_year = stored.read("sensitivities").filter(pl.col("year") == pl.col("year").min())
    return dg.MaterializeResult(
        data_version=dg.DataVersion(content_id(stored.path)),
        metadata={"at 65": table(first_year.select(_SHOWN))},
    )
