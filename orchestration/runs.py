"""One Dagster run of one task, and what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import dagster as dg

from ..models.errors import FarrError
from ..warehouse.store.home import Home
from .instance import OWNER_TAG
from .jobs import standalone_job
from .pooling import open_pooling_instance
from .turns import TURN


@dataclass(frozen=True)
class Task:
    job: str
    population: str | None = None
    only: str | None = None
    """The model or search method."""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.population, self.only))) or self.job


@dataclass(frozen=True)
class Outcome:
    task: Task
    error: str | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Launch:
    """What a worker needs to start a task's run."""

    home: Home
    resource: dict[str, Any]
    dask_scheduler: str | None
    owner: str


shared_instance = cache(open_pooling_instance)


def describe_failure(event: dg.DagsterEvent) -> str:
    failure: Any = event.event_specific_data
    if getattr(failure, "user_failure_data", None):
        return failure.user_failure_data.description
    error = failure.error
    if error is None:
        return "the run failed; its log is in `farr ui`."
    while error.cause:
        error = error.cause
    return error.message.strip().removeprefix(f"{FarrError.__module__}.{FarrError.__name__}: ")


def _is_interruption(event: dg.DagsterEvent) -> bool:
    """Dagster turns Ctrl-C or a termination into a failed run, after which we would go on."""
    error = getattr(event.event_specific_data, "error", None)
    return error is not None and error.cls_name == dg.DagsterExecutionInterruptedError.__name__


def _outcome(task: Task, events: Sequence[dg.DagsterEvent], succeeded: bool) -> Outcome:
    if any(map(_is_interruption, events)):
        raise KeyboardInterrupt
    checks: list[Any] = [
        e.event_specific_data for e in events if e.event_type_value == "ASSET_CHECK_EVALUATION"
    ]
    failed = [check for check in checks if not check.passed and check.description]
    warnings = tuple(c.description for c in failed if c.severity == dg.AssetCheckSeverity.WARN)
    errors = [c.description for c in failed if c.severity == dg.AssetCheckSeverity.ERROR]
    errors += [describe_failure(event) for event in events if event.is_failure]
    if succeeded and not errors:
        return Outcome(task, None, warnings)
    error = errors[0] if errors else "the run was cancelled."
    return Outcome(
        task, error if (task.population or "") in error else f"{task}: {error}", warnings
    )


def execute(launch: Launch, task: Task) -> Outcome:
    config: dict[str, Any] = {
        "resources": {"farr": {"config": {**launch.resource, "only": task.only}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    tags = {OWNER_TAG: launch.owner} | ({"farr/model": task.only} if task.only else {})
    instance = shared_instance(launch.home)
    if launch.dask_scheduler is None:
        result = standalone_job(task.job).execute_in_process(
            config, instance, partition_key=task.population, tags=tags, raise_on_error=False
        )
        return _outcome(task, result.all_events, result.success)
    job = dg.build_reconstructable_job(
        standalone_job.__module__, standalone_job.__name__, (task.job,), {"on_dask": True}
    )
    config["execution"] = {"config": {"address": launch.dask_scheduler}}
    tags |= {"dagster/partition": task.population} if task.population else {}
    with TURN, dg.execute_job(job, instance, config, tags) as result:
        return _outcome(task, result.all_events, result.success)
