"""From scenario sets to pension tables, and their comparison with official projections."""

from collections.abc import Iterator

import dagster as dg
import polars as pl

from ..warehouse.products.specs import BASE
from ..warehouse.store.ledger import slot
from .context import POPULATIONS, Farr
from .forecasts import scenario_sets
from .ingestion import official_projections
from .metadata import table, view_metadata
from .recipes.changes import publish_change
from .recipes.comparisons import publish_comparison
from .recipes.pension_tables import publish_forecast

# asset: description, and the kind and file of the artefact that holds it
_TABLES = {
    "forecast_qx": ("Death probabilities, with intervals", "tables", "qx"),
    "forecast_ex": ("Period and cohort life expectancy, with intervals", "tables", "ex"),
    "annuities": ("Annuity values on both bases, with intervals", "annuities", "annuities"),
}
_AT_65_EVERY_25_YEARS = (pl.col("age") == 65) & ((pl.col("year") - pl.col("year").min()) % 25 == 0)


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            name,
            deps=[scenario_sets],
            description=description,
            group_name="pensions",
            kinds={"duckdb"},
            partitions_def=POPULATIONS,
            metadata=view_metadata(name),
        )
        for name, (description, _, _) in _TABLES.items()
    ],
)
def pension_tables(context: dg.AssetExecutionContext, farr: Farr) -> Iterator[dg.MaterializeResult]:
    """The tables are published together with the set that they summarise."""
    population, plan = context.partition_key, farr.read_plan()
    for model in farr.models():
        with farr.plain_failures(slot("set", population, model, BASE)):
            ledger = farr.ledger()
            publish_forecast(ledger, plan.forecast(ledger, population, model))
    ledger = farr.ledger()
    for name, (_, kind, file) in _TABLES.items():
        frames = {m: ledger.under(kind, population, m, BASE)[0].read(file) for m in farr.models()}
        samples = {f"{m} at 65": table(f.filter(_AT_65_EVERY_25_YEARS)) for m, f in frames.items()}
        rows = sum(map(len, frames.values()))
        yield dg.MaterializeResult(asset_key=name, metadata={"dagster/row_count": rows, **samples})


@dg.asset(
    group_name="pensions",
    kinds={"duckdb"},
    deps=[*_TABLES, official_projections],
    partitions_def=POPULATIONS,
    metadata=view_metadata("official_comparison"),
)
def official_comparison(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """Where official figures fall in our distribution, and how past editions fared."""
    metadata, ledger = {}, farr.ledger()
    for model in farr.models():
        with farr.plain_failures():
            forecast = farr.read_plan().forecast(ledger, context.partition_key, model)
            comparison = publish_comparison(ledger, forecast)
        if comparison is None:
            metadata[model] = "No official projection covers this population."
            continue
        e0 = comparison.read("comparison").filter(
            pl.col("year") % 25 == 0, measure="ex", basis="period", age=0, central=True
        )
        shown = ("source", "edition", "sex", "year", "value", "p50", "official_percentile")
        metadata[f"{model} e0"] = table(e0.select(shown))
    return dg.MaterializeResult(metadata=metadata)


@dg.asset(
    group_name="pensions",
    kinds={"duckdb"},
    deps=["forecast_ex", "annuities"],
    partitions_def=POPULATIONS,
    metadata=view_metadata("forecast_changes"),
)
def forecast_changes(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """Why e65 and the annuity value moved since the headline forecast before this one."""
    metadata, ledger = {}, farr.ledger()
    for model in farr.models():
        with farr.plain_failures():
            forecast = farr.read_plan().forecast(ledger, context.partition_key, model)
            change = publish_change(ledger, forecast)
        if change and change.has("change"):
            metadata[model] = table(change.read("change"))
        else:
            metadata[model] = change.facts["unexplained"] if change else "Nothing to explain."
    return dg.MaterializeResult(metadata=metadata)
