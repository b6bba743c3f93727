"""Threads take turns in Dagster, which deadlocks if one logs while another starts a run."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

TURN = threading.Lock()


@contextmanager
def turn_released() -> Iterator[None]:
    """For the thread that holds the turn, while it only waits."""
    TURN.release()
    try:
        yield
    finally:
        TURN.acquire()
