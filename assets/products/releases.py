"""A release is scanned once, whoever asks about it, for as long as its files stay as they are."""

from pathlib import Path

from ...warehouse.products.releases import ingest_release, release_artefact
from ...warehouse.sources.counts import Release, drop_signature, scan_release
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger

_last_scan: dict[tuple[Path, str | None], Release] = {}


def scanned(path: Path) -> Release:
    key = (path, drop_signature(path))
    if key[1] is None or key not in _last_scan:
        _last_scan.clear()
        _last_scan[key] = scan_release(path)
    return _last_scan[key]


def release_is_stored(ledger: Ledger, path: Path) -> bool:
    """A release that is already stored does not displace a later one by itself."""
    stored = release_artefact(ledger.home, scanned(path))
    return stored in ledger.published("release") and stored.exists()


def store_release(home: Home, path: Path) -> Artefact:
    try:
        return ingest_release(home, scanned(path), path.name)
    finally:
        _last_scan.clear()  # it may now hold parsed tables
