"""Declare assets whose partition is a population and a model."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dagster as dg

from ..products.validation import validate_all
from .context import FORECASTS, SINCE_TAG, Farr, population_and_model
from .marks import observe_for_step

Result = dg.MaterializeResult | dg.AssetCheckResult
Body = Callable[[Farr, str, str], Iterator[Result]]

# By the name of its step, for the jobs that take a population and run every model.
BODIES: dict[str, Body] = {}


def spec(key: str, description: str, deps: Sequence[Any], **details: Any) -> dg.AssetSpec:
    return dg.AssetSpec(
        key, description=description, deps=deps, partitions_def=FORECASTS, **details
    )


def check(name: str, asset: str, description: str, *, blocking: bool = False) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        name, asset=asset, description=description, blocking=blocking, partitions_def=FORECASTS
    )


def await_references(run: dg.DagsterRun, farr: Farr, name: str) -> None:
    """A refresh validates everything first. A run that is launched by hand sees to that here."""
    if SINCE_TAG not in run.tags:
        with farr.plain_failures():
            model, settings = farr.read_plan().resolve(name)
            if model.borrows(settings):
                validate_all(farr.open(), farr.read_plan())


def by_model(
    *specs: dg.AssetSpec, checks: Sequence[dg.AssetCheckSpec] = ()
) -> Callable[[Body], dg.AssetsDefinition]:
    """The decorated function takes the resource, the population and the model."""

    def declare(body: Body) -> dg.AssetsDefinition:
        BODIES[body.__name__] = body

        @dg.multi_asset(
            name=body.__name__, description=body.__doc__, specs=specs, check_specs=checks
        )
        def step(context: dg.AssetExecutionContext, farr: Farr) -> Iterator[Result]:
            population, model = population_and_model(context)
            await_references(context.run, farr, model)
            observe_for_step(context, farr.ledger(), farr.read_plan(), model)
            yield from body(farr, population, model)

        return step

    return declare
