"""Remove old results, with what was made from them or only for them."""

import shutil
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from .catalogue.build import refresh_catalogue
from .store.artefact import MANIFEST, Artefact
from .store.damage import FOUNDATIONS
from .store.home import Home
from .store.ledger import Ledger
from .store.proposals import is_proposed
from .store.room import disk_warning, is_full_disk

# What was given to Farr cannot be made again, and is never pruned. All else is.
_EVIDENCE = ("release/release_id=", "weekly_files/", "official_files/", "official/", "approval/")
# Something never published may belong to a run that is still going.
_UNPUBLISHED_GRACE_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Pruned:
    sets: int
    bytes: int


def _data_in(ledger: Ledger, spec: Any) -> Iterator[str]:
    """The validated data that a fit, a backtest or a search names by their digests."""
    if isinstance(spec, dict):
        for code, digest in spec.get("data", {}).items():
            held = reversed(ledger.published("data", code))
            yield next(
                (d.path for d in held if (d.manifest.read() or {}).get("digest") == digest), ""
            )
        for part in ("fit", "nation", "division"):
            yield from _data_in(ledger, spec.get(part))


def _with_needs(ledger: Ledger, paths: Iterable[str], kept: set[str]) -> None:
    """Keep them, and all without which they could not be valued on or made again."""
    waiting, seen = list(paths), []
    while waiting:
        if not (path := waiting.pop()) or path in kept:
            continue
        kept.add(path)
        artefact = ledger.artefact(path)
        facts, keys = artefact.manifest.read() or {}, artefact.keys
        waiting += [
            *ledger.foundations(path),
            *facts.get("made_from", {}).get("inputs", {}).values(),
        ]
        if artefact.kind == "set" and "fit_id" in facts:
            waiting.append(
                f"fit/population={keys['population']}/model={keys['model']}/fit_id={facts['fit_id']}"
            )
        elif (spec := facts.get("spec")) and (
            data := spec.get("fit", spec).get("data")
        ) not in seen:
            seen.append(data)
            waiting += _data_in(ledger, spec)


def _kept(ledger: Ledger, keep: int) -> set[str]:
    record, kept = ledger.record, set[str]()
    roots = list(record.current.values())
    for pin in record.pins.values():
        roots += [path for held in pin["ledger"]["history"].values() for path in held]
    dependent: list[list[str]] = []
    for name, held in record.history.items():
        if is_proposed(name):
            continue
        by_foundations: dict[tuple[str, ...], list[str]] = {}
        for path in sorted(held, key=held.__getitem__, reverse=True):
            rests_on = () if name.startswith("set/") else ledger.foundations(path)
            by_foundations.setdefault(tuple(rests_on), []).append(path)
        free = by_foundations.pop((), [])
        if (name in record.current or name in record.marks) and not name.startswith("headline/"):
            roots += free[:keep]
        dependent += [paths[:keep] for paths in by_foundations.values()]
    _with_needs(ledger, roots, kept)
    for paths in dependent:
        if kept.issuperset(ledger.foundations(paths[0])):
            _with_needs(ledger, paths, kept)
    return kept


def _stored(home: Home) -> Iterator[str]:
    folders = [folder for folder in home.store.glob("*/*") if folder.is_dir()]
    while folders:
        path = (folder := folders.pop()).relative_to(home.store).as_posix()
        if (folder / MANIFEST).exists():
            yield path
        elif not path.startswith(_EVIDENCE):
            folders += [inner for inner in folder.glob("*=*") if inner.is_dir()]


def _unneeded(ledger: Ledger, keep: int) -> list[Artefact]:
    home, kept = ledger.home, _kept(ledger, keep)
    listed = {artefact.path for artefact in ledger.everything()}
    is_urgent = disk_warning(ledger) and not home.has_runs_under_way
    grace = 0 if is_urgent else _UNPUBLISHED_GRACE_SECONDS

    def is_abandoned(path: str) -> bool:
        if path.startswith("balance/"):  # it serves one division, and is never published
            division = f"division/{path.partition('/')[2].rpartition('/')[0]}"
            if division in listed:
                return division not in kept
        return time.time() - (home.store / path / MANIFEST).stat().st_mtime >= grace

    paths = listed | {path for path in _stored(home) if path not in listed and is_abandoned(path)}
    return [
        ledger.artefact(path) for path in sorted(paths - kept) if not path.startswith(_EVIDENCE)
    ]


def _forget(home: Home, chosen: list[Artefact]) -> None:
    with Ledger.edit(home) as ledger:
        record, paths = ledger.record, {artefact.path for artefact in chosen}
        for held in (*record.history.values(), record.rests_on):
            for path in paths & held.keys():
                del held[path]
        for name in [name for name, path in record.current.items() if path in paths]:
            del record.current[name]
            record.marks.pop(name, None)
    refresh_catalogue(home)


def _delete(home: Home, artefact: Artefact) -> None:
    for manifest in (artefact.manifest.spare, artefact.manifest.path):
        manifest.unlink(missing_ok=True)
    shutil.rmtree(artefact.folder, ignore_errors=True)
    with suppress(OSError):  # up to the first folder that holds more
        for folder in artefact.folder.parents[: artefact.path.count("/")]:
            folder.rmdir()


def _remove(home: Home, choose: Callable[[Ledger], list[Artefact]]) -> list[Artefact]:
    # The order matters if this is killed: forget, stop showing, and only then delete. The lock
    # keeps a run from publishing one of them again in between.
    home.sweep()
    with home.lock("catalogue"), home.lock():
        chosen = choose(Ledger.read(home))
        try:
            _forget(home, chosen)
        except Exception as error:
            if not is_full_disk(error):
                raise
            # Forgetting takes room, so their files go first. A kill now leaves them as damaged.
            for artefact in chosen:
                for file in artefact.folder.rglob("*"):
                    if file.is_file() and file != artefact.manifest.path:
                        file.unlink()
            _forget(home, chosen)
        with home.lock("store"):
            for artefact in chosen:
                _delete(home, artefact)
    return chosen


def prune(home: Home, keep: int = 1, *, dry_run: bool = False) -> Pruned:
    """Keep the newest `keep` of each result, all that is pinned, and what those need."""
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
