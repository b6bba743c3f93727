"""The assets, and the jobs that select them."""

from functools import cache
from typing import Any

import dagster as dg

from ..assets.defs import (
    evaluation,
    forecasts,
    ingestion,
    marks,
    model_risk,
    pensions,
    publication,
    schemes,
    weekly,
)
from ..assets.defs.context import FORECASTS, Farr, forecast_key
from ..assets.publishing.staleness import Task

ASSETS = [
    *dg.load_assets_from_modules(
        [ingestion, forecasts, pensions, schemes, weekly, evaluation, model_risk, publication]
    ),
    *marks.SETTINGS,
]

# Starts the name of the job of an asset from another package.
DOWNSTREAM = "downstream_"

# job: its description and its assets
SELECTIONS: dict[str, tuple[str, list[dg.AssetsDefinition]]] = {
    "ingest_release": ("Store the release named in the settings", [ingestion.hmd_release]),
    "ingest_official": ("Read the official projections", [ingestion.official_projections]),
    "ingest_weekly": ("Read the weekly deaths", [ingestion.weekly_deaths]),
    "validate_population": (
        "Validate one population and build its life tables",
        [ingestion.observations, ingestion.life_tables],
    ),
    "forecast_population_by_model": (
        "Fit one model to one population, simulate, and publish the pension tables",
        [
            forecasts.fits,
            forecasts.scenario_sets,
            pensions.pension_tables,
            pensions.official_comparison,
            pensions.forecast_changes,
        ],
    ),
    "estimate_running_year": (
        "Set one population's weekly deaths against its forecast",
        [weekly.running_year],
    ),
    "vary_forecast": (
        "Refit one population's headline forecast with one choice changed at a time",
        [model_risk.forecast_sensitivities],
    ),
    "backtest_population_by_model": (
        "Backtest one model on one population",
        [evaluation.backtests],
    ),
    "rank_models": (
        "Find one population's model confidence set",
        [evaluation.model_confidence_set],
    ),
    "search_references": (
        "Score every reference group of one population",
        [evaluation.reference_search],
    ),
    "value_scheme": ("Value the schemes that the settings name", [schemes.scheme_valuations]),
    "publish_views": ("Swap in the SQL views", [publication.catalogue]),
    "publish_report": (
        "Swap in the SQL views and write the report",
        [publication.catalogue, publication.report],
    ),
}


@cache
def asset_job(job: str, executor: dg.ExecutorDefinition = dg.in_process_executor) -> Any:
    if job not in SELECTIONS:
        from .population_jobs import population_job

        return population_job(job, executor)
    description, assets = SELECTIONS[job]
    return dg.define_asset_job(job, assets, description=description, executor_def=executor)


@cache
def standalone_job(job: str, *, on_dask: bool = False) -> dg.JobDefinition:
    """The job outside any code location, configured at launch."""
    executor = dg.in_process_executor
    if on_dask:
        from .runtime.cluster import dask_executor as executor
    farrs = dg.Definitions(assets=ASSETS, resources={"farr": Farr.configure_at_launch()})
    if job.startswith(DOWNSTREAM):
        from .service.downstream import installed_job

        return installed_job(job, farrs, executor)
    return dg.Definitions.merge(
        farrs, dg.Definitions(jobs=[asset_job(job, executor)])
    ).resolve_job_def(job)


def partition_of(task: Task) -> str | None:
    assets = SELECTIONS[task.job][1] if task.job in SELECTIONS else []
    by_model = task.job.startswith(DOWNSTREAM) or any(a.partitions_def == FORECASTS for a in assets)
    if task.population and task.only and by_model:
        return forecast_key(task.population, task.only)
    return task.population


def resource_of(task: Task) -> dict[str, str]:
    """What the `farr` resource is told of a task."""
    told = {"only": task.only, "source": task.source}
    return {name: str(value) for name, value in told.items() if value}
