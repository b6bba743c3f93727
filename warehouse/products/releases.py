"""Releases as they arrived, and the counts that were read from them, before validation."""

from typing import TYPE_CHECKING

import polars as pl

from ...models.findings import Finding
from ..store.artefact import Artefact
from ..store.home import Home
from ..store.ledger import Ledger

if TYPE_CHECKING:
    from ..sources.counts import Release


def release_artefact(home: Home, release: "Release") -> Artefact:
    return Artefact.named(home, "release", release_id=release.digest[:16])


def release_of(counts: Artefact) -> Artefact:
    """The raw files. A sum of parts, and a release of an earlier format, hold their own counts."""
    if counts.kind == "release":
        return counts
    return Artefact.named(counts.home, "release", release_id=counts.keys["release_id"])


def is_newest_release(ledger: Ledger, stored: Artefact) -> bool:
    """Whether every population in the release last came from it."""
    held = (
        (ledger.get("candidate", code) for code in stored.facts["populations"])
        if stored.exists()
        else [None]
    )
    return all(counts and release_of(counts) == stored for counts in held)


def read_candidate(stored: Artefact, code: str) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    findings = stored.facts["populations"][code]["findings"]
    return stored.read(f"tables/{code}"), tuple(Finding(**finding) for finding in findings)


def candidates(ledger: Ledger) -> dict[str, Artefact]:
    """Each population's newest counts."""
    current = ledger.record.current
    names = sorted(n for n in current if n.startswith("candidate/") and not ledger.is_retired(n))
    return {name.removeprefix("candidate/"): ledger.artefact(current[name]) for name in names}
