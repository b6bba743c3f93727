"""An immutable folder of files, named by what it was made from.

Its path is `store/<kind>/<key>=<value>/...`, so DuckDB reads the keys as columns and skips the
files that a filter on them rules out. It appears in one rename, or not at all. A damaged one
counts as absent, and making it again mends it.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...models.errors import InputError
from .digests import file_digest
from .environment import environment
from .files import check_length, flush, move, replace_file
from .home import FARR_VERSION, Home
from .seals import file_fault, seal, seal_time
from .spares import MANIFEST, DamageError, Mirrored, ledger_file, manifest_file

if TYPE_CHECKING:
    import polars as pl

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
        # Measured numbers barely compress, and zstd takes three times as long for a sixth less.
        frame.write_parquet(self.folder / f"{table}.parquet", compression="snappy")

    def finish(self) -> bytes:
        """Seal the files and write the manifest, which is returned."""
        paths = sorted(path for path in self.folder.rglob("*") if path.is_file())
        files = {path.relative_to(self.folder).as_posix(): path for path in paths}
        facts = {
            **self.facts,
            "created_at": now(),
            "version": FARR_VERSION,
            "environment": environment(),
            "files": {name: file_digest(path) for name, path in files.items()},
            "sizes": {name: path.stat().st_size for name, path in files.items()},
        }
        manifest = json.dumps(facts).encode()
        (self.folder / MANIFEST).write_bytes(manifest)
        for path in paths:
            seal(path, seal_time(facts["created_at"]))
        for path in (*paths, self.folder / MANIFEST, self.folder):
            flush(path)
        return manifest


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

    @cached_property
    def folder(self) -> Path:
        return self.home.store / self.path

    @cached_property
    def manifest(self) -> Mirrored:
        return manifest_file(self.home.root, self.path)

    def exists(self) -> bool:
        """Whether it has been made, and is whole."""
        self._forget_facts()
        # Without the folder, a spare manifest may be the trace of one that was pruned.
        return self.folder.is_dir() and not self.faults()

    def _forget_facts(self) -> None:
        vars(self).pop("facts", None)

    @cached_property
    def facts(self) -> dict[str, Any]:
        if (facts := self.manifest.read()) is None:
            raise DamageError(
                f"{self.folder / MANIFEST} is missing or damaged, and so is its spare. Restore "
                "it from a copy of the home with `farr repair --from COPY`."
            )
        return facts

    def has(self, table: str) -> bool:
        return f"{table}.parquet" in self.facts["files"]

    def fault(self, name: str, *, thorough: bool = False) -> str | None:
        """What is wrong with one of its files, if anything."""
        facts = self.facts
        size, time = facts.get("sizes", {}).get(name), seal_time(facts["created_at"])
        return file_fault(self.folder / name, facts["files"][name], size, time, thorough=thorough)

    def faults(self, *, thorough: bool = False) -> dict[str, str]:
        """What is wrong with each file that is not whole."""
        try:
            found = {name: self.fault(name, thorough=thorough) for name in self.facts["files"]}
        except DamageError:
            return {MANIFEST: "missing or damaged, and so is its spare"}
        return {name: fault for name, fault in found.items() if fault}

    def damaged_files(self) -> list[str]:
        return list(self.faults(thorough=True))

    def file(self, name: str) -> Path:
        """The path of one of its files, which is whole."""
        if name in self.facts["files"] and (fault := self.fault(name)):
            raise DamageError(
                f"{self.folder / name} is {fault}. `farr repair` or the next run makes it again, "
                "or says what to restore."
            )
        return self.folder / name

    def read(self, table: str) -> "pl.DataFrame":
        import polars as pl

        return pl.read_parquet(self.file(f"{table}.parquet"), glob=False, hive_partitioning=False)

    def columns(self, table: str) -> list[str]:
        import pyarrow.parquet as pq

        return pq.read_schema(self.file(f"{table}.parquet")).names

    def pins(self) -> list[str]:
        """The names of the pins that hold it."""
        pins = (ledger_file(self.home.root).read() or {}).get("pins", {})
        return [
            name for name, pin in pins.items() if self.path in pin["ledger"]["current"].values()
        ]

    def restore(self, name: str, source: Path) -> bool:
        """Put a copy of `source` in the place of a file, if it has the file's checksum."""
        with self.home.scratch() as scratch:
            try:
                copy = Path(shutil.copyfile(source, scratch / "copy"))
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError):
                return False
            if file_digest(copy) != self.facts["files"][name]:
                return False
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            replace_file(copy, self.folder / name)
        return True

    def restore_remade(self, name: str, source: Path) -> bool:
        """The same for a file that was just made, which Farr 0.1 compressed by zstd."""
        import polars as pl

        if self.restore(name, source):
            return True
        if source.suffix != ".parquet" or not source.exists():
            return False
        with self.home.scratch() as scratch:
            table = pl.read_parquet(source, glob=False, hive_partitioning=False)
            table.write_parquet(scratch / "zstd", compression="zstd")
            return self.restore(name, scratch / "zstd")

    @contextmanager
    def create(self) -> Iterator[Draft]:
        """Write the artefact. If another process finishes the same one first, that one stays."""
        with self.home.scratch() as scratch:
            draft = Draft(scratch / "draft")
            draft.folder.mkdir()
            yield draft
            manifest = draft.finish()
            for name in (MANIFEST, *json.loads(manifest)["files"]):
                check_length(self.folder / name)
            with self.home.lock("store"):
                if not self._mend_from(draft.folder):
                    self.folder.parent.mkdir(parents=True, exist_ok=True)
                    if self.folder.exists():
                        move(self.folder, scratch / "damaged")
                    move(draft.folder, self.folder)
                    flush(self.folder.parent)
                    self.manifest.write_spare(manifest)
                self._forget_facts()

    def _mend_from(self, folder: Path) -> bool:
        """Whether it was made before and is whole now, with the checksums that it had then."""
        self._forget_facts()
        if self.manifest.read() is None:
            return False
        differing = [name for name in self.faults() if not self.restore_remade(name, folder / name)]
        if differing and (pins := self.pins()):
            raise DamageError(
                f"{self.folder / differing[0]} was made again, but its checksum is not that of "
                f"the file in the pin {pins[0]!r}, so it was not put in. Restore it from a copy "
                f"of the home with `farr repair --from COPY`, or run `farr pin {pins[0]} --remove`."
            )
        if not differing:
            self.manifest.mend()
        return not differing
