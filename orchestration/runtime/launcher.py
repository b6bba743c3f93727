"""Execute the daemon's runs in workers that last from one run to the next.

Dagster's own launcher starts a process for each run. That would import Dagster and Great
Expectations, and learn from the pool of populations, once for every forecast.
"""

import os
import signal
import sys
import threading
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Self

import dagster as dg
from dagster._core.execution.api import execute_run
from dagster._core.launcher import LaunchRunContext
from dagster._serdes import ConfigurableClassData
from dagster._utils.hosted_user_process import recon_job_from_origin

from ...warehouse.store.home import Home
from ..location import CONFIG_VARIABLE, HOME_VARIABLE
from .allocator import free_what_a_run_left, reuse_freed_memory
from .instance import LOCATION_NAME, owner_name
from .recovery import OWNER_TAG
from .workers import KILLED, Worker

# The daemon sets this variable to its process id.
IN_DAEMON = "FARR_DAEMON"
_IDLE_SECONDS = 60
_CANCEL_POLL_SECONDS = 1

_loaded: dict[str, int] = {}


def _code_has_changed() -> bool:
    """Whether a module that this process has loaded, other than a library, was edited since."""
    changed = False
    for module in list(sys.modules.values()):
        file = getattr(module, "__dict__", {}).get("__file__") or ""
        if file and ("site-packages" not in file or module.__name__.startswith("farr")):
            with suppress(OSError):
                modified = Path(file).stat().st_mtime_ns
                changed |= _loaded.setdefault(file, modified) != modified
    return changed


def _interrupt_if_cancelled(
    instance: dg.DagsterInstance, run_id: str, done: threading.Event
) -> None:
    while not done.wait(_CANCEL_POLL_SECONDS):
        run = instance.get_run_by_id(run_id)
        if run and run.status == dg.DagsterRunStatus.CANCELING:
            signal.raise_signal(signal.SIGINT)  # on Windows, os.kill would end the worker
            return


def execute_launched(home: Home, run_id: str, environment: Mapping[str, str]) -> None:
    from .runs import shared_instance

    os.environ.update(environment)
    reuse_freed_memory()
    free_what_a_run_left()
    instance, done = shared_instance(home), threading.Event()
    run = instance.get_run_by_id(run_id)
    if run is None or run.is_finished or run.job_code_origin is None:
        return
    if run.status == dg.DagsterRunStatus.CANCELING:
        instance.report_run_canceled(run)
        return
    if threading.current_thread() is threading.main_thread():  # on Dask a run goes on to its end
        threading.Thread(target=_interrupt_if_cancelled, args=(instance, run_id, done)).start()
    try:
        execute_run(recon_job_from_origin(run.job_code_origin), run, instance)
    finally:
        done.set()
        _code_has_changed()


class WorkerLauncher(dg.DefaultRunLauncher):
    """Runs of other code locations, and those that bypass the queue, start as usual."""

    def __init__(
        self,
        inst_data: ConfigurableClassData | None = None,
        workers: int = 1,
        dask_scheduler: str | None = None,
    ) -> None:
        super().__init__(inst_data)
        self._vacancies, self._dask_scheduler = workers, dask_scheduler
        self._waiting, self._lock = SimpleQueue[str](), threading.Lock()

    @classmethod
    def config_type(cls) -> Any:
        return {"workers": int, "dask_scheduler": dg.Field(dg.Noneable(str), None)}

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData, config_value: Mapping[str, Any]
    ) -> Self:
        return cls(inst_data, **config_value)

    @property
    def _home(self) -> Home:
        return Home(Path(self._instance.root_directory).parent)

    def _work(self, run_id: str) -> Any:
        told = {
            name: os.environ[name]
            for name in (HOME_VARIABLE, CONFIG_VARIABLE)
            if name in os.environ
        }
        return partial(execute_launched, self._home, run_id, told)

    def launch_run(self, context: LaunchRunContext) -> None:
        run, origin = context.dagster_run, context.dagster_run.remote_job_origin
        ours = origin and origin.location_name == LOCATION_NAME
        if not (ours and os.environ.get(IN_DAEMON) == str(os.getpid())):
            super().launch_run(context)
            return
        self._instance.add_run_tags(run.run_id, {OWNER_TAG: owner_name()})
        with self._lock:
            if self._dask_scheduler:
                self._send_to_cluster(run.run_id)
                return
            if self._vacancies:
                self._vacancies -= 1
                threading.Thread(target=self._serve, daemon=True).start()
        self._waiting.put(run.run_id)

    def _send_to_cluster(self, run_id: str) -> None:
        from .cluster import client_of

        task = client_of(str(self._dask_scheduler)).submit(self._work(run_id), key=run_id)
        task.add_done_callback(partial(self._settle, run_id))

    def _settle(self, run_id: str, future: Future[None]) -> bool:
        """Fail a run whose worker did not see it to its end. Returns whether it is sound."""
        try:
            future.result()
            return True
        except BaseException as error:
            died = type(error).__name__ in ("BrokenProcessPool", "KilledWorker")
            run = self._instance.get_run_by_id(run_id)
            if run and not run.is_finished:
                self._instance.report_run_failed(
                    run, KILLED if died else f"The run could not start: {error}"
                )
            return False

    def _serve(self) -> None:
        """Feed one worker, which is replaced when it is idle, dead or has outdated code."""
        run_id = None
        while True:
            run_id, worker = run_id or self._waiting.get(), Worker()
            with suppress(Empty, BrokenExecutor):
                while True:
                    sound, run_id = self._settle(run_id, worker.submit(self._work(run_id))), None
                    run_id = self._waiting.get(timeout=_IDLE_SECONDS)
                    if not sound or worker.submit(_code_has_changed).result():
                        break
            worker.stop()

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if not (run and run.remote_job_origin and OWNER_TAG in run.tags) or run.is_finished:
            return super().terminate(run_id)
        self._instance.report_run_canceling(run)
        return True
