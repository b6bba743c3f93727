"""One Dagster run of one task, and what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.execution.execute_in_process import core_execute_in_process

from ...assets.product import WARNING, Task
from ...models.errors import FarrError
from ...warehouse.store.home import Home
from ..jobs import partition_of, resource_of
from ..standalone import standalone_job
from .allocator import free_what_a_run_left
from .pooling import open_pooling_instance
from .recovery import OWNER_TAG
from .turns import TURN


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
    tags: dict[str, str] = field(default_factory=dict)


shared_instance = cache(open_pooling_instance)


def describe_failure(event: dg.DagsterEvent) -> str:
    failure: Any = event.event_specific_data
    if getattr(failure, "user_failure_data", None):
        return failure.user_failure_data.description
    error = failure.error
    if error is None:
        return event.message or "the run failed; its log is in `farr ui`."
    while error.cause:
        error = error.cause
    return error.message.strip().removeprefix(f"{FarrError.__module__}.{FarrError.__name__}: ")


def why_failed(task: Task, events: Sequence[dg.DagsterEvent]) -> str:
    error = next((describe_failure(e) for e in events if e.is_failure), "the run was cancelled.")
    return error if (task.population or "") in error else f"{task}: {error}"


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
    warnings = tuple(c.metadata[WARNING].value for c in checks if WARNING in c.metadata)
    return Outcome(task, None if succeeded else why_failed(task, events), warnings)


def execute(launch: Launch, task: Task) -> Outcome:
    free_what_a_run_left()
    config: dict[str, Any] = {
        "resources": {"farr": {"config": launch.resource | resource_of(task)}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    job, instance = standalone_job(task.job), shared_instance(launch.home)
    tags = (
        launch.tags
        | {OWNER_TAG: launch.owner}
        | ({"farr/model": task.only} if task.only and not task.source else {})
    )
    if (partition := partition_of(task)) and job.partitions_def:
        tags |= job.partitions_def.get_tags_for_partition_key(partition)
    if launch.dask_scheduler is None:
        # `execute_in_process` would build and hash a copy of the job for every run.
        result = core_execute_in_process(config, InMemoryJob(job), instance, False, False, tags)
        return _outcome(task, result.all_events, result.success)
    on_dask = dg.build_reconstructable_job(
        standalone_job.__module__, standalone_job.__name__, (task.job,), {"on_dask": True}
    )
    config["execution"] = {"config": {"address": launch.dask_scheduler}}
    with TURN, dg.execute_job(on_dask, instance, config, tags) as result:
        return _outcome(task, result.all_events, result.success)
