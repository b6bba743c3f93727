"""Releases: their raw files, the counts read from them, and which of them each population takes.

Raw files and counts are separate artefacts, so a corrected reader reaches what is stored.
"""

import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from ...models.errors import InputError
from ...warehouse.products.arrivals import CHOSEN, DROPPED, LOOSE, NAMED, Arrival, dated
from ...warehouse.products.receipts import RECEIPTS
from ...warehouse.products.releases import candidates, release_artefact, release_of
from ...warehouse.sources.counts import Release, drop_signature, join_history, scan_release
from ...warehouse.sources.declarations import matching
from ...warehouse.store.artefact import Artefact, Draft, check_name
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, result_id
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger, slot
from ..product import DUE, Check, Event, Key, Made, Product, Source, Status, advice
from ..settings.plan import Plan
from ..validation.layouts import (
    Stated,
    keep_flags,
    layouts_id,
    layouts_of_path,
    layouts_of_stored,
    raw_names,
)

_last_scan: dict[tuple[Path, str | None, str], Release] = {}


def scanned(path: Path, layouts: Stated | None = None) -> Release:
    """A release is scanned once, whoever asks, for as long as its files stay as they are."""
    key = (path, drop_signature(path), layouts_id(layouts or {}))
    if key[1] is None or key not in _last_scan:
        _last_scan.clear()
        _last_scan[key] = scan_release(path, layouts)
    return _last_scan[key]


@contextmanager
def _opened(arrival: Arrival, layouts: Stated) -> Iterator[Release]:
    if arrival.how != LOOSE:
        yield scanned(arrival.path, layouts)
        return
    with TemporaryDirectory(prefix="farr-loose-") as folder:
        for file in arrival.files:
            shutil.copyfile(file, Path(folder, file.name))
        yield scan_release(folder, layouts)


def release_is_stored(
    ledger: Ledger, path: Path, how: str = NAMED, plan: Plan | None = None
) -> bool:
    layouts = layouts_of_path(ledger, plan or Plan(), path)
    arrival = Arrival(path, how, layouts_id(layouts))

    def find() -> Artefact:
        with _opened(arrival, layouts) as release:
            return release_artefact(ledger.home, release)

    return arrival.is_taken(ledger, find)


def _history(ledger: Ledger, codes: Collection[str]) -> dict[str, str]:
    """For each population, the newest release in which it has HMD's own files."""
    found = sorted(
        (about.get("last_year") or 0, about["last_modified"] or "", stored.id, code)
        for stored in ledger.published("release")
        for code, about in stored.facts["populations"].items()
        if code in codes and about.get("is_hmds", about["last_modified"])
    )
    return {code: release_id for *_, release_id, code in found}


def _way(
    ledger: Ledger, layouts: Stated, codes: Collection[str], renamed: Mapping[str, str]
) -> dict[str, Any]:
    """All that shapes a release's counts, besides its files and the readers."""
    joins = any(layout.get("history") == "join" for layout in layouts.values())
    way = {
        "layouts": [list(pair) for pair in layouts.items()],
        "history": _history(ledger, codes) if joins else {},
        "codes": dict(renamed),
    }
    return {name: value for name, value in way.items() if value}


def _wanted_way(ledger: Ledger, plan: Plan, counts: Artefact) -> dict[str, Any]:
    stored = release_of(counts)
    layouts = layouts_of_stored(ledger, plan, stored, raw_names(stored)) if stored.exists() else {}
    kept = counts.facts.get("way", {}) if counts.exists() else {}
    codes = counts.facts["populations"] if counts.exists() else ()
    return _way(ledger, layouts, codes, kept.get("codes", {}))


def counts_artefact(stored: Artefact, way: Mapping[str, Any] | None = None) -> Artefact:
    """What today's readers make of a stored release."""
    counts_id = result_id(code_version(__name__), {"release": stored.id}, way or {})
    return Artefact.named(stored.home, "counts", release_id=stored.id, counts_id=counts_id)


def _scan_stored(stored: Artefact, layouts: Stated | None = None) -> Release:
    for name in raw_names(stored):
        stored.file(f"raw/{name}")
    return scan_release(stored.folder / "raw", layouts)


