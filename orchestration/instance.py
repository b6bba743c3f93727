"""Dagster's instance, kept in the home."""

import json
import os
import socket
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from typing import Any

import dagster as dg
from filelock import Timeout

from ..assets.context import POPULATIONS
from ..models.errors import InputError
from ..warehouse.products.releases import candidates
from ..warehouse.store.files import write_atomically
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from .settings import POSTGRES_VARIABLE, Execution

OWNER_TAG = "farr/owner"
_CONFIG_FILE = "dagster.yaml"
_SHARED_DATABASES = ("history/runs.db", "history/runs/index.db")
_HEADER = "# Written by Farr from its settings. Remove this line to keep your own edits.\n"


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"These settings need Farr's `{extra}` extra: pip install '.[{extra}]'.")


def _configuration(postgres: bool) -> bytes:
    configuration: dict[str, Any] = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},  # the prompt for an e-mail address
        # Capturing output starts two processes a step, and Farr's steps print nothing.
        "compute_logs": {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        },
        "run_monitoring": {"enabled": True},
    }
    if postgres:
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
    return dg.DagsterInstance.from_config(str(home.dagster))


@contextmanager
def held_open(home: Home) -> Iterator[None]:
    """Keep a connection to each of Dagster's shared SQLite files.

    Dagster connects anew for every event. With no other connection, each one ends by merging
    and deleting the write-ahead log, which costs more than the event.
    """
    with ExitStack() as connections:
        for path in (home.dagster / name for name in _SHARED_DATABASES):
            if path.exists():
                connection = connections.enter_context(closing(sqlite3.connect(path, timeout=30)))
                connection.execute("PRAGMA schema_version").fetchall()
        yield


def prepare_instance(home: Home, execution: Execution) -> None:
    """Make the instance match the settings and the ingested populations."""
    if execution.postgres:
        _check_postgres()
    configuration, path = _configuration(execution.postgres), home.dagster / _CONFIG_FILE
    with home.lock("dagster"):
        if not home.dagster.exists():
            # Built aside, since a database whose creation was cut short cannot be opened.
            with home.scratch() as scratch:
                draft = scratch / "dagster"
                draft.mkdir()
                (draft / _CONFIG_FILE).write_bytes(configuration)
                with dg.DagsterInstance.from_config(str(draft)) as instance:
                    instance.all_instigator_state()
                    instance.get_dynamic_partitions(str(POPULATIONS.name))
                draft.rename(home.dagster)
        written = path.read_bytes() if path.exists() else _HEADER.encode()
        if written != configuration and written.startswith(_HEADER.encode()):
            write_atomically(path, configuration)
        with open_instance(home) as instance:
            if codes := list(candidates(Ledger.read(home))):
                instance.add_dynamic_partitions(str(POPULATIONS.name), codes)
            _fail_abandoned_runs(home, instance)


def owner_name() -> str:
    """Names the lock that this process holds while it has runs under way."""
    return f"run-{socket.gethostname()}-{os.getpid()}"


def _fail_abandoned_runs(home: Home, instance: dg.DagsterInstance) -> None:
    """A run whose process was killed would otherwise show as running for ever."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        if owner := run.tags.get(OWNER_TAG):
            try:
                with home.lock(owner).acquire(timeout=0):
                    instance.report_run_failed(run, "The process that started this run has ended.")
            except Timeout:
                continue
