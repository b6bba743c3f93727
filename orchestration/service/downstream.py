"""Other people's assets that depend on Farr's: where they come from, and when they are due.

Farr's store knows nothing of them, so Dagster's own records judge them. One is due when it has not
been materialised since one of its inputs was, or when its code version has changed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

import dagster as dg

from ...assets.defs.context import FORECASTS, POPULATIONS, Farr, forecast_key
from ...assets.defs.partitions import asset_key
from ...assets.defs.products import farr_assets
from ...assets.product import Status, Step, Task
from ...assets.publishing.registry import products
from ...models import extensions
from ...models.errors import InputError
from ..jobs import DOWNSTREAM

_CODE_VERSION_TAG = "dagster/code_version"
# How many of (population, model) name a partition.
_DEPTHS = {None: 0, POPULATIONS: 1, FORECASTS: 2}


def _as_definitions(entry: Any) -> dg.Definitions:
    match found := extensions.load(entry):
        case dg.Definitions():
            return found
        case ModuleType():
            return dg.load_definitions_from_module(found)
        case dg.AssetsDefinition():
            return dg.Definitions(assets=[found])
    raise InputError(f"{extensions.describe(entry)} is no asset, module or Definitions.")


@cache
def installed_definitions() -> dg.Definitions:
    found = [_as_definitions(entry) for entry in extensions.installed("assets").values()]
    return dg.Definitions.merge(dg.Definitions(), dg.Definitions(), *found)


@dataclass(frozen=True)
class Due:
    keys: tuple[dg.AssetKey, ...]
    owner: tuple[str, ...]
    """Nothing, a population, or a population and a model."""
    cause: str
    """Changes when there is a new reason to run it."""

    @property
    def partition(self) -> str | None:
        return forecast_key(*self.owner) if len(self.owner) == 2 else next(iter(self.owner), None)


def downstream_assets(graph: Any, prefix: str | None = None) -> list[dg.AssetsDefinition]:
    """In the order of their dependencies. One with an automation condition is left to that."""
    reached = {asset_key(name, prefix) for p in products().values() for name in p.asset_keys}
    found = []
    for node in map(graph.get, graph.toposorted_asset_keys):
        if node.key not in reached and node.parent_keys & reached:
            reached.add(node.key)
            ours = node.is_materializable and not node.automation_condition
            if ours and node.partitions_def in _DEPTHS and node.assets_def not in found:
                found.append(node.assets_def)
    return found


def _latest(instance: dg.DagsterInstance, node: Any) -> dict[tuple[str, ...], int]:
    """The number of each partition's last materialisation in the event log."""
    if not _DEPTHS.get(node.partitions_def):
        records = instance.fetch_materializations(node.key, 1).records
        return {(): records[0].storage_id} if records else {}
    seen = instance.get_latest_storage_id_by_partition(
        node.key, dg.DagsterEventType.ASSET_MATERIALIZATION
    )
    # A key is "model|population", or a population as forecasts had in Farr 0.1.
    owners = {tuple(reversed(key.split("|"))): number for key, number in seen.items()}
    return {owner: n for owner, n in owners.items() if len(owner) == _DEPTHS[node.partitions_def]}


def _has_new_code(instance: dg.DagsterInstance, node: Any, partition: str | None) -> bool:
    own = dg.AssetRecordsFilter(node.key, asset_partitions=[partition] if partition else None)
    last = instance.fetch_materializations(own, 1).records[0].asset_materialization
    return bool(last and last.tags and last.tags.get(_CODE_VERSION_TAG) != node.code_version)


def _owners(instance: dg.DagsterInstance, depth: int) -> list[tuple[str, ...]]:
    owners: list[tuple[str, ...]] = [()]
    for name in ("population", "model")[:depth]:
        owners = [
            (*owner, key) for owner in owners for key in instance.get_dynamic_partitions(name)
        ]
    return owners


def runs_due(instance: dg.DagsterInstance, graph: Any, asset: dg.AssetsDefinition) -> Iterator[Due]:
    keys = tuple(sorted(asset.keys))
    node, depth = graph.get(keys[0]), _DEPTHS[asset.partitions_def]
    inputs: dict[tuple[str, ...], int] = {}
    parents = [graph.get(key) for key in set(asset.dependency_keys) - asset.keys]
    for parent in parents:
        for owner, number in _latest(instance, parent).items():
            inputs[owner[:depth]] = max(number, inputs.get(owner[:depth], 0))
    # A partition is due only where the most finely partitioned input has something for it.
    finest = min(depth, max(_DEPTHS.get(parent.partitions_def, 0) for parent in parents))
    made = _latest(instance, node)
    for owner in _owners(instance, depth):
        if owner[:finest] in inputs:
            newest = max(inputs.get(owner[:length], 0) for length in range(depth + 1))
            due = Due(keys, owner, f"{newest} {node.code_version}")
            if made.get(owner, 0) < newest or (
                node.code_version and _has_new_code(instance, node, due.partition)
            ):
                yield due


def installed_job(
    name: str, farrs: dg.Definitions, executor: dg.ExecutorDefinition
) -> dg.JobDefinition:
    """For the command line, which has no code location."""
    merged = dg.Definitions.merge(farrs, installed_definitions())
    assets = downstream_assets(merged.resolve_asset_graph())
    chosen = [asset for asset in assets if DOWNSTREAM + asset.node_def.name == name]
    job = dg.define_asset_job(name, chosen, executor_def=executor)
    return dg.Definitions.merge(merged, dg.Definitions(jobs=[job])).resolve_job_def(name)


def installed_steps(instance: dg.DagsterInstance) -> list[Step]:
    if not extensions.installed("assets"):
        return []
    farrs = dg.Definitions(assets=farr_assets(), resources={"farr": Farr.configure_at_launch()})
    graph = dg.Definitions.merge(farrs, installed_definitions()).resolve_asset_graph()

    def step(asset: dg.AssetsDefinition) -> Step:
        def judge(*_: object) -> Iterator[Status]:
            for due in runs_due(instance, graph, asset):
                task = Task(DOWNSTREAM + name, *due.owner[:2])  # type: ignore
                yield Status(task.population or "", name, "stale", "Its inputs have changed.", task)

        return Step(f"Making {(name := asset.node_def.name)}", judge)

    return list(map(step, downstream_assets(graph)))
