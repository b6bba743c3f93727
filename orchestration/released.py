"""Dagster objects that Farr 0.2 had by name. Only `aliases.py` leads here."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dagster as dg

from ..assets import product
from ..assets.defs.context import Farr
from ..assets.defs.marks import observe, settings_specs
from ..assets.defs.partitions import FORECASTS, population_and_model
from ..assets.defs.products import Result, as_result, asset_of, farr_assets
from ..assets.publishing.registry import jobs, products
from ..assets.settings.plan import Plan
from ..warehouse.store.ledger import Ledger
from .service.automation import refresh_sensor

Body = Callable[[Farr, str, str], Iterator[Result]]
BODIES: dict[str, Body] = {}
ASSETS, SETTINGS = farr_assets(), settings_specs(products().values())
SELECTIONS = {job: (made[-1].title, list(map(asset_of, made))) for job, made in jobs().items()}
ALL_LIFE_TABLES = dg.AssetDep("life_tables", partition_mapping=dg.AllPartitionMapping())
continue_refresh = refresh_sensor()


def __getattr__(name: str) -> dg.AssetsDefinition:
    if name not in products():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return asset_of(products()[name])


def spec(key: str, description: str, deps: Sequence[Any], **details: Any) -> dg.AssetSpec:
    return dg.AssetSpec(
        key, description=description, deps=deps, partitions_def=FORECASTS, **details
    )


def check(name: str, asset: str, description: str, *, blocking: bool = False) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        name, asset=asset, description=description, blocking=blocking, partitions_def=FORECASTS
    )


def await_references(run: dg.DagsterRun, farr: Farr, name: str) -> None:
    farr.await_references(run, name)


def observe_for_step(
    context: dg.AssetExecutionContext, ledger: Ledger, plan: Plan, model: str
) -> None:
    observe(context.instance, ledger, plan, model)


def by_model(
    *specs: dg.AssetSpec, checks: Sequence[dg.AssetCheckSpec] = ()
) -> Callable[[Body], dg.AssetsDefinition]:
    def declare(body: Body) -> dg.AssetsDefinition:
        BODIES[body.__name__] = body

        @dg.multi_asset(
            name=body.__name__, description=body.__doc__, specs=specs, check_specs=checks
        )
        def step(context: dg.AssetExecutionContext, farr: Farr) -> Iterator[Result]:
            yield from body(farr, *population_and_model(context))

        return step

    return declare


def nothing(asset: str, why: str) -> Result:
    return as_result(product.nothing(asset, why))


def advice(asset: str, check: str, warnings: list[str], **metadata: Any) -> Result:
    return as_result(product.advice(asset, check, warnings, **metadata))
