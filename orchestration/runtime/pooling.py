"""A Dagster instance that keeps its connections, for processes that execute runs."""

import json
from typing import Any

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._serdes import ConfigurableClassData

from ...warehouse.store.home import Home
from .instance import read_paths_literally
from .sqlite import HeldConnections

# Short, so that a connection which was dropped during a long fit is replaced before it is used.
_CONNECTION_SECONDS = 5


class PoolingInstance(dg.DagsterInstance):
    """Dagster logs in anew for every query, which costs more than a quick model's whole fit.

    This holds one connection to Postgres for events and one for runs, or keeps SQLite's files open.
    """

    def __init__(self, **parts: Any) -> None:
        super().__init__(**parts)
        self._held = HeldConnections()
        if isinstance(self.event_log_storage, SqliteEventLogStorage):
            self._held.serve_events(self.event_log_storage)
        if isinstance(self.run_storage, SqliteRunStorage):
            self._held.serve_runs(self.run_storage)
        for storage in (self.event_log_storage, self.run_storage):
            storage.optimize_for_webserver(
                statement_timeout=0, pool_recycle=_CONNECTION_SECONDS, max_overflow=-1
            )

    def dispose(self) -> None:
        super().dispose()
        self._held.close()
        for storage in (self.event_log_storage, self.run_storage):
            if engine := getattr(storage, "_engine", None):
                engine.dispose()


def _trusting_its_tables(storage: ConfigurableClassData | None) -> ConfigurableClassData | None:
    """Otherwise a worker logs in several times a run, only to see that they exist."""
    if storage is None or storage.class_name != "DagsterPostgresStorage":
        return storage
    config = {**storage.config_dict, "should_autocreate_tables": False}
    return ConfigurableClassData(storage.module_name, storage.class_name, json.dumps(config))


def open_pooling_instance(home: Home) -> dg.DagsterInstance:
    """For a prepared instance. Its reference names the class, so Dask's workers pool too."""
    read_paths_literally(home)
    ref = InstanceRef.from_dir(str(home.dagster))
    pooling = ConfigurableClassData(__name__, PoolingInstance.__name__, "{}")
    return dg.DagsterInstance.from_ref(
        ref._replace(
            custom_instance_class_data=ref.custom_instance_class_data or pooling,
            storage_data=_trusting_its_tables(ref.storage_data),
        )
    )
