"""A process that executes one run after another, and so imports and learns only once."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any, TypeVar

from .allocator import collect_less_often
from .safe_path import keep_working_folder_out

T = TypeVar("T")

KILLED = (
    "A worker was killed, perhaps for lack of memory. What was published is whole. "
    "Run again, with fewer --workers or --paths if it recurs."
)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _start() -> None:
    collect_less_often()
    # Between runs Ctrl-C is for the parent. Dagster takes the signal during one.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_end_with_parent, daemon=True).start()


class Worker:
    """Each has a pool of its own, so that the death of one fails no other's run."""

    def __init__(self) -> None:
        keep_working_folder_out()
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start)

    def submit(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._pool.submit(work, *arguments)

    def stop(self) -> None:
        """At once: the store and Dagster's records are written so as to survive that."""
        for process in list((self._pool._processes or {}).values()):
            process.kill()
        self._pool.shutdown(cancel_futures=True)
