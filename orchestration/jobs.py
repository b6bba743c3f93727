"""The jobs that make the products, and what their runs are told of a task."""

from functools import cache
from typing import Any

import dagster as dg

from ..assets.defs.partitions import forecast_key
from ..assets.defs.products import asset_of
from ..assets.product import Task
from ..assets.publishing.registry import jobs
from .population_jobs import POPULATION_JOBS, population_job

# Starts the name of the job of an asset from another package.
DOWNSTREAM = "downstream_"


@cache
def asset_job(
    job: str, executor: dg.ExecutorDefinition = dg.in_process_executor, prefix: str | None = None
) -> Any:
    if job in POPULATION_JOBS:
        return population_job(job, executor)
    made = jobs()[job]
    description = f"{made[-1].title}: {', '.join(key for p in made for key in p.asset_keys)}"
    assets = [asset_of(product, prefix) for product in made]
    return dg.define_asset_job(job, assets, description=description, executor_def=executor)


def partition_of(task: Task) -> str | None:
    by_model = task.job.startswith(DOWNSTREAM) or any(
        p.per == "forecast" for p in jobs().get(task.job, ())
    )
    if task.population and task.only and by_model:
        return forecast_key(task.population, task.only)
    return task.population


def resource_of(task: Task) -> dict[str, str]:
    """What the `farr` resource is told of a task."""
    told = {"only": task.only, "source": task.source}
    return {name: str(value) for name, value in told.items() if value}
