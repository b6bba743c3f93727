"""Decide which entries of the drop folder are complete and new."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...assets.product import Status
from ...warehouse.products.arrivals import Arrival, is_loose_hmd_file
from ...warehouse.sources.counts import drop_signature
from ...warehouse.sources.weekly import is_weekly

_DOCUMENTS = (
    ".pdf",
    ".doc",
    ".docx",
    ".odt",
    ".rtf",
    ".md",
    ".ppt",
    ".pptx",
    ".eml",
    ".msg",
    ".png",
    ".jpg",
    ".jpeg",
    ".gif",
    ".lnk",
    ".url",
    ".ini",
    ".db",
)


@dataclass
class Watch:
    """Each entry's fingerprint, when that was first seen, and whether it has settled."""

    entries: dict[str, tuple[str | None, float, bool]] = field(default_factory=dict)

    def ready(self, folder: Path, now: float, settle_seconds: float) -> list[Path]:
        """Entries unchanged for `settle_seconds`, oldest first. Each state is returned once."""
        seen, ready = {}, []
        for path in dropped(folder):
            try:
                signature = drop_signature(path)
            except OSError:  # renamed or removed as we looked
                continue
            known, since, done = self.entries.get(str(path), ("", now, False))
            if signature is None or signature != known:
                since, done = now, False
            elif not done and now - since >= settle_seconds:
                ready.append((since, path))
                done = True
            seen[str(path)] = (signature, since, done)
        self.entries = seen
        return [path for _, path in sorted(ready)]

    def settled(self) -> dict[str, str | None]:
        """The fingerprint of every entry that has been ready and is unchanged, oldest first."""
        by_age = sorted(self.entries.items(), key=lambda entry: entry[1][1])
        return {path: signature for path, (signature, _, done) in by_age if done}


def _entries(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("*")) if not path.name.startswith((".", "~$"))]


def _is_document(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in _DOCUMENTS or _is_note(path))


def _is_note(path: Path) -> bool:
    return path.suffix.lower() == ".txt" and not (is_loose_hmd_file(path) or is_weekly(path))


def dropped(folder: Path) -> list[Path]:
    """Each entry is an input. Loose HMD files come in pairs, and the folder stands for them."""
    entries = [path for path in _entries(folder) if not _is_document(path)]
    others = [path for path in entries if not is_loose_hmd_file(path)]
    return others if others == entries else [folder, *others]


def passed_over(folder: Path) -> list[Status]:
    remedy = "is passed over. If it is a table of counts, name it .csv or put it in a folder."
    return [
        Status("", "drop folder", "ignored", f"{path} {remedy}")
        for path in _entries(folder)
        if _is_document(path)
    ]


def settled_entries(folder: Path, settle_seconds: float) -> list[Path]:
    """For a run that cannot watch: the entries that nothing has touched for so long."""

    def is_settled(path: Path) -> bool:
        with suppress(OSError):
            found = [file.stat() for file in Arrival(path).files]
            touched = max((max(s.st_mtime, s.st_ctime) for s in found), default=0)
            return bool(drop_signature(path)) and time.time() - touched >= settle_seconds
        return False

    return list(filter(is_settled, dropped(folder)))
