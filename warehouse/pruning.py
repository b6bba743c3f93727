"""Remove old scenario sets, and what was made from them or only for them."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from .catalogue.build import refresh_catalogue
from .products.parts import nations_sets
from .store.artefact import MANIFEST, Artefact
from .store.damage import FOUNDATIONS
from .store.home import Home
from .store.ledger import Ledger

# Releases, data, life tables and official projections are evidence, and are never pruned.
_PRUNED_KINDS = (
    "fit", "set", "paths", "tables", "annuities", "pension_ages", "comparison", "change",
    "backtest", "confidence", "search", "report", "weekly", "running", "balance", "sensitivity",
)  # fmt: skip
# Something never published may belong to a run that is still going.
_UNPUBLISHED_GRACE_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Pruned:
    sets: int
    bytes: int


def _kept(ledger: Ledger, keep: int) -> set[str]:
    record = ledger.record
    kept = set(record.current.values())
    for pin in record.pins.values():
        kept |= set(pin["ledger"]["current"].values())
    for name, held in record.history.items():
        if name.startswith(("set/", "backtest/", "search/", "report")):
            kept |= set(sorted(held, key=held.__getitem__, reverse=True)[:keep])
    return kept


def _unneeded(ledger: Ledger, keep: int) -> list[Artefact]:
    store, kept = ledger.home.store, _kept(ledger, keep)
    sets = [ledger.artefact(path) for path in kept if path.startswith("set/")]
    sets += nations_sets(ledger, sets)
    owners = {s.id for s in sets} | {s.facts["fit_id"] for s in sets}
    abandoned = [
        ledger.artefact(manifest.parent.relative_to(store).as_posix())
        for kind in _PRUNED_KINDS
        for manifest in sorted((store / kind).rglob(MANIFEST))
        if time.time() - manifest.stat().st_mtime >= _UNPUBLISHED_GRACE_SECONDS
    ]
    return [
        artefact
        for artefact in dict.fromkeys([*ledger.everything(), *abandoned])
        if artefact.kind in _PRUNED_KINDS
        and artefact.path not in kept
        and (artefact.keys.get("set_id") or artefact.keys.get("fit_id")) not in owners
    ]


def _remove(home: Home, choose: Callable[[Ledger], list[Artefact]]) -> list[Artefact]:
    # The order matters if this is killed: forget, stop showing, and only then delete. The lock
    # keeps a run from publishing one of them again in between.
    with home.lock("catalogue"), home.lock():
        with Ledger.edit(home) as ledger:
            chosen = choose(ledger)
            paths = {artefact.path for artefact in chosen}
            for held in ledger.record.history.values():
                for path in paths & held.keys():
                    del held[path]
            for name in [name for name, path in ledger.record.current.items() if path in paths]:
                del ledger.record.current[name]
        refresh_catalogue(home)
        with home.scratch() as scratch:
            for number, artefact in enumerate(chosen):
                artefact.manifest.spare.unlink(missing_ok=True)
                if artefact.folder.exists():
                    artefact.folder.rename(scratch / str(number))
    home.sweep()
    return chosen


def prune(home: Home, keep: int = 1, *, dry_run: bool = False) -> Pruned:
    """Keep the newest `keep` sets of each population, model and scenario, and all pinned ones."""
    sizes: list[int] = []

    def choose(ledger: Ledger) -> list[Artefact]:
        unneeded = _unneeded(ledger, keep)
        sizes.extend(f.stat().st_size for a in unneeded for f in a.folder.rglob("*") if f.is_file())
        return unneeded

    unneeded = choose(Ledger.read(home)) if dry_run else _remove(home, choose)
    return Pruned(sum(artefact.kind == "set" for artefact in unneeded), sum(sizes))


def write_off(home: Home, kinds: Collection[str] | None = None) -> list[Artefact]:
    """Remove what is damaged, unless it is pinned or other current results rest on it."""

    def choose(ledger: Ledger) -> list[Artefact]:
        current = set(ledger.record.current.values())
        return [
            artefact
            for artefact in ledger.everything()
            if (kinds is None or artefact.kind in kinds)
            and not (artefact.path in current and artefact.kind in FOUNDATIONS)
            and not (artefact.exists() or artefact.pins())
        ]

    return _remove(home, choose)
