"""Runs that start by themselves: the schedule, the drop folder and the failure alert."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from ..models.errors import FarrError
from ..warehouse.store.home import Home
from .alerts import send_alert
from .downloads import ingest_download
from .drop_folder import Watch
from .instance import OWNER_TAG
from .location import locate
from .pipeline import open_pipeline
from .runs import describe_failure
from .settings import Schedule, Settings, load_settings


def current_settings() -> tuple[Home, Settings]:
    """Read anew each time, so that an edited file needs no restart."""
    location = locate()
    return Home.open(location.home, create=True), load_settings(location)


@dataclass(frozen=True)
class _RunLog:
    log: Any

    def begin(self, stage: str, tasks: int) -> None:
        self.log.info(f"{stage}: {tasks} runs")

    def advance(self) -> None:
        pass

    def notice(self, message: str) -> None:
        self.log.warning(message)


class Arrivals(dg.Config):
    releases: list[str] = []  # noqa: RUF012 (Pydantic copies the default)
    """Folders or zips to ingest first."""


@dg.op
def bring_up_to_date(context: dg.OpExecutionContext, config: Arrivals) -> None:
    """Launch a run of the assets for each population and model that is out of date."""
    try:
        home, settings = current_settings()
        # Two refreshes at once would only compute the same things twice.
        with home.lock("refresh"), open_pipeline(home, settings, _RunLog(context.log)) as pipeline:
            if settings.hmd:
                pipeline.attempt(pipeline.ingest, settings.hmd, again=False)
            if settings.download.populations and not config.releases:
                pipeline.attempt(ingest_download, pipeline)
            for release in config.releases:
                pipeline.attempt(pipeline.ingest, Path(release), again=False)
            if settings.official:
                pipeline.attempt(pipeline.ingest_official, settings.official)
            pipeline.attempt(pipeline.update, always_publish=True)
    except FarrError as error:
        raise dg.Failure(str(error)) from None
    context.add_output_metadata({"runs": pipeline.runs})
    if pipeline.failures:
        raise dg.Failure("\n".join(pipeline.failures))


@dg.job(executor_def=dg.in_process_executor)
def refresh() -> None:
    """Ingest what is new, and materialise the assets of every population that it affects."""
    bring_up_to_date()


def refresh_schedule(schedule: Schedule) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="scheduled_refresh",
        job=refresh,
        cron_schedule=schedule.cron,
        execution_timezone=schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Bring every forecast up to date. What has not changed is not recomputed.",
    )


@dg.sensor(job=refresh, minimum_interval_seconds=10, default_status=dg.DefaultSensorStatus.RUNNING)
def drop_folder(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    """Ingest a release that is copied into the drop folder, once the copy is complete."""
    home, settings = current_settings()
    folder = settings.drop_folder or home.drop
    folder.mkdir(parents=True, exist_ok=True)
    watch = Watch(json.loads(context.cursor or "{}"))
    ready = watch.ready(folder, time.time(), settings.schedule.settle_seconds)
    context.update_cursor(json.dumps(watch.entries))
    if not ready:
        return dg.SkipReason(f"Nothing new and complete is in {folder}.")
    arrivals = Arrivals(releases=[str(path) for path in ready])
    return dg.RunRequest(run_config=dg.RunConfig(ops={bring_up_to_date.name: arrivals}))


@dg.run_failure_sensor(default_status=dg.DefaultSensorStatus.RUNNING, minimum_interval_seconds=10)
def failure_webhook(context: dg.RunFailureSensorContext) -> None:
    """Tell the webhook of a failed run."""
    if OWNER_TAG in context.dagster_run.tags:  # whoever launched it reports all failures at once
        return
    failures = [describe_failure(event) for event in context.get_step_failure_events()]
    home, settings = current_settings()
    if problem := send_alert(
        settings.webhook_url(), home, failures or [context.failure_event.message or ""]
    ):
        context.log.error(problem)
