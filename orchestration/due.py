"""From what is out of date to the runs that are due. The sensors and the command line share it."""

from collections.abc import Sequence

import dagster as dg

from ..assets.publishing import staleness
from ..assets.publishing.staleness import Status, Step, Task
from ..assets.settings.plan import Plan
from .jobs import partition_of

# step: its job, an asset of that job, and the unpartitioned inputs of the asset
_FOLLOWERS = {
    staleness.VALIDATE: ("validate_population", "life_tables", ("hmd_release", "weekly_deaths")),
    staleness.FORECAST: (
        "forecast_population_by_model",
        "forecast_changes",
        ("official_projections",),
    ),
}
_FOLLOWERS[staleness.PARTS] = _FOLLOWERS[staleness.FORECAST]


def _last_change(instance: dg.DagsterInstance, asset: str) -> int:
    records = instance.fetch_materializations(dg.AssetKey(asset), limit=1).records
    return records[0].storage_id if records else 0


def _unrecorded(instance: dg.DagsterInstance, step: Step, found: Sequence[Status]) -> list[Task]:
    """Results that are current, but that Dagster has not seen since their input last changed.

    A release that leaves a population as it was would otherwise mark it as out of date for good.
    These runs find their results in the store, and compute nothing.
    """
    if step not in _FOLLOWERS:
        return []
    job, asset, upstream = _FOLLOWERS[step]
    changed = max(_last_change(instance, name) for name in upstream)
    seen = instance.get_latest_storage_id_by_partition(
        dg.AssetKey(asset), dg.DagsterEventType.ASSET_MATERIALIZATION
    )
    tasks = (
        Task(job, status.population, None if status.item == "data" else status.item)
        for status in found
        if status.state == "current"
    )
    return [task for task in tasks if seen.get(str(partition_of(task)), 0) <= changed]


def tasks_due(instance: dg.DagsterInstance, step: Step, found: Sequence[Status]) -> list[Task]:
    """`found` is the step's assessment."""
    due = [status.task for status in found if status.task]
    return list(dict.fromkeys(due + _unrecorded(instance, step, found)))


def obstacles(found: Sequence[Status]) -> list[Status]:
    """What no run can mend."""
    return [s for s in found if s.task is None and s.state in ("held back", "withheld", "missing")]


def is_asked_for(plan: Plan, population: str | None) -> bool:
    """A fault in a population that is only a reference fails no refresh."""
    return not (population and plan.populations) or population in plan.populations
