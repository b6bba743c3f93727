"""Second copies of the JSON files that say what a home holds.

Results can be computed again, but the ledger, the manifests and the format cannot. Each has a
copy in `spare/`, which is read only when the file itself is lost or cannot be parsed.
"""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from .digests import content_id
from .files import patiently, write_atomically

SPARE_FOLDER = "spare"
MANIFEST = "manifest.json"

_log = logging.getLogger("farr")
_reported: set[Path] = set()


class DamageError(InputError):
    """A file of the home is lost, or is not as Farr wrote it."""


@dataclass(frozen=True)
class Mirrored:
    """A JSON object in a file, and in a spare."""

    path: Path
    spare: Path
    shape: dict[str, type]
    """Keys that a whole file has, and their types."""

    def _load(self, path: Path) -> dict[str, Any] | None:
        try:
            content = json.loads(patiently(path.read_bytes))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
            return None
        whole = isinstance(content, dict) and all(
            isinstance(content.get(key), kind) for key, kind in self.shape.items()
        )
        return content if whole else None

    def is_whole(self) -> bool:
        return self._load(self.path) is not None

    def read(self, *, warn: bool = False) -> dict[str, Any] | None:
        """None if neither copy is whole."""
        if (content := self._load(self.path)) is not None:
            return content
        content = self._load(self.spare)
        if warn and content is not None and self.path not in _reported:
            _reported.add(self.path)
            _log.warning(
                "%s is %s. Farr is using its spare copy, and `farr repair` or the next run puts "
                "it back.",
                self.path,
                "damaged" if self.path.exists() else "missing",
            )
        return content

    def write_spare(self, content: bytes) -> None:
        self.spare.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self.spare, content, durable=False)  # every run renews a lost one

    def write(self, content: bytes) -> None:
        write_atomically(self.path, content)
        self.write_spare(content)

    def mend(self) -> bool:
        """Make both copies whole and alike, if one is whole. Returns whether the file was not."""
        if (content := self._load(self.path)) is not None:
            if self._load(self.spare) != content:
                self.write_spare(self.path.read_bytes())
            return False
        if self._load(self.spare) is None:
            return False
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self.path, self.spare.read_bytes())
        _reported.discard(self.path)
        return True


def ledger_file(root: Path) -> Mirrored:
    shape: dict[str, type] = {"current": dict, "history": dict, "pins": dict}
    return Mirrored(root / "ledger.json", root / SPARE_FOLDER / "ledger.json", shape)


def format_file(root: Path) -> Mirrored:
    return Mirrored(root / "format.json", root / SPARE_FOLDER / "format.json", {"format": int})


def manifest_file(root: Path, artefact: str) -> Mirrored:
    spare = root / SPARE_FOLDER / "manifests" / f"{content_id(artefact)}.json"
    return Mirrored(root / "store" / artefact / MANIFEST, spare, {"files": dict, "created_at": str})
