"""A release as it arrived: its raw files, and each population's table before validation."""

from dataclasses import asdict

import polars as pl

from ...models.findings import Finding
from ..sources.counts import Release
from ..store.artefact import Artefact, check_name
from ..store.digests import content_id, file_digest
from ..store.home import Home
from ..store.ledger import Ledger, publish, slot


def release_artefact(home: Home, release: Release) -> Artefact:
    return Artefact.named(home, "release", release_id=release.digest[:16])


def _slots(stored: Artefact) -> dict[str, Artefact]:
    codes = stored.facts["populations"]
    return {"release": stored} | {slot("candidate", code): stored for code in codes}


def is_newest_release(ledger: Ledger, stored: Artefact) -> bool:
    """Whether every population in the release last came from it."""
    return stored.exists() and all(
        ledger.get("candidate", code) == stored for code in stored.facts["populations"]
    )


def ingest_release(home: Home, release: Release, source: str) -> Artefact:
    stored = release_artefact(home, release)
    if not stored.exists():
        with stored.create() as draft:
            for name, content in release.raw_files():
                target = draft.folder / "raw" / name
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content)
            (draft.folder / "tables").mkdir()
            populations = {}
            for code in release.codes:
                reading = release.read(check_name(code, "population"))
                draft.write(f"tables/{code}", reading.table)
                findings = [asdict(finding) for finding in reading.findings]
                table = file_digest(draft.folder / "tables" / f"{code}.parquet")
                populations[code] = {
                    "name": reading.name,
                    "last_modified": reading.last_modified and reading.last_modified.isoformat(),
                    "synthetic": reading.synthetic,
                    "findings": findings,
                    "content": content_id(table, findings, reading.name, reading.synthetic),
                }
            draft.facts = {"source": source, "populations": populations, "notices": release.notices}
    publish(home, _slots(stored))
    return stored


def read_candidate(stored: Artefact, code: str) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    findings = stored.facts["populations"][code]["findings"]
    return stored.read(f"tables/{code}"), tuple(Finding(**finding) for finding in findings)


def candidates(ledger: Ledger) -> dict[str, Artefact]:
    """The release that each population last came from."""
    current = ledger.record.current
    names = sorted(name for name in current if name.startswith("candidate/"))
    return {name.removeprefix("candidate/"): ledger.artefact(current[name]) for name in names}
