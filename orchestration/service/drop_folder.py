"""Decide which entries of the drop folder are complete and new."""

from dataclasses import dataclass, field
from pathlib import Path

from ...warehouse.sources.counts import drop_signature
from ...warehouse.sources.weekly import is_weekly

_LOOSE_TABLES = ".txt"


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


def dropped(folder: Path) -> list[Path]:
    """Each entry is an input. Loose HMD files come in pairs, so they make the folder one."""
    entries = [path for path in sorted(folder.glob("*")) if not path.name.startswith((".", "~$"))]
    if any(path.suffix.lower() == _LOOSE_TABLES and "1x1" in path.name for path in entries):
        return [folder, *filter(is_weekly, entries)]
    return [path for path in entries if path.suffix.lower() != _LOOSE_TABLES or is_weekly(path)]
