"""From what is out of date to the runs that are due. The sensors and the command line share it."""

from collections.abc import Sequence

import dagster as dg

from ..assets.defs.marks import observe, settings_key
from ..assets.defs.partitions import add_partitions, asset_key
from ..assets.product import Product, Status, Step, Task
from ..assets.publishing.registry import maker_of
from ..assets.publishing.steps import assess
from ..assets.settings.plan import Plan
from ..warehouse.store.ledger import Ledger
from .jobs import partition_of

_MADE = dg.DagsterEventType.ASSET_MATERIALIZATION


def _newest(records: Sequence[dg.EventLogRecord]) -> int:
    return records[0].storage_id if records else 0


def _last_change(
    instance: dg.DagsterInstance, products: Sequence[Product], prefix: str | None
) -> int:
    """Of the inputs that all partitions share: what is ingested, and settings of no model."""
    sources = {name for product in products for name in product.inputs if maker_of(name).source}
    settings = (settings_key(p, prefix) for p in products if p.per != "forecast")
    changes = [instance.fetch_materializations(asset_key(name, prefix), 1) for name in sources]
    changes += [instance.fetch_materializations(key, 1) for key in settings if key]
    return max((_newest(change.records) for change in changes), default=0)


def _unrecorded(
    instance: dg.DagsterInstance, step: Step, found: Sequence[Status], prefix: str | None
) -> list[Task]:
    """Results that are current, but that Dagster has not seen since their input last changed.

    A release that leaves a population as it was would otherwise mark it as out of date for good.
    These runs find their results in the store, and compute nothing.
    """
    behind = {status.maker for status in found if status.state != "current"}
    tasks = [status.maker for status in found if status.maker and status.maker not in behind]
    if not (tasks and step.products):
        return []
    changed, last = _last_change(instance, step.products, prefix), step.products[-1]
    key = asset_key(last.asset_keys[0], prefix)
    if last.per == "home":
        return (
            tasks[:1] if _newest(instance.fetch_materializations(key, 1).records) <= changed else []
        )
    seen = instance.get_latest_storage_id_by_partition(key, _MADE)
    return [task for task in tasks if seen.get(str(partition_of(task)), 0) <= changed]


def tasks_due(
    instance: dg.DagsterInstance, step: Step, found: Sequence[Status], prefix: str | None = None
) -> list[Task]:
    """`found` is the step's assessment."""
    due = [status.task for status in found if status.task]
    return list(dict.fromkeys(due + _unrecorded(instance, step, found, prefix)))


def look_at(
    instance: dg.DagsterInstance, ledger: Ledger, plan: Plan, step: Step, prefix: str | None = None
) -> tuple[list[Status], list[Task]]:
    """A step's assessment and the runs that are due, for which Dagster is made ready."""
    if not (found := assess(ledger, plan, [step])):
        return [], []
    observe(instance, ledger, plan, plan.all_models, step.products, prefix)
    if due := tasks_due(instance, step, found, prefix):
        add_partitions(instance, ledger, plan)
    return found, due
