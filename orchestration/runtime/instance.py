"""Dagster's instance, kept in the home."""

import glob
import json
import logging
import os
import socket
from importlib.util import find_spec
from typing import Any

import dagster as dg
from dagster._core.instance import config as dagster_config
from dagster_shared.yaml_utils import load_yaml_from_globs

from ...assets.defs.context import POPULATIONS
from ...models.errors import InputError
from ...warehouse.products.releases import candidates
from ...warehouse.store.files import move, write_atomically
from ...warehouse.store.home import RUN_LOCK, Home
from ...warehouse.store.ledger import Ledger
from ..settings import POSTGRES_VARIABLE, Execution
from .dagster_files import set_damaged_databases_aside
from .recovery import close_dead_runs

LOCATION_NAME = "farr"
_MOST_ON_A_CLUSTER = 256
_YEAR_SECONDS = 365 * 24 * 3600
_CONFIG_FILE = "dagster.yaml"
_HEADER = "# Written by Farr from its settings. Remove this line to keep your own edits.\n"


def read_paths_literally(home: Home) -> None:
    """Dagster takes the path of its configuration for a pattern.

    In a home named `h[1]` it would find none, and run with its defaults, telemetry among them.
    """
    if glob.escape(str(home.root)) != str(home.root):
        dagster_config.load_yaml_from_globs = lambda path: load_yaml_from_globs(glob.escape(path))  # pyright: ignore


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"These settings need Farr's `{extra}` extra: pip install '.[{extra}]'.")


def _configuration(execution: Execution) -> bytes:
    # With two runs handed to each worker, its next one is always ready.
    at_once = _MOST_ON_A_CLUSTER if execution.dask_scheduler else 2 * execution.workers
    configuration: dict[str, Any] = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},  # the prompt for an e-mail address
        # Capturing output starts two processes a step, and Farr's steps print nothing.
        "compute_logs": {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        },
        # The first start on a laptop compiles the libraries, under the eye of a virus scanner.
        "code_servers": {"local_startup_timeout": 900},
        # A run that waits behind a long fit has not failed to start. With 0, Dagster logs errors.
        "run_monitoring": {"enabled": True, "start_timeout_seconds": _YEAR_SECONDS},
        "run_coordinator": {
            "module": "dagster",
            "class": "QueuedRunCoordinator",
            "config": {"max_concurrent_runs": at_once, "dequeue_interval_seconds": 1},
        },
        "run_launcher": {
            "module": f"{__package__}.launcher",
            "class": "WorkerLauncher",
            "config": execution.model_dump(include={"workers", "dask_scheduler"}),
        },
    }
    if execution.postgres:
        configuration["storage"] = {"postgres": {"postgres_url": {"env": POSTGRES_VARIABLE}}}
    return (_HEADER + json.dumps(configuration, indent=2)).encode()


def _check_postgres() -> None:
    require_extra("dagster_postgres", "postgres")
    import psycopg2  # pyright: ignore[reportMissingModuleSource]

    if not os.environ.get(POSTGRES_VARIABLE):
        raise InputError(
            f"execution.postgres is set, so {POSTGRES_VARIABLE} must name the database."
        )
    try:
        psycopg2.connect(os.environ[POSTGRES_VARIABLE], connect_timeout=10).close()
    except psycopg2.Error:
        # The driver's message can quote the address, password included.
        raise InputError(
            f"The Postgres database in {POSTGRES_VARIABLE} does not answer or refuses the login. "
            "Check its address, name, user and password."
        ) from None


def open_instance(home: Home) -> dg.DagsterInstance:
    read_paths_literally(home)
    return dg.DagsterInstance.from_config(str(home.dagster))


def prepare_instance(home: Home, execution: Execution) -> None:
    """Make the instance match the settings and the ingested populations."""
    read_paths_literally(home)
    if execution.postgres:
        _check_postgres()
    configuration, path = _configuration(execution), home.dagster / _CONFIG_FILE
    with home.lock("dagster"):
        for message in set_damaged_databases_aside(home):
            logging.getLogger("farr").warning(message)
        if not home.dagster.exists():
            # Built aside, since a database whose creation was cut short cannot be opened.
            with home.scratch() as scratch:
                draft = scratch / "dagster"
                draft.mkdir()
                (draft / _CONFIG_FILE).write_bytes(configuration)
                with dg.DagsterInstance.from_config(str(draft)) as instance:
                    instance.all_instigator_state()
                    instance.get_dynamic_partitions(str(POPULATIONS.name))
                move(draft, home.dagster)
        written = path.read_bytes() if path.exists() else b""
        # A file that was cut within its header is no more the user's own than a whole one.
        if written != configuration and _HEADER.encode().startswith(written[: len(_HEADER)]):
            write_atomically(path, configuration)
        with open_instance(home) as instance:
            if codes := list(candidates(Ledger.read(home))):
                instance.add_dynamic_partitions(str(POPULATIONS.name), codes)
            close_dead_runs(home, instance, commands_only=True)


def owner_name() -> str:
    """Names the lock that this process holds while it has runs under way."""
    return f"{RUN_LOCK}{socket.gethostname()}-{os.getpid()}"
