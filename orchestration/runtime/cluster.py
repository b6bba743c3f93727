"""Runs on a Dask cluster that is already up, through dagster-dask."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import dagster as dg
from dagster._core.execution.context.system import PlanOrchestrationContext
from dagster._core.execution.plan.plan import ExecutionPlan
from dagster_dask.executor import DaskExecutor, query_on_dask_worker
from distributed import Client, KilledWorker
from distributed.client import ClosedClientError

from ...models.errors import FarrError, InputError
from .allocator import reuse_freed_memory
from .turns import turn_released

_clients: dict[str, Client] = {}


def _run_steps(**run: Any) -> list[str]:
    """Events go back as text, since Dask would log a warning for each that it cannot size."""
    reuse_freed_memory()
    return [dg.serialize_value(event) for event in query_on_dask_worker(None, **run)]


def _on_cluster(address: str, steps: Callable[[], list[str]], key: str) -> list[str]:
    try:
        if (client := _clients.get(address)) is None:
            raise CancelledError
        task = client.submit(steps, key=key)
        with turn_released():
            return task.result()
    except KilledWorker:
        raise FarrError(
            "The Dask workers that took this run died, perhaps for lack of memory. Give them "
            "more, or lower --paths."
        ) from None
    except (CancelledError, ClosedClientError):
        raise FarrError(
            f"The connection to the Dask scheduler at {address} has ended. What was published is "
            "whole. Run again when it answers."
        ) from None


class _WholeRunExecutor(DaskExecutor):
    """Sends a run's steps as one task, since they share its paths in memory.

    dagster-dask's own executor sends each step alone. It also keys them by the job's name, so
    that of two runs side by side one would silently do nothing.
    """

    def execute(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, plan_context: PlanOrchestrationContext, execution_plan: ExecutionPlan
    ) -> Iterator[dg.DagsterEvent]:
        # Bound here, because Dask walks through a task's arguments, which a run's record forbids.
        steps = partial(
            _run_steps,
            recon_job=plan_context.reconstructable_job,
            dagster_run=plan_context.dagster_run,
            run_config=plan_context.run_config,
            step_keys=execution_plan.step_keys_to_execute,
            instance_ref=plan_context.instance.get_ref(),
            known_state=execution_plan.known_state,
        )
        address = str(self.cluster_configuration["address"])
        events = _on_cluster(address, steps, f"{plan_context.job_name}-{plan_context.run_id}")
        yield from (dg.deserialize_value(event, dg.DagsterEvent) for event in events)


@dg.executor(
    name="dask",
    config_schema={"address": str},
    requirements=dg.multiple_process_executor_requirements(),
)
def dask_executor(context: dg.InitExecutorContext) -> dg.Executor:
    return _WholeRunExecutor("existing", dict(context.executor_config))


def connect(address: str) -> int:
    """Open the connection that this process's runs share. Returns the number of workers."""
    try:
        _clients[address] = Client(address, timeout=10, set_as_default=False)
        _clients[address].wait_for_workers(1, timeout=30)
    except (OSError, ValueError) as error:
        disconnect(address)
        raise InputError(
            f"No Dask scheduler with a worker answers at {address} ({error}). "
            "Start them, or remove execution.dask_scheduler."
        ) from None
    threads: dict[str, int] = _clients[address].nthreads()  # pyright: ignore[reportAssignmentType]
    if crowded := [worker for worker, count in threads.items() if count > 1]:
        disconnect(address)
        raise InputError(
            f"The Dask worker at {crowded[0]} has several threads, and Dagster's steps cannot "
            "share a process. Start the workers with --nthreads 1."
        )
    return len(threads)


def client_of(address: str) -> Client:
    """The connection of a process that outlasts any one scheduler."""
    if address not in _clients or _clients[address].status != "running":
        connect(address)
    return _clients[address]


def disconnect(address: str) -> None:
    """Runs that are still waiting for their task then fail."""
    if client := _clients.pop(address, None):
        client.close()
