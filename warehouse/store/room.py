"""Whether the disk has room for what comes next."""

import shutil
from collections.abc import Iterable

from ...models.errors import FarrError
from .artefact import Artefact
from .home import Home
from .ledger import Ledger

# How the system, DuckDB and Dagster's SQLite each say it.
_FULL_DISK = (
    "No space left on device",
    "Disk quota exceeded",
    "disk is full",
    "disk I/O error",
    "not enough space",
)
# Beyond the size of the views and reports, which are written anew beside the old ones.
_MARGIN_BYTES = 5 * 10**6
_REFRESHES_AHEAD = 3


def is_full_disk(error: BaseException) -> bool:
    return any(sign in str(error) for sign in _FULL_DISK)


def stored_bytes(artefacts: Iterable[Artefact]) -> int:
    readable = (artefact.manifest.read() or {} for artefact in artefacts)
    return sum(sum(facts.get("sizes", {}).values()) for facts in readable)


def require_room(home: Home, outcome: str) -> None:
    """For a step whose views and report must follow it."""
    shown = sum(p.stat().st_size for p in (home.catalogue, *home.reports.rglob("*")) if p.is_file())
    if (free := shutil.disk_usage(home.root).free) < 2 * shown + _MARGIN_BYTES:
        raise FarrError(
            f"{outcome}: the disk of {home.root} has {free / 1e6:.0f} MB free, which is too little "
            "for the views and the report. Free some with `farr prune`, and try again."
        )


def disk_warning(ledger: Ledger) -> str | None:
    """A revision of one population can make every forecast again."""
    refresh = stored_bytes(map(ledger.artefact, set(ledger.record.current.values())))
    if (
        free := shutil.disk_usage(ledger.home.root).free
    ) >= _REFRESHES_AHEAD * refresh + _MARGIN_BYTES:
        return None
    return (
        f"The disk has {free / 1e6:,.0f} MB free, and one refresh can add {refresh / 1e6:,.0f} MB. "
        "Run `farr prune`, and set `keep` so that the home stops growing."
    )
