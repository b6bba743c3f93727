"""Each declared product as a Dagster asset."""

import warnings
from collections.abc import Iterator
from datetime import timedelta
from functools import cache

import dagster as dg

from ..product import Checked, Event, Made, Product, Task
from ..products.observations import none_held_back
from ..publishing.publication import CATALOGUE
from ..publishing.registry import products
from ..publishing.steps import run_product
from .context import Farr
from .marks import settings_key, settings_specs
from .metadata import as_metadata, view_metadata
from .partitions import PARTITIONS, add_partitions, asset_key, population_and_model

Result = dg.MaterializeResult | dg.AssetCheckResult


def as_result(event: Event, prefix: str | None = None) -> Result:
    key, metadata = asset_key(event.asset, prefix), as_metadata(event.metadata)
    if isinstance(event, Checked):
        return dg.AssetCheckResult(
            asset_key=key,
            check_name=event.check,
            passed=event.passed,
            description=event.description,
            severity=dg.AssetCheckSeverity.WARN if event.warns else dg.AssetCheckSeverity.ERROR,
            metadata=metadata,
        )
    return dg.MaterializeResult(
        asset_key=key, data_version=dg.DataVersion(str(event.version)), metadata=metadata
    )


def _task(product: Product, context: dg.AssetExecutionContext, farr: Farr) -> Task:
    if product.source:
        return farr.ingest_task(product.job, product.source.setting)
    if product.per == "forecast":
        return Task(product.job, *population_and_model(context))
    return Task(
        product.job, context.partition_key if product.per == "population" else None, farr.only
    )


def _specs(product: Product, prefix: str | None) -> list[dg.AssetSpec]:
    mapping = dg.AllPartitionMapping() if product.borrows else None
    deps = [
        dg.AssetDep(asset_key(name, prefix), partition_mapping=mapping) for name in product.inputs
    ]
    deps += [dg.AssetDep(key) for key in [settings_key(product, prefix)] if key]
    freshness = None
    if product.fresh_days:
        warn, fail = (timedelta(days=days) for days in product.fresh_days)
        freshness = dg.FreshnessPolicy.time_window(fail, warn)
    views = dict(zip(product.asset_keys, product.views, strict=False))
    return [
        dg.AssetSpec(
            asset_key(name, prefix),
            description=product.assets.get(name, product.description),
            deps=deps,
            group_name=product.group,
            kinds=set(product.tools),
            code_version=product.code,
            partitions_def=PARTITIONS[product.per],
            metadata=view_metadata(views[name]) if name in views else None,
            freshness_policy=freshness,
        )
        for name in product.asset_keys
    ]


def _restate_held_back(instance: dg.DagsterInstance, farr: Farr, prefix: str | None) -> None:
    """The overview hides a check that is not of the last partition made, unless it came later."""
    found = none_held_back(farr.ledger())
    key = asset_key(found.asset, prefix)
    instance.report_runless_asset_event(
        dg.AssetCheckEvaluation(key, found.check, found.passed, {}, description=found.description)
    )


@cache
def asset_of(product: Product, prefix: str | None = None) -> dg.AssetsDefinition:
    def step(context: dg.AssetExecutionContext, farr: Farr) -> Iterator[Result]:
        with farr.plain_failures():
            task = _task(product, context, farr)
            for event in run_product(product, farr.ledger(), farr.read_plan(), task):
                if isinstance(event, Made) and event.version is None:
                    key, metadata = asset_key(event.asset, prefix), as_metadata(event.metadata)
                    context.log_event(dg.AssetObservation(key, None, metadata, task.population))
                else:
                    yield as_result(event, prefix)
            if product.name == CATALOGUE:
                _restate_held_back(context.instance, farr, prefix)
            if product.source:
                add_partitions(context.instance, farr.ledger(), farr.read_plan())

    with warnings.catch_warnings():  # checks by partition are a preview in Dagster, which is pinned
        warnings.simplefilter("ignore", dg.PreviewWarning)
        warnings.simplefilter("ignore", dg.BetaWarning)
        checks = [
            dg.AssetCheckSpec(
                check.name,
                asset=asset_key(product.asset_keys[0], prefix),
                description=check.description,
                blocking=check.blocking,
                partitions_def=None if check.of_all else PARTITIONS[product.per],
            )
            for check in product.checks
        ]
        return dg.multi_asset(
            name="__".join(asset_key(product.name, prefix).path),
            description=product.description,
            specs=_specs(product, prefix),
            check_specs=checks,
        )(step)


def farr_assets(prefix: str | None = None) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    declared = products().values()
    return [*(asset_of(product, prefix) for product in declared), *settings_specs(declared, prefix)]
