"""The folder that holds everything."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from ...models.errors import InputError
from . import migrations
from .spares import ledger_file

FARR_VERSION = version("farr")
# Starts the name of the lock that a process holds while it has runs under way.
RUN_LOCK = "run-"


@dataclass(frozen=True)
class Home:
    root: Path
    publishes: bool = field(default=True, compare=False)
    """If not, artefacts are stored as usual but changes to the ledger are dropped."""

    @classmethod
    def open(cls, path: str | Path, *, create: bool = False) -> "Home":
        """Open a home. `create` makes one where there is none.

        An old one is migrated, unless it is read-only. Farr itself reads every format as it is.
        """
        home = cls(Path(path).expanduser().resolve())
        if clash := [part for part in home.root.parts if re.match(r"\w+=", part)]:
            raise InputError(
                f"{home.root}: DuckDB would read the folder name {clash[0]!r} as a column. "
                "Choose a home without '=' in its path."
            )
        if not migrations.is_home(home.root):
            if not create:
                raise InputError(
                    f"{home.root} is not a Farr home. Give --home or FARR_HOME, or make one "
                    "with `farr run --hmd PATH` or `farr demo`."
                )
            if home.root.is_file():
                raise InputError(f"{home.root} is a file. The home must be a folder.")
            home.root.mkdir(parents=True, exist_ok=True)
            with home.lock():
                if not migrations.is_home(home.root):
                    home._begin()
        if migrations.is_outdated(home.root) and home.is_writable:
            with home.lock():
                migrations.migrate(home.root)
        return home

    def _begin(self) -> None:
        migrations.write_format(self.root, migrations.FORMAT)
        if not self.store.exists():
            empty = {"current": {}, "history": {}, "pins": {}}
            ledger_file(self.root).write(json.dumps(empty).encode())

    @property
    def is_writable(self) -> bool:
        folders = (self.root, self.root / ".locks", self.root / ".scratch")
        return all(os.access(folder, os.W_OK) for folder in folders if folder.exists())

    def require_writable(self) -> None:
        if not self.is_writable:
            raise InputError(
                f"{self.root} is read-only, so it can be queried, exported and valued on, but not "
                "changed. Work in a copy that you may write to."
            )

    @property
    def catalogue(self) -> Path:
        return self.root / "farr.duckdb"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"

    @property
    def drop(self) -> Path:
        return self.root / "drop"

    def lock(self, name: str = "ledger") -> FileLock:
        """A lock between processes. The system frees it when its holder dies."""
        self.require_writable()
        return FileLock(self.root / ".locks" / name, is_singleton=True)

    def is_held(self, name: str) -> bool:
        """Whether a living process holds the lock."""
        if (lock := self.lock(name)).is_locked:
            return True
        try:
            with lock.acquire(timeout=0):
                return False
        except Timeout:
            return True

    @property
    def has_runs_under_way(self) -> bool:
        locks = (self.root / ".locks").glob(f"{RUN_LOCK}*")
        return self.is_writable and any(self.is_held(lock.name) for lock in locks)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder on the home's own file system, from which renames are atomic."""
        self.require_writable()
        folder = self.root / ".scratch" / uuid.uuid4().hex
        claim = folder.with_suffix(".lock")
        with FileLock(claim):
            try:
                folder.mkdir()
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    claim.unlink()

    def sweep(self) -> None:
        """Remove the scratch folders of processes that died."""
        for folder in (self.root / ".scratch").glob("*/"):
            claim = folder.with_suffix(".lock")
            with suppress(Timeout, OSError), FileLock(claim, timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
                claim.unlink()
