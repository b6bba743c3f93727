"""Runs that start by themselves: the schedule, the sensors and the failure alert."""

import json
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from ...assets.defs.context import Farr, add_partitions
from ...assets.defs.marks import observe
from ...assets.publishing.registry import jobs
from ...assets.publishing.repair import repair, unmended
from ...assets.publishing.steps import source_steps
from ...models.errors import FarrError
from ...warehouse.sources.counts import drop_signature
from ...warehouse.store.code_versions import read_code_again
from ...warehouse.store.digests import content_id
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ..jobs import asset_job
from ..pipeline import open_pipeline
from ..runtime.recovery import INTERRUPTED_TAG, OWNER_TAG, UNFINISHED, close_dead_runs
from ..runtime.runs import describe_failure
from ..settings import Schedule, Settings
from .alerts import send_alert
from .downloads import download, downloaded
from .downstream import downstream_assets, runs_due
from .drop_folder import Watch, passed_over
from .live import current_settings, key_prefix, served_by
from .refreshes import OPEN, OPENING_OP, REFRESH_TAG, STATE_TAG, Refresh

_ARRIVAL_TAG, _CAUSE_TAG = "farr/arrival", "farr/cause"
_RUNNING = dg.DefaultSensorStatus.RUNNING


def _alert(home: Home, settings: Settings, failures: Sequence[str]) -> None:
    if problem := send_alert(settings.webhook_url(), home, failures):
        logging.getLogger("farr").error(problem)


def _settings(farr: Farr) -> Settings:
    plan = farr.default_plan()
    return plan if isinstance(plan, Settings) else current_settings()[1]


def recover(
    home: Home,
    instance: dg.DagsterInstance,
    settings: Settings | None = None,
    *,
    service_starts: bool = False,
) -> None:
    """Close the runs that were killed, and say so."""
    if dead := close_dead_runs(home, instance, service_starts=service_starts):
        names = ", ".join(sorted({run.job_name for run in dead}))
        message = f"Runs of {names} were cut short. A refresh that was under way starts them again."
        _alert(home, settings or current_settings()[1], [message])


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


def _without_daemon(log: Any, home: Home, settings: Settings, arrivals: list[Path]) -> None:
    """A program that executes the job itself has no sensor, so it does as `farr run` does."""
    with open_pipeline(home, settings, _RunLog(log)) as pipeline:
        for step in source_steps(settings):
            pipeline.take(step)
        pipeline.take_arrivals(arrivals)
        pipeline.attempt(pipeline.update, always_publish=True)
    if pipeline.failures:
        raise FarrError("\n".join(pipeline.failures))


@dg.op(name=OPENING_OP)
def bring_up_to_date(context: dg.OpExecutionContext, config: Arrivals, farr: Farr) -> None:
    """Open a refresh. The sensor `continue_refresh` then requests a run for all that is due."""
    served = context.run.remote_job_origin is not None
    context.instance.add_run_tags(context.run_id, {STATE_TAG: OPEN if served else "done"})
    with farr.plain_failures():
        home, settings = farr.open(), _settings(farr)
        home.sweep()
        if served:  # otherwise the pipeline does this
            for message in repair(home):
                context.log.warning(message)
            _alert(home, settings, unmended(home))
        try:
            if settings.download.populations and not config.releases:
                download(home, settings.download)
        finally:
            if not served:
                fetched = downloaded(home) if settings.download.populations else None
                arrivals = [Path(path) for path in (fetched, *config.releases) if path]
                _without_daemon(context.log, home, settings, arrivals)


@dg.job(executor_def=dg.in_process_executor, tags={STATE_TAG: OPEN})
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