def write_counts(
    draft: Draft,
    release: Release,
    codes: Mapping[str, str] | None = None,
    history: Mapping[str, Artefact] | None = None,
) -> None:
    """`codes` renames populations, and `history` has the releases that they may be joined to."""
    (draft.folder / "tables").mkdir()
    populations, receipts, scan = {}, [], cache(_scan_stored)
    for found in release.codes:
        reading, code = (
            release.read(check_name(found, "population")),
            (codes or {}).get(found, found),
        )
        if reading.joins_history:
            earlier = (history or {}).get(code)
            reading = join_history(scan(earlier).read(code) if earlier else None, reading)
        receipts.append(reading.receipt.select(pl.lit(code).alias("population"), pl.all()))
        draft.write(f"tables/{code}", table := reading.table)
        findings = [asdict(finding) for finding in reading.findings]
        populations[code] = {
            "name": reading.name,
            "last_modified": reading.last_modified and reading.last_modified.isoformat(),
            "last_year": table.drop_nulls("value")["year"].max(),
            "synthetic": reading.synthetic,
            "is_hmds": reading.is_hmds,
            "findings": findings,
            # Of the values, since the file's bytes change with the library that writes it.
            "content": content_id(table.write_csv(), findings, reading.name, reading.synthetic),
        }
    draft.write(RECEIPTS, pl.concat(receipts))
    draft.facts = {"populations": populations, "notices": release.notices}


def _old_codes(release: Release, known: Collection[str]) -> dict[str, str]:
    """A home that has Eurostat's `NL`, and not `NLD`, goes on with that code."""
    former = release.former_codes.items()
    return {code: old for code, old in former if old in known and code not in known}


def ensure_counts(
    stored: Artefact, release: Release | None = None, way: Mapping[str, Any] | None = None
) -> Artefact:
    """By default from the stored raw files. A lone population keeps the code that it came with."""
    way = way or {}
    if not (counts := counts_artefact(stored, way)).exists():
        codes, layouts = way.get("codes", {}), dict(way.get("layouts", ()))
        if release is None:
            release, came_with = _scan_stored(stored, layouts), stored.facts["populations"]
            codes = codes | _old_codes(release, came_with)
            is_named = any("territory" in layout for layout in layouts.values())
            if len(release.codes) == len(came_with) == 1 and not is_named:
                codes = dict(zip(release.codes, came_with, strict=True))
        history = {
            code: Artefact.named(stored.home, "release", release_id=release_id)
            for code, release_id in way.get("history", {}).items()
        }
        with counts.create() as draft:
            write_counts(draft, release, codes, history)
            draft.facts["way"] = way
    return counts


def _drop_misread(ledger: Ledger, stored: Artefact, counts: Artefact) -> None:
    """What was never published goes, once its files are read as other populations."""

    def contents(release: Artefact) -> set[str]:
        return {release.facts["files"][f"raw/{name}"] for name in raw_names(release)}

    for code, old in candidates(ledger).items():
        if code in counts.facts["populations"] or ledger.get("data", code):
            continue
        if release_of(old).exists() and contents(release_of(old)) <= contents(stored):
            ledger.publish({}, replacing=(slot("candidate", code), slot("checked", code)))


def _last_year(counts: Artefact, code: str) -> int:
    if "last_year" in (facts := counts.facts["populations"][code]):
        return facts["last_year"] or 0
    return max(counts.read(f"tables/{code}").drop_nulls("value")["year"], default=0)


def _vintages(new: Artefact, old: Artefact, code: str, on_purpose: bool) -> list[list[Any]]:
    """What the data themselves say of their age: their last year, then HMD's date."""
    dates = [counts.facts["populations"][code]["last_modified"] for counts in (new, old)]
    dates = dates if all(dates) and not on_purpose else ["", ""]
    return [
        [_last_year(counts, code), date] for counts, date in zip((new, old), dates, strict=True)
    ]


def _is_held_back(ledger: Ledger, counts: Artefact, code: str) -> bool:
    facts, checked = counts.facts["populations"][code], ledger.get("checked", code)
    if checked and checked.facts["content"] == facts["content"]:
        return not checked.facts["passed"]
    return False


