"""An immutable folder of files, named by what it was made from.

Its path is `store/<kind>/<key>=<value>/...`, so DuckDB reads the keys as columns and skips the
files that a filter on them rules out. It appears in one rename, or not at all.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...models.errors import InputError
from .digests import file_digest
from .files import flush
from .home import FARR_VERSION, Home

if TYPE_CHECKING:
    import polars as pl

MANIFEST = "manifest.json"
SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def check_name(name: str, what: str) -> str:
    if not SAFE_NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a {what}. Use up to 64 letters, digits, '_' and '-', "
            "starting with a letter or digit."
        )
    return name


@dataclass
class Draft:
    """An artefact being written. `facts` go into its manifest."""

    folder: Path
    facts: dict[str, Any] = field(default_factory=dict)

    def write(self, table: str, frame: "pl.DataFrame") -> None:
        frame.write_parquet(self.folder / f"{table}.parquet")


@dataclass(frozen=True)
class Artefact:
    home: Home
    path: str
    """Relative to the store, with forward slashes."""

    @classmethod
    def named(cls, home: Home, kind: str, **keys: str) -> "Artefact":
        parts = [f"{key}={check_name(value, key)}" for key, value in keys.items()]
        return cls(home, "/".join([kind, *parts]))

    @property
    def kind(self) -> str:
        return self.path.partition("/")[0]

    @cached_property
    def keys(self) -> dict[str, str]:
        return dict(part.split("=") for part in self.path.split("/")[1:])

    @property
    def id(self) -> str:
        return self.path.rpartition("=")[2]

    @property
    def folder(self) -> Path:
        return self.home.store / self.path

    def exists(self) -> bool:
        return (self.folder / MANIFEST).exists()

    @cached_property
    def facts(self) -> dict[str, Any]:
        try:
            return json.loads((self.folder / MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):
            raise InputError(
                f"{self.folder / MANIFEST} is missing or damaged. Restore the home from a copy."
            ) from None

    def has(self, table: str) -> bool:
        return f"{table}.parquet" in self.facts["files"]

    def read(self, table: str) -> "pl.DataFrame":
        import polars as pl

        return pl.read_parquet(
            self.folder / f"{table}.parquet", glob=False, hive_partitioning=False
        )

    def columns(self, table: str) -> list[str]:
        import pyarrow.parquet as pq

        return pq.read_schema(self.folder / f"{table}.parquet").names

    def damaged_files(self) -> list[str]:
        return [
            name
            for name, digest in self.facts["files"].items()
            if not (self.folder / name).is_file() or file_digest(self.folder / name) != digest
        ]

    @contextmanager
    def create(self) -> Iterator[Draft]:
        """Write the artefact. If another process finishes the same one first, that one stays."""
        with self.home.scratch() as scratch:
            draft = Draft(scratch / "draft")
            draft.folder.mkdir()
            yield draft
            files = sorted(path for path in draft.folder.rglob("*") if path.is_file())
            digests = {p.relative_to(draft.folder).as_posix(): file_digest(p) for p in files}
            facts = {**draft.facts, "created_at": now(), "version": FARR_VERSION, "files": digests}
            (draft.folder / MANIFEST).write_text(json.dumps(facts), encoding="utf-8")
            for path in (*files, draft.folder / MANIFEST, draft.folder):
                flush(path)
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.folder.rename(self.folder)
            except OSError:
                if not self.exists():
                    raise
            flush(self.folder.parent)
