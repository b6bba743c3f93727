"""Keep Dagster's SQLite files open while runs execute.

For every query Dagster makes a new engine, compiles the statement again, connects, and on closing
merges the write-ahead log. For every run it builds a database table by table. Together that took
longer than a quick model's forecast. The files and their content stay as Dagster writes them.
"""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy.pool import NullPool

from ...warehouse.store.files import write_atomically
from ...warehouse.store.home import Home

_SHARED_DATABASES = ("history/runs.db", "history/runs/index.db")
_BUSY_SECONDS = 60
# The runs, the index of events, and the events of the latest runs.
_MOST_OPEN = 4


class HeldConnections:
    def __init__(self) -> None:
        self._open: dict[str, sqlalchemy.Connection] = {}
        self._lock = threading.RLock()
        self._opening = ""
        # One engine for all the files, since it is what keeps the compiled statements.
        self._engine = sqlalchemy.create_engine("sqlite://", creator=self._dial, poolclass=NullPool)
        self._empty_run: bytes | None = None

    def _dial(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._opening, _BUSY_SECONDS, check_same_thread=False)
        # With a write-ahead log, a power cut can then lose the last events but damages nothing.
        connection.execute("PRAGMA synchronous = NORMAL")
        return connection

    @contextmanager
    def _transaction(self, path: str) -> Iterator[sqlalchemy.Connection]:
        with self._lock:
            self._opening = path
            self._open[path] = connection = self._open.pop(path, None) or self._engine.connect()
            if len(self._open) > _MOST_OPEN:
                self._open.pop(next(iter(self._open))).close()
            if connection.in_transaction():
                yield connection
            else:
                with connection.begin():
                    yield connection

    def serve_runs(self, storage: Any) -> None:
        path = str(sqlalchemy.make_url(storage._conn_string).database)
        storage.connect = lambda: self._transaction(path)

    def serve_events(self, storage: Any) -> None:
        dagsters_own = storage._connect

        def prepare(shard: str, path: Path) -> None:
            new = not path.exists()
            if new and self._empty_run:
                write_atomically(path, self._empty_run)
                return
            with dagsters_own(shard):
                pass
            if new:
                with closing(sqlite3.connect(path, _BUSY_SECONDS)) as made:
                    if not made.execute("SELECT 1 FROM event_logs").fetchall():
                        self._empty_run = made.serialize()

        @contextmanager
        def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
            path = storage.path_for_shard(shard)
            with self._lock:
                if path not in self._open:
                    prepare(shard, Path(path))
                with self._transaction(path) as connection:
                    sqlite: Any = connection.connection.driver_connection
                    before = sqlite.total_changes
                    yield connection
                # An open run page waits for this file to change, but a write reaches only its log.
                if sqlite.total_changes > before:
                    os.utime(path)

        storage._connect, storage.has_table = connect, cache(storage.has_table)

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1].close()


@contextmanager
def held_open(home: Home) -> Iterator[None]:
    """Spare other instances the merging of the log, by keeping the shared files open."""
    with ExitStack() as connections:
        for path in (home.dagster / name for name in _SHARED_DATABASES):
            if path.exists():
                connection = connections.enter_context(
                    closing(sqlite3.connect(path, _BUSY_SECONDS))
                )
                connection.execute("PRAGMA schema_version").fetchall()
        yield