def _outcome(ledger: Ledger, new: Artefact, code: str, on_purpose: bool) -> str:
    """`newer`, `older`, or, where only the files' times tell, `later` or `earlier`."""
    old = ledger.get("candidate", code)
    if old is None or "summed" in old.keys or release_of(old) == release_of(new):
        return "newer"
    if _is_held_back(ledger, old, code):  # a correction need only keep up with what is published
        data = ledger.get("data", code)
        years = [data.facts["last_year"] - len(data.facts.get("provisional", ()))] if data else []
        return "newer" if all(_last_year(new, code) >= year for year in years) else "older"
    ours, theirs = _vintages(new, old, code, on_purpose)
    if ours != theirs:  # counts that cannot be read have no years, and must be held back aloud
        return "newer" if ours > theirs or not ours[0] else "older"
    later = dated(ledger, release_of(new)) >= dated(ledger, release_of(old))
    if on_purpose or len({c.facts["populations"][code]["content"] for c in (new, old)}) == 1:
        return "newer" if later else "same"
    return "later" if later else "earlier"


_REMARKS = {
    "older": "Newer data take precedence over {0} for {1}. To go back to it, give --hmd.",
    "chosen": "{0} has older data for {1} than the home had. They are published, as you named it.",
    "later": "{0} ends in the same year as the data that it replaces for {1}. It was taken for "
    "the newer because its files were written later. If that is wrong, give the other with --hmd.",
    "earlier": "{0} ends in the same year as the data in use for {1}. It was taken for the older "
    "because its files were written earlier. If that is wrong, give it with --hmd.",
}


def take_release(
    home: Home, release: Release, arrival: Arrival, plan: Plan | None = None
) -> tuple[Artefact, list[str]]:
    """Store a release, and give each population to it unless that has newer data already."""
    stored = release_artefact(home, release)
    plan, ledger = plan or Plan(), Ledger.read(home)
    layouts = matching(layouts_of_path(ledger, plan, arrival.path), release.file_names)
    way = _way(ledger, layouts, release.codes, _old_codes(release, candidates(ledger)))
    counts = ensure_counts(stored, release, way)
    if not stored.exists():
        with stored.create() as draft:
            for name, content in release.raw_files():
                target = draft.folder / "raw" / name
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content)
            draft.facts = {"source": arrival.path.name} | {
                fact: counts.facts[fact] for fact in ("populations", "notices")
            }
    with Ledger.edit(home) as ledger:
        on_purpose, by_outcome = arrival.record(ledger, stored), {}
        for code in counts.facts["populations"]:
            outcome = _outcome(ledger, counts, code, on_purpose)
            if arrival.how == CHOSEN:
                outcome = "chosen" if outcome == "older" else "newer"
            by_outcome.setdefault(outcome, []).append(code)
        won = [
            code for outcome in ("newer", "later", "chosen") for code in by_outcome.get(outcome, ())
        ]
        ledger.publish({"release": stored} | {slot("candidate", code): counts for code in won})
        keep_flags(ledger, plan, arrival.path, stored)
        _drop_misread(ledger, stored, counts)
    remarks = (
        _REMARKS[o].format(arrival.path, ", ".join(c))
        for o, c in by_outcome.items()
        if o in _REMARKS
    )
    return stored, list(remarks)


def ingest_release(home: Home, release: Release, source: str) -> Artefact:
    return take_release(home, release, Arrival(Path(source)))[0]


def store_release(home: Home, path: Path) -> Artefact:
    return ingest_release(home, scanned(path), path.name)


def _read_otherwise(ledger: Ledger, plan: Plan) -> dict[Artefact, dict[str, Any]]:
    """The counts that today's readers and layouts would not give, and the way to read them."""
    held = dict.fromkeys(c for c in candidates(ledger).values() if "summed" not in c.keys)
    ways = {counts: _wanted_way(ledger, plan, counts) for counts in held}
    return {c: way for c, way in ways.items() if c != counts_artefact(release_of(c), way)}


