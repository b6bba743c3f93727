"""Dagster's daemon, tied to the life of `farr ui`."""

import os
import signal
import sys
import threading
import time
import traceback
from pathlib import Path

from filelock import FileLock

_GRACE_SECONDS = 15
_POLL_SECONDS = 0.5
# "Materialize all" goes on to its next assets this often. Dagster has no setting for it.
_BACKFILL_SECONDS = 3


def _stop_with_server(lock: str) -> None:
    # Not by reading a pipe: on Windows, NumPy cannot be imported while a thread waits on the input.
    with FileLock(lock).acquire(poll_interval=_POLL_SECONDS):
        pass
    signal.raise_signal(signal.SIGINT)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


def _run(workspace: Path) -> None:
    from dagster._daemon import controller
    from dagster._daemon.cli import cli

    from ...warehouse.store.home import Home
    from ..service.automation import recover
    from .instance import open_instance, owner_name
    from .launcher import IN_DAEMON

    home = Home(workspace.parent.parent)
    os.environ[IN_DAEMON] = str(os.getpid())
    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = _BACKFILL_SECONDS  # pyright: ignore
    # A second service on the same home stands by until the first has ended.
    with home.lock("daemon"):
        with open_instance(home) as instance:
            recover(home, instance, service_starts=True)
        with home.lock(owner_name()):
            quiet = ("--log-level", "warning", "--code-server-log-level", "warning")
            cli(["run", "--workspace", str(workspace), *quiet], standalone_mode=False)


if __name__ == "__main__":
    from .allocator import collect_less_often

    collect_less_often()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_with_server, args=(sys.argv[2],), daemon=True).start()
    try:
        _run(Path(sys.argv[1]))
    except BaseException as error:
        if type(error).__name__ not in ("KeyboardInterrupt", "Abort"):
            traceback.print_exc()
    # Not an orderly exit, which would wait for the workers' runs.
    os._exit(0)