@dg.sensor(job=refresh, minimum_interval_seconds=5, default_status=_RUNNING)
def drop_folder(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
    """Open a refresh for a release that is copied into the drop folder, once the copy is complete.

    In a home that holds no release yet, it also does so for the one that the settings name.
    """
    home, settings = served_by(context)
    folder = settings.drop_folder or home.drop
    folder.mkdir(parents=True, exist_ok=True)
    watch = Watch(json.loads(context.cursor or "{}"))
    watch.ready(folder, time.time(), settings.schedule.settle_seconds)
    context.update_cursor(json.dumps(watch.entries))
    arrived = watch.settled()
    if settings.hmd and Ledger.read(home).get("release") is None:
        arrived = {str(settings.hmd): drop_signature(settings.hmd)} | arrived
    requests = []
    for path, signature in arrived.items():
        # An arrival counts as seen once its run is recorded, and not when it is asked for.
        tags = {_ARRIVAL_TAG: content_id(path, signature)}
        if not context.instance.get_runs_count(dg.RunsFilter(tags=tags)):
            config = dg.RunConfig(ops={OPENING_OP: Arrivals(releases=[path])})
            requests.append(dg.RunRequest(run_config=config, tags=tags))
    notices = (status.reason for status in passed_over(folder))
    return requests or dg.SkipReason(
        " ".join([f"Nothing new and complete is in {folder}.", *notices])
    )


def _continue(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
    (home, settings), instance = served_by(context), context.instance
    recover(home, instance, settings)
    current = Refresh(instance, Ledger.read(home), settings, key_prefix(context))
    if not current.openers:
        return dg.SkipReason("No refresh is open.")
    if current.is_waiting():
        return dg.SkipReason("The refresh's runs are under way.")
    read_code_again()
    # The last run may have ended after the ledger was read.
    current.ledger = Ledger.read(home)
    try:
        if requests := current.requests():
            return requests
        failures = current.failures()
    except FarrError as error:  # such as a lost suite, without which nothing can be judged
        failures = [str(error)]
    _alert(home, settings, failures)
    current.close(failures)
    return dg.SkipReason(" ".join(["The refresh is through.", *failures]))


def refresh_sensor(prefix: str | None = None) -> dg.SensorDefinition:
    return dg.sensor(
        name="continue_refresh",
        description="Request the runs that are due in an open refresh, and report its failures.",
        jobs=[asset_job(job, dg.in_process_executor, prefix) for job in jobs()],
        minimum_interval_seconds=1,
        default_status=_RUNNING,
    )(_continue)


@dg.sensor(
    asset_selection=dg.AssetSelection.all(), minimum_interval_seconds=5, default_status=_RUNNING
)
def refresh_downstream(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
    """Materialise your own assets that depend on Farr's, once a refresh is through."""
    instance = context.instance
    assert context.repository_def is not None
    assets = downstream_assets(graph := context.repository_def.asset_graph, key_prefix(context))
    busy = (dg.RunsFilter(statuses=UNFINISHED), dg.RunsFilter(tags={STATE_TAG: OPEN}))
    if assets and any(map(instance.get_runs_count, busy)):
        return dg.SkipReason("Runs are under way.")
    for asset in assets:
        requests = []
        for due in runs_due(instance, graph, asset):
            tags = {_CAUSE_TAG: content_id(str(due))}
            if all(
                INTERRUPTED_TAG in run.tags for run in instance.get_runs(dg.RunsFilter(tags=tags))
            ):
                requests.append(
                    dg.RunRequest(
                        asset_selection=list(due.keys), partition_key=due.partition, tags=tags
                    )
                )
        if requests:
            return requests
    return dg.SkipReason("No asset of your own is due.")


@dg.sensor(minimum_interval_seconds=10, default_status=_RUNNING)
def watch_settings(context: dg.SensorEvaluationContext) -> dg.SkipReason:
    """Mark the partitions that edited settings or code put out of date. A refresh remakes them."""
    home, settings = served_by(context)
    ledger, instance = Ledger.read(home), context.instance
    add_partitions(instance, ledger, settings)
    if instance.get_runs_count(dg.RunsFilter(statuses=UNFINISHED)):
        return dg.SkipReason("Runs are under way, and record their own settings.")
    read_code_again()
    observe(instance, ledger, settings, settings.all_models, prefix=key_prefix(context))
    return dg.SkipReason("The settings are recorded.")


@dg.run_failure_sensor(default_status=_RUNNING, minimum_interval_seconds=10)
def failure_webhook(context: dg.RunFailureSensorContext, farr: Farr) -> None:
    """Tell the webhook of a failed run that was launched by hand."""
    run = context.dagster_run
    from_command = OWNER_TAG in run.tags and run.remote_job_origin is None
    of_a_refresh = STATE_TAG in run.tags or (REFRESH_TAG in run.tags and not run.parent_run_id)
    if from_command or of_a_refresh or INTERRUPTED_TAG in run.tags:
        return  # those report all their failures at once
    failures = [describe_failure(event) for event in context.get_step_failure_events()]
    _alert(farr.open(), _settings(farr), failures or [context.failure_event.message or ""])
