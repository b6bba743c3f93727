"""Run tasks side by side: in this process, in a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from ..models.errors import FarrError
from ..warehouse.store.home import Home
from .instance import owner_name, require_extra
from .runs import Launch, Outcome, Task, execute, shared_instance
from .settings import Execution
from .turns import TURN, standing_aside


def _end_with_parent() -> None:
    """A worker whose parent was killed must not wait for work for ever."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Executor:
    """Its workers live as long as it does, and so import only once."""

    def __init__(self, home: Home, execution: Execution) -> None:
        self.home, self.execution = home, execution
        self._pool: futures.Executor | None = None
        self._closing = ExitStack()

    def __enter__(self) -> "Executor":
        with ExitStack() as closing:
            alive = self.home.lock(owner_name())
            closing.callback(Path(alive.lock_file).unlink, missing_ok=True)
            closing.enter_context(alive)
            closing.callback(shared_instance.cache_clear)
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
        self._pool = pool = futures.ThreadPoolExecutor(2 * connect(address))
        closing.callback(pool.shutdown)
        closing.callback(disconnect, address)
        closing.callback(pool.shutdown, wait=False, cancel_futures=True)
        closing.enter_context(TURN)
        shared_instance(self.home)

    def _start_processes(self) -> futures.Executor:
        spawn = multiprocessing.get_context("spawn")
        pool = futures.ProcessPoolExecutor(self.execution.workers, spawn, _end_with_parent)

        def stop(error: type[BaseException] | None, *_: object) -> None:
            if error is not None:
                for worker in multiprocessing.active_children():
                    if worker.pid in pool._processes:
                        worker.kill()
            pool.shutdown(cancel_futures=True)

        self._closing.push(stop)
        return pool

    def run(self, tasks: Sequence[Task], resource: dict[str, Any]) -> Iterator[Outcome]:
        launch = Launch(self.home, resource, self.execution.dask_scheduler, owner_name())
        if not launch.dask_scheduler and (len(tasks) <= 1 or self.execution.workers == 1):
            yield from (execute(launch, task) for task in tasks)
            return
        self._pool = self._pool or self._start_processes()
        try:
            pending = {self._pool.submit(execute, launch, task) for task in tasks}
            while pending:
                # A wait without a time-out does not notice Ctrl-C.
                with standing_aside() if launch.dask_scheduler else nullcontext():
                    done, pending = futures.wait(pending, 0.5, futures.FIRST_COMPLETED)
                yield from (future.result() for future in done)
        except BrokenProcessPool:
            raise FarrError(
                "A worker was killed, perhaps for lack of memory. What was published is whole. "
                "Run again, with fewer --workers or --paths if it recurs."
            ) from None
