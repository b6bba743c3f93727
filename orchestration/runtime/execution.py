"""The command line's runs, side by side: in this process and in workers, or on a Dask cluster."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from ...assets.defs.context import SINCE_TAG
from ...assets.product import Status, Step, Task
from ...assets.settings.plan import Plan
from ...models.errors import FarrError
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ..due import look_at
from ..service.downstream import installed_steps
from ..settings import Execution
from .instance import owner_name, require_extra
from .runs import Launch, Outcome, execute, shared_instance
from .turns import TURN, turn_released
from .workers import KILLED, Worker


def _prepare_to_validate() -> None:
    import_module("farr.quality.expectations")


def _is_up() -> None:
    """A worker takes no task until it has imported this module."""


def _drain(waiting: deque[Task]) -> Iterator[Task]:
    """Several threads may take from the same queue."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


class Executor:
    """This process is the first worker. The others live as long as the executor does."""

    def __init__(self, home: Home, execution: Execution) -> None:
        self.home, self.execution = home, execution
        self._tags = {SINCE_TAG: str(int(time.time()))}
        self._workers: list[Worker] = []
        self._cluster: futures.Executor | None = None
        self._closing = ExitStack()

    def __enter__(self) -> "Executor":
        with ExitStack() as closing:
            alive = self.home.lock(owner_name())
            closing.callback(Path(alive.lock_file).unlink, missing_ok=True)
            closing.enter_context(alive)
            closing.callback(shared_instance.cache_clear)
            closing.callback(shared_instance(self.home).dispose)
            if address := self.execution.dask_scheduler:
                self._join_cluster(address, closing)
            self._closing = closing.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._closing.__exit__(*error)

    def _join_cluster(self, address: str, closing: ExitStack) -> None:
        require_extra("dagster_dask", "dask")
        from .cluster import connect, disconnect

        # These threads only record runs and wait. With two to a worker, its next task is ready.
        self._cluster = pool = futures.ThreadPoolExecutor(2 * connect(address))
        closing.callback(pool.shutdown)
        closing.callback(disconnect, address)
        closing.callback(pool.shutdown, wait=False, cancel_futures=True)
        closing.enter_context(TURN)

    def _hire(self, tasks: int) -> list[Worker]:
        wanted = 0 if self._cluster else min(tasks, self.execution.workers) - 1
        while len(self._workers) < wanted:
            self._workers.append(worker := Worker())
            self._closing.callback(worker.stop)
        return self._workers[:wanted]

    def expect_validations(self, tasks: int) -> None:
        """Let the workers start up while this process reads the release."""
        for worker in self._hire(tasks):
            worker.submit(_prepare_to_validate)

    def look_at(self, ledger: Ledger, plan: Plan, step: Step) -> tuple[list[Status], list[Task]]:
        return look_at(shared_instance(self.home), ledger, plan, step)

    def installed_steps(self) -> list[Step]:
        return installed_steps(shared_instance(self.home))

    def run(self, tasks: Sequence[Task], resource: dict[str, Any]) -> Iterator[Outcome]:
        launch = Launch(
            self.home, resource, self.execution.dask_scheduler, owner_name(), self._tags
        )
        if self._cluster:
            return self._on_cluster(self._cluster, launch, tasks)
        return self._on_this_machine(launch, tasks)

    def _on_cluster(
        self, pool: futures.Executor, launch: Launch, tasks: Sequence[Task]
    ) -> Iterator[Outcome]:
        pending = {pool.submit(execute, launch, task) for task in tasks}
        while pending:
            # A wait without a time-out does not notice Ctrl-C.
            with turn_released():
                done, pending = futures.wait(pending, 0.5, futures.FIRST_COMPLETED)
            yield from (future.result() for future in done)

    def _on_this_machine(self, launch: Launch, tasks: Sequence[Task]) -> Iterator[Outcome]:
        waiting, finished = deque(tasks), SimpleQueue[Outcome | BaseException]()

        def feed(worker: Worker) -> None:
            try:
                worker.submit(_is_up).result()
                for task in _drain(waiting):
                    finished.put(worker.submit(execute, launch, task).result())
            except BaseException as error:
                finished.put(FarrError(KILLED) if isinstance(error, BrokenProcessPool) else error)

        for worker in self._hire(len(tasks)):
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        own, left = _drain(waiting), len(tasks)
        try:
            while left:
                if finished.empty() and (task := next(own, None)):
                    finished.put(execute(launch, task))
                with suppress(Empty):
                    if isinstance(outcome := finished.get(timeout=0.5), BaseException):
                        raise outcome
                    left -= 1
                    yield outcome
        finally:
            waiting.clear()
