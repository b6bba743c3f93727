"""The receipts of the counts and the weekly deaths that are in use."""

from collections.abc import Iterator

import polars as pl

from ..sources.receipts import SCHEMA
from ..store.artefact import Artefact
from ..store.ledger import Ledger, slot
from .releases import candidates

RECEIPTS = "receipts"
"""A table of the counts, and a fact of weekly files."""


def receipt_of(counts: Artefact | None, code: str) -> pl.DataFrame:
    """Empty for a sum of parts, and for what an earlier version read."""
    if counts is None or not counts.exists() or not counts.has(RECEIPTS):
        return pl.DataFrame(schema=SCHEMA)
    return counts.read(RECEIPTS).filter(population=code).drop("population")


def count_receipts(ledger: Ledger) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """Each population with its release and receipt."""
    held = candidates(ledger)
    for counts in dict.fromkeys(held.values()):
        if counts.exists() and counts.has(RECEIPTS) and not counts.fault(f"{RECEIPTS}.parquet"):
            parts = counts.read(RECEIPTS).partition_by("population", as_dict=True)
            for (code,), receipt in parts.items():
                if held.get(code) == counts:
                    yield code, counts.keys["release_id"], receipt.drop("population")


def weekly_receipts(ledger: Ledger) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """Each series with the files that give its last weeks, and their receipt."""
    arrivals = ledger.record.arrivals
    for name in (series.keys["series"] for series in ledger.under("weekly")):
        *_, path = (arrivals.get(slot("weekly", name)) or [[None]])[-1]
        if path and (files := ledger.artefact(path)).exists():
            # What was read again in another way has its receipt in the ledger.
            lines = (arrivals.get(f"{RECEIPTS}:{path}") or files.facts.get(RECEIPTS, {})).get(name)
            yield name, files.id, pl.DataFrame(lines or [], SCHEMA, orient="row")
