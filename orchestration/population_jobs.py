"""Jobs that are launched with a population, and take each of the settings' models in turn."""

from functools import cache

import dagster as dg

from ..assets.defs.context import Farr
from ..assets.defs.marks import DATA_VERSION_TAG
from ..assets.defs.partitions import MODELS, POPULATIONS, forecast_key
from ..assets.defs.products import Result, as_result
from ..assets.product import Task
from ..assets.publishing.registry import jobs
from ..assets.publishing.steps import run_product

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


@cache
def population_job(name: str, executor: dg.ExecutorDefinition) -> dg.JobDefinition:
    by_model = f"{name}_by_model"

    @dg.op(name=f"{name}_with_each_model")
    def each_model(context: dg.OpExecutionContext, farr: Farr) -> None:
        population, failures = context.partition_key, []
        context.instance.add_dynamic_partitions(str(MODELS.name), list(farr.models()))
        for model in farr.models():
            try:
                farr.await_references(context.run, model)
                task, partition = Task(by_model, population, model), forecast_key(population, model)
                for product in jobs()[by_model]:
                    with farr.plain_failures():
                        for made in run_product(product, farr.ledger(), farr.read_plan(), task):
                            event = _event(as_result(made, farr.key_prefix), partition)
                            # It takes a check's evaluation too, though its signature omits that.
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
