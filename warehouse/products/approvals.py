"""The approval of candidate forecasts, and the record of who gave it."""

from collections.abc import Collection, Mapping
from datetime import datetime

from ...models.errors import InputError
from ..store.artefact import Artefact, now
from ..store.digests import content_id
from ..store.home import Home
from ..store.ledger import BASE, Ledger, slot
from ..store.proposals import PROPOSED, Owner, companions, displaced, proposals, together
from ..store.room import require_room


def _base(owner: Owner, slots: Mapping[str, Artefact]) -> Artefact:
    return slots[slot("set", *owner, BASE)]


def candidate_sets(ledger: Ledger) -> dict[Owner, Artefact]:
    return {owner: _base(owner, slots) for owner, slots in proposals(ledger).items()}


def _chosen(
    sets: Mapping[Owner, Artefact],
    populations: Collection[str],
    models: Collection[str],
    set_ids: Collection[str],
) -> list[Owner]:
    def names(owner: Owner) -> tuple[str, str, str]:
        return (*owner, sets[owner].id)

    asked = (populations, models, set_ids)
    chosen = [
        owner
        for owner in sets
        if all(
            not wanted or name in wanted for name, wanted in zip(names(owner), asked, strict=True)
        )
    ]
    unmatched = {*populations, *models, *set_ids}.difference(*map(names, chosen))
    if unmatched or not chosen:
        of = f" for {', '.join(sorted(unmatched))}" if unmatched else ""
        waiting = "; ".join(" ".join(names(owner)) for owner in sets) or "none"
        raise InputError(
            f"No candidate waits{of}, so nothing was approved. Those waiting: {waiting}."
        )
    return chosen


def approve(
    home: Home,
    by: str,
    *,
    populations: Collection[str] = (),
    models: Collection[str] = (),
    set_ids: Collection[str] = (),
    note: str = "",
) -> list[Artefact]:
    """Publish the candidates named, or all, with their companions. Returns the records."""
    if not by.strip():
        raise InputError("Say who approves, since that is recorded.")
    require_room(home, "Nothing was approved")
    with together(home) as ledger:
        waiting, sets, records = proposals(ledger), candidate_sets(ledger), []
        named = _chosen(sets, populations, models, set_ids)
        chosen = {owner: waiting[owner] for owner in companions(ledger, named)}
        replaced = {owner: ledger.get("set", *owner, BASE) for owner in chosen}
        for name in displaced(ledger, chosen):
            del ledger.record.current[name]
        for (population, model), slots in chosen.items():
            owner, old = (population, model), replaced[population, model]
            facts = {
                "set_id": sets[owner].id,
                "replaced_set_id": old and old.id,
                "approved_by": by.strip(),
                "approved_at": now(),
                "note": note or None,
            }
            record = Artefact.named(
                home, "approval", population=population, model=model, approval_id=content_id(facts)
            )
            with record.create() as draft:
                draft.facts = facts
            # The newest attempt at a fit is shown whether or not it is approved.
            slots = {name: a for name, a in slots.items() if name != slot("attempt", *owner)}
            ledger.publish(
                slots | {slot("approval", *owner): record}, replacing=(slot(PROPOSED, *owner),)
            )
            records.append(record)
    return records


def sign_off_note(ledger: Ledger, population: str, model: str) -> str | None:
    """Whether the newest forecast waits, or who approved it. None if it needed no approval."""
    if waiting := candidate_sets(ledger).get((population, model)):
        return f"Set {waiting.id} waits for approval. See Sign-off, at the top of this page."
    record, published = (
        ledger.get("approval", population, model),
        ledger.get("set", population, model, BASE),
    )
    if not (record and published and record.facts["set_id"] == published.id):
        return None
    when = datetime.fromisoformat(record.facts["approved_at"])
    return f"Approved by {record.facts['approved_by']} on {when:%Y-%m-%d at %H:%M} UTC."