def _read_again(home: Home, old: Artefact, way: Mapping[str, Any]) -> None:
    """A population that the release no longer yields keeps its place only if another has it."""
    new = ensure_counts(release_of(old), way=way)
    before, after = old.facts["populations"], new.facts["populations"]
    with Ledger.edit(home) as ledger:
        _drop_misread(ledger, release_of(old), new)
        own = [code for code, counts in candidates(ledger).items() if counts == old]
        if lost := [code for code in own if code not in after]:
            raise InputError(
                f"The release {old.keys['release_id']} no longer reads as holding {lost[0]}, but "
                f"{', '.join(after)}. Give its counts again, or run `farr withdraw {lost[0]}`."
            )
        found = [
            c
            for c in after
            if c not in before and _outcome(ledger, new, c, False) in ("newer", "later")
        ]
        ledger.publish({slot("candidate", code): new for code in (*own, *found)})


def _judge(ledger: Ledger, plan: Plan, __: Key) -> Status | None:
    if not _read_otherwise(ledger, plan):
        return None
    return Status(
        "",
        "hmd",
        "stale",
        "The readers or layouts have changed, so the stored files are to be read again.",
        DUE,
    )


def _run(ledger: Ledger, plan: Plan, key: Key) -> Iterator[Event]:
    home, remarks = ledger.home, []
    if key.get("how") in (NAMED, DROPPED, LOOSE):  # so that like is compared with like
        for old, way in _read_otherwise(ledger, plan).items():
            with suppress(InputError):  # what has arrived may be its remedy
                _read_again(home, old, way)
        ledger = Ledger.read(home)
    if "source" in key:
        layouts = layouts_of_path(ledger, plan, path := Path(key["source"]))
        arrival = Arrival(path, key["how"], layouts_id(layouts))
        if arrival.how == CHOSEN or not release_is_stored(ledger, path, arrival.how, plan):
            with _opened(arrival, layouts) as release:
                remarks = take_release(home, release, arrival, plan)[1]
            _last_scan.clear()  # it may now hold parsed tables
    if key.get("how", NAMED) == NAMED:
        for old, way in _read_otherwise(Ledger.read(home), plan).items():
            _read_again(home, old, way)
    if (stored := (ledger := Ledger.read(home)).get("release")) is None:
        raise InputError("No release is named. Set `hmd` in farr.toml, or use the drop folder.")
    held = {
        code: counts.path
        for code, counts in candidates(ledger).items()
        if "summed" not in counts.keys
    }
    about = {"release_id": stored.id, "populations": ", ".join(stored.facts["populations"])}
    yield Made(PRODUCT.name, content_id(held), about | {"notices": stored.facts["notices"]})
    yield advice(PRODUCT.name, "newest", remarks)


def _remake_tables(_: Ledger, stored: Artefact) -> None:
    """Of a release that holds its own. Nothing but another copy can give its raw files."""
    release, damaged = scan_release(stored.folder / "raw"), stored.faults()
    with stored.home.scratch() as scratch:
        for code in release.codes:
            if (name := f"tables/{stored.keys.get('summed', code)}.parquet") in damaged:
                Draft(scratch).write(code, release.read(code).table)
                stored.restore_remade(name, scratch / f"{code}.parquet")


def _remake_counts(_: Ledger, counts: Artefact) -> None:
    ensure_counts(release_of(counts), way=counts.facts.get("way") if counts.exists() else None)


SOURCE = Source("hmd", "ingest_release", "Reading the release", release_is_stored)
PRODUCT = Product(
    name="hmd_release",
    description="A folder or zip of deaths and exposures, stored unchanged, named by content.",
    group="data",
    job=SOURCE.job,
    title=SOURCE.title,
    per="home",
    settings=("layouts",),
    views=("releases", "receipts"),
    checks=(Check("newest", "Warns where a release is not the newest, or the order is in doubt"),),
    source=SOURCE,
    judge=_judge,
    run=_run,
    remakes={"release": _remake_tables, "counts": _remake_counts},
    fresh_days=(400, 550),  # HMD updates most populations about once a year
    tools=("polars",),
)
