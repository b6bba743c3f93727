"""How and when each input came. That decides between inputs whose data end at the same time."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from ..sources.file_tree import paths_under
from ..store.artefact import Artefact, Draft, now
from ..store.digests import content_id
from ..store.ledger import Ledger

How = Literal["chosen", "named", "dropped", "loose"]
"""Given with a flag; named in the settings; an entry of the drop folder; or its loose HMD files."""
CHOSEN, NAMED, DROPPED, LOOSE = "chosen", "named", "dropped", "loose"


def is_loose_hmd_file(path: Path) -> bool:
    return path.suffix.lower() == ".txt" and "1x1" in path.name and path.is_file()


def dated(ledger: Ledger, stored: Artefact) -> str:
    """When an input was written, or else chosen. Earlier formats knew only when it was stored."""
    return ledger.record.arrivals.get(stored.path) or stored.facts["created_at"]


@dataclass(frozen=True)
class Arrival:
    path: Path
    how: str = CHOSEN
    layouts: str = ""
    """The id of the declared layouts. Under others, the same files may be another input."""

    @property
    def files(self) -> list[Path]:
        if self.how == LOOSE:
            return list(filter(is_loose_hmd_file, sorted(self.path.iterdir())))
        return list(paths_under(self.path)) if self.path.is_dir() else [self.path]

    @property
    def _key(self) -> str:
        return f"{self.how}:{self.path.name}"

    def _state(self, ledger: Ledger) -> dict[str, Any]:
        found = [(file.name, file.stat()) for file in self.files]
        return {
            "written": content_id(
                [(name, s.st_size, s.st_mtime_ns, s.st_ino) for name, s in found]
            ),
            "touched": content_id([s.st_ctime_ns for _, s in found]),
            # In a copy of the home every file looks new, and none has arrived.
            "home": ledger.home.root.stat().st_ino,
        } | ({"layouts": self.layouts} if self.layouts else {})

    @property
    def written_at(self) -> str:
        newest = max((file.stat().st_mtime for file in self.files), default=0)
        return min(now(), datetime.fromtimestamp(newest, UTC).isoformat(timespec="microseconds"))

    def is_repeat(self, ledger: Ledger, stored: Artefact) -> bool:
        """Whether somebody has put an input that was stored before in its place again."""
        if stored not in ledger.published(stored.kind):
            return False
        if (seen := ledger.record.arrivals.get(self._key)) is None:
            is_of_this_format = stored.path in ledger.record.arrivals
            return self.how != NAMED and (
                is_of_this_format or self.written_at > dated(ledger, stored)
            )
        state = self._state(ledger)
        rewritten = seen["home"] == state["home"] and seen["written"] != state["written"]
        return seen["stored"] != stored.path or (rewritten and self.how != NAMED)

    def is_taken(self, ledger: Ledger, find: Callable[[], Artefact]) -> bool:
        """`find` reads the input to name it. An untouched entry of the drop folder is spared."""
        seen = self.how != NAMED and self.path.exists() and ledger.record.arrivals.get(self._key)
        if seen and seen["home"] == (state := self._state(ledger))["home"]:
            return state.items() <= seen.items() and ledger.artefact(seen["stored"]).exists()
        stored = find()
        is_stored = stored in ledger.published(stored.kind) and stored.exists()
        return is_stored and not self.is_repeat(ledger, stored)

    def record(self, ledger: Ledger, stored: Artefact) -> bool:
        """Call before publishing it. Returns whether it was put forward on purpose."""
        on_purpose, arrivals = (
            self.how == CHOSEN or self.is_repeat(ledger, stored),
            ledger.record.arrivals,
        )
        if on_purpose:
            arrivals[stored.path] = now()
        elif stored not in ledger.published(stored.kind):
            arrivals[stored.path] = self.written_at
        if self.how != CHOSEN:
            arrivals[self._key] = self._state(ledger) | {"stored": stored.path}
        return on_purpose


def store_raw(path: Path, draft: Draft) -> None:
    """Keep a file or folder under its own name, which a reader may go by."""
    for file in Arrival(path).files:
        (target := draft.folder / "raw" / file.relative_to(path.parent)).parent.mkdir(
            parents=True, exist_ok=True
        )
        try:
            source = file.open("rb")
        except OSError:  # the reader has said that it passes over this one
            continue
        with source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)


def raw_copy(stored: Artefact) -> Path | None:
    """What `store_raw` kept, whole. Earlier formats kept no weekly or official files."""
    files = [stored.file(name) for name in stored.facts["files"] if name.startswith("raw/")]
    return stored.folder / "raw" / stored.facts["source"] if files else None
