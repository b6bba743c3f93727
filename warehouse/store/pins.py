"""Pins: the published state, kept under a name and safe from pruning."""

from ...models.errors import InputError
from .artefact import check_name, now
from .home import Home
from .ledger import AWAITED, Ledger
from .proposals import is_proposed

# A pin becomes a schema of the catalogue, so it cannot take one of these names.
_RESERVED = {
    "main",
    "history",
    "farr",
    "temp",
    "system",
    "memory",
    "information_schema",
    "pg_catalog",
}


def pin(home: Home, name: str) -> int:
    """Returns the number of scenario sets pinned."""
    check_name(name, "pin")
    with Ledger.edit(home) as ledger:
        record = ledger.record
        if name.lower() in _RESERVED | {taken.lower() for taken in record.pins}:
            raise InputError(
                f"The name {name!r} is taken, and a pin never changes. Choose another."
            )
        sets = ledger.under("set")
        if not sets:
            raise InputError(f"{home.root} has no forecast to pin. Make one with `farr run`.")
        if awaited := sorted(slot for slot, mark in record.marks.items() if mark == AWAITED):
            raise InputError(
                f"Nothing was pinned, since {awaited[0]} is still to be made on the newest "
                "forecast. Run `farr run` first, or give it up with `farr withdraw`."
            )
        current = {slot: path for slot, path in record.current.items() if not is_proposed(slot)}
        # The views of releases and validations need their history.
        history = {
            slot: dict(held)
            if slot.startswith(("release", "checked/", "data/"))
            else {path: held[path]}
            for slot, path in current.items()
            for held in [record.history[slot]]
        }
        frozen = {"current": current, "history": history, "marks": dict(record.marks)}
        record.pins[name] = {"pinned_at": now(), "ledger": frozen}
    return len(sets)


def unpin(home: Home, name: str) -> None:
    with Ledger.edit(home) as ledger:
        ledger.pinned(name)
        del ledger.record.pins[name]
