"""Which declared layouts apply to an input: the settings', and the flags that it came with."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...warehouse.sources.counts import drop_signature
from ...warehouse.sources.declarations import combined, matching
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger
from ..settings.plan import Plan

Stated = dict[str, dict[str, Any]]
_FLAGS = "layout flags"


def _flags(ledger: Ledger) -> dict[str, dict[str, Any]]:
    """By stored input. Patterns are kept as pairs, since their order counts."""
    return ledger.record.arrivals.get(_FLAGS, {})


def layouts_of_path(ledger: Ledger | None, plan: Plan, path: Path) -> Stated:
    """Files that have not changed since they were given with flags keep those."""
    flags = plan.layout_flags
    if not flags and ledger and _flags(ledger):
        signature = drop_signature(path)
        same = (kept for kept in _flags(ledger).values() if kept["signature"] == signature)
        flags = dict(next(same, {}).get("layouts", ()))
    return combined(plan.layouts, flags)


def layouts_of_stored(
    ledger: Ledger, plan: Plan, stored: Artefact, names: Collection[str]
) -> Stated:
    """Only those that match its files, so that no other setting has it read again."""
    flags = dict(_flags(ledger).get(stored.path, {}).get("layouts", ()))
    return matching(combined(plan.layouts, flags), names)


def raw_names(stored: Artefact) -> list[str]:
    return [name.removeprefix("raw/") for name in stored.facts["files"] if name.startswith("raw/")]


def keep_flags(ledger: Ledger, plan: Plan, path: Path, stored: Artefact) -> None:
    """In a ledger that is being edited. New flags replace those that the same files had."""
    if plan.layout_flags:
        signature, pairs = drop_signature(path), list(combined({}, plan.layout_flags).items())
        others = {p: kept for p, kept in _flags(ledger).items() if kept["signature"] != signature}
        own = {"signature": signature, "layouts": [list(pair) for pair in pairs]}
        ledger.record.arrivals[_FLAGS] = others | {stored.path: own}


def layouts_id(layouts: Stated) -> str:
    return content_id(list(layouts.items())) if layouts else ""
