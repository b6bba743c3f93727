"""Jobs that are launched with a population, and take each of the settings' models in turn."""

from collections.abc import Iterator, Sequence
from functools import cache

import dagster as dg

from ..assets.defs.by_model import BODIES, Result, await_references
from ..assets.defs.context import MODELS, POPULATIONS, Farr, forecast_key
from ..assets.defs.marks import DATA_VERSION_TAG
from .jobs import SELECTIONS

POPULATION_JOBS = {
    "forecast_population": "Forecast one population with every model",
    "backtest_population": "Backtest every model on one population",
}


def _event(result: Result, partition: str) -> dg.AssetMaterialization | dg.AssetCheckEvaluation:
    assert result.asset_key is not None
    if isinstance(result, dg.MaterializeResult):
        tags = {DATA_VERSION_TAG: result.data_version.value} if result.data_version else {}
        return dg.AssetMaterialization(result.asset_key, None, result.metadata, partition, tags)
    return dg.AssetCheckEvaluation(
        result.asset_key,
        str(result.check_name),
        result.passed,
        result.metadata,
        severity=result.severity,
        description=result.description,
        partition=partition,
    )


def _results(steps: Sequence[dg.AssetsDefinition], farr: Farr, *owner: str) -> Iterator[Result]:
    for step in steps:
        yield from BODIES[step.op.name](farr, *owner)


@cache
def population_job(name: str, executor: dg.ExecutorDefinition) -> dg.JobDefinition:
    steps = SELECTIONS[f"{name}_by_model"][1]

    @dg.op(name=f"{name}_with_each_model")
    def each_model(context: dg.OpExecutionContext, farr: Farr) -> None:
        population, failures = context.partition_key, []
        context.instance.add_dynamic_partitions(str(MODELS.name), list(farr.models()))
        for model in farr.models():
            try:
                await_references(context.run, farr, model)
                for result in _results(steps, farr, population, model):
                    event = _event(result, forecast_key(population, model))
                    # log_event takes a check's evaluation too, though its signature omits it.
                    context.log_event(event)  # pyright: ignore[reportArgumentType]
            except dg.Failure as failure:
                failures.append(str(failure.description))
        if failures:
            raise dg.Failure("\n".join(failures), allow_retries=False)

    @dg.job(
        name=name,
        description=POPULATION_JOBS[name],
        partitions_def=POPULATIONS,
        executor_def=executor,
    )
    def job() -> None:
        each_model()

    return job
