"""Damage to Dagster's SQLite files. They hold the record of past runs, and no result."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ...warehouse.store.damage import Damage
from ...warehouse.store.home import Home

_SHARED = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")


def _is_damaged(path: Path, thorough: bool) -> bool:
    check = "PRAGMA quick_check(1)" if thorough else "SELECT 'ok', count(*) FROM sqlite_master"
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=5)) as database:
            return database.execute(check).fetchone()[0] != "ok"
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def damaged_databases(home: Home, *, thorough: bool = False) -> list[Damage]:
    """Each run has a file too. Unless `thorough`, only those changed since the last are opened."""
    shared = [path for name in _SHARED if (path := home.dagster / name).is_file()]
    since = 0 if thorough or not shared else shared[0].stat().st_mtime
    runs = [p for p in (home.dagster / "history/runs").glob("*.db") if p.stat().st_mtime >= since]
    paths = dict.fromkeys(shared + runs) if home.is_writable else ()
    return [Damage(path, "damaged") for path in paths if _is_damaged(path, thorough)]


def set_damaged_databases_aside(home: Home, *, thorough: bool = False) -> list[str]:
    """Dagster begins a missing file anew. Returns a message for each."""
    with home.lock("dagster"):
        damage = damaged_databases(home, thorough=thorough)
        for found in damage:
            for ending in ("-wal", "-shm", ""):
                if (path := Path(f"{found.path}{ending}")).exists():
                    path.replace(f"{found.path}.damaged{ending}")
    return [
        f"{found} It was set aside, so the UI will lack some past runs. No result was in it."
        for found in damage
    ]
