"""Assets are partitioned by population, or by population and model."""

import dagster as dg

from ...warehouse.products.releases import candidates
from ...warehouse.store.ledger import Ledger
from ..settings.plan import Plan

POPULATIONS = dg.DynamicPartitionsDefinition(name="population")
MODELS = dg.DynamicPartitionsDefinition(name="model")
FORECASTS = dg.MultiPartitionsDefinition({"population": POPULATIONS, "model": MODELS})

PARTITIONS = {"home": None, "population": POPULATIONS, "forecast": FORECASTS}


def forecast_key(population: str, model: str) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey({"population": population, "model": model})


def population_and_model(context: dg.AssetExecutionContext) -> tuple[str, str]:
    key = FORECASTS.get_partition_key_from_str(context.partition_key).keys_by_dimension
    return key["population"], key["model"]


def add_partitions(instance: dg.DagsterInstance, ledger: Ledger, plan: Plan) -> None:
    # A nation may have counts of its own, and Dagster fails on a new key that is given twice.
    codes = dict.fromkeys([*candidates(ledger), *plan.nations])
    instance.add_dynamic_partitions(str(POPULATIONS.name), list(codes))
    instance.add_dynamic_partitions(str(MODELS.name), list(plan.all_models))


def asset_key(name: str, prefix: str | None = None) -> dg.AssetKey:
    return dg.AssetKey([prefix, name] if prefix else name)
