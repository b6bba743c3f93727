"""A Dagster instance that keeps its connection to Postgres, for the processes that execute runs."""

from typing import Any

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from dagster._serdes import ConfigurableClassData

from ..warehouse.store.home import Home

# Short, so that a connection which was dropped during a long fit is replaced before it is used.
_CONNECTION_SECONDS = 5


class PoolingInstance(dg.DagsterInstance):
    """Dagster logs in anew for every event, which costs more than a quick model's whole fit.

    Only the event log is pooled, so that a worker holds one connection. SQLite is unaffected.
    """

    def __init__(self, **parts: Any) -> None:
        super().__init__(**parts)
        self.event_log_storage.optimize_for_webserver(
            statement_timeout=0, pool_recycle=_CONNECTION_SECONDS, max_overflow=-1
        )

    def dispose(self) -> None:
        super().dispose()
        if engine := getattr(self.event_log_storage, "_engine", None):
            engine.dispose()


def open_pooling_instance(home: Home) -> dg.DagsterInstance:
    """Its reference names the class, so Dask's workers pool too."""
    ref = InstanceRef.from_dir(str(home.dagster))
    pooling = ConfigurableClassData(__name__, PoolingInstance.__name__, "{}")
    chosen = ref.custom_instance_class_data or pooling
    return dg.DagsterInstance.from_ref(ref._replace(custom_instance_class_data=chosen))
