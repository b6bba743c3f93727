"""Forecasts that wait for approval.

A candidate's slots lie under `proposed/<population>/<model>/`, where no view of what is published
looks. Approving it moves them to their own names in one write of the ledger.
"""

from collections.abc import Mapping
from dataclasses import replace

from .artefact import Artefact
from .home import Home
from .ledger import Ledger, slot

PROPOSED = "proposed"
Owner = tuple[str, str]
"""A population and a model."""


def proposals(ledger: Ledger) -> dict[Owner, dict[str, Artefact]]:
    """Each candidate's artefacts, by the slots that they would take."""
    found: dict[Owner, dict[str, Artefact]] = {}
    for name, path in ledger.record.current.items():
        if name.startswith(f"{PROPOSED}/"):
            _, population, model, own = name.split("/", 3)
            found.setdefault((population, model), {})[own] = ledger.artefact(path)
    return dict(sorted(found.items()))


def displaced(ledger: Ledger, owners: Mapping[Owner, object]) -> list[str]:
    """The slots of these forecasts' published sets, and of all that was made from them."""
    return [
        name
        for name, path in ledger.record.current.items()
        if "/set_id=" in path
        and tuple(name.split("/")[1:3]) in owners
        and not name.startswith(f"{PROPOSED}/")
    ]


def as_if_approved(ledger: Ledger) -> Ledger:
    """For reading only: the ledger as it would stand with every candidate published."""
    if not (waiting := proposals(ledger)):
        return ledger
    record = replace(
        ledger.record, current=dict(ledger.record.current), history=dict(ledger.record.history)
    )
    for name in displaced(ledger, waiting):
        del record.current[name]
    for owner, slots in waiting.items():
        for name, artefact in slots.items():
            made = record.history[slot(PROPOSED, *owner, name)][artefact.path]
            record.current[name] = artefact.path
            record.history[name] = record.history.get(name, {}) | {artefact.path: made}
    return Ledger(ledger.home, record)


def _as_proposed(owner: Owner, slots: Mapping[str, Artefact]) -> dict[str, Artefact]:
    return {slot(PROPOSED, *owner, name): artefact for name, artefact in slots.items()}


def publish_or_propose(
    home: Home,
    owner: Owner,
    slots: Mapping[str, Artefact],
    replacing: tuple[str, ...],
    sign_off: bool,
) -> None:
    """Further tables of the sets that are already published need no approval."""
    with Ledger.edit(home) as ledger:
        sets = {name: artefact for name, artefact in slots.items() if artefact.kind == "set"}
        waiting = slot(PROPOSED, *owner)
        if sign_off and any(ledger.get(name) != artefact for name, artefact in sets.items()):
            ledger.publish(_as_proposed(owner, slots), replacing=(waiting,))
            for name in sets:
                ledger.record.problems.pop(name, None)
        else:
            ledger.publish(slots, replacing=(*replacing, waiting))


def publish_beside(home: Home, owner: Owner, slots: Mapping[str, Artefact]) -> None:
    """What is made from a candidate waits with it."""
    with Ledger.edit(home) as ledger:
        ledger.publish(_as_proposed(owner, slots) if ledger.under(PROPOSED, *owner) else slots)
