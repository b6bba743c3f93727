"""What has left the settings stays readable and is marked, until it is withdrawn."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ...models.errors import InputError
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import AWAITED, RETIRED, Ledger, slot
from ...warehouse.store.proposals import is_proposed, own_slot, published_paths, together
from ..product import Status
from ..settings.plan import Plan
from .registry import products

# Keys that tell one file of a result from another, and name nothing that a user could withdraw.
_DETAILS = ("scenario", "sex", "today", "method", "series", "summed")


def _kinds() -> set[str]:
    return {"division", *(kind for p in products().values() for kind in (p.kind, *p.slots))}


def _unwanted(ledger: Ledger, plans: Sequence[Plan], names: Collection[str]) -> set[str]:
    """Those of the slots that some product fills, and that none of the plans asks for."""
    (unmarked := ledger.draft()).record.marks.clear()
    wanted = {slot("division", name) for plan in plans for name in plan.parts}
    for product in products().values():
        for key in (key for plan in plans for key in product.targets(unmarked, plan)):
            wanted |= {slot(kind, *key.values()) for kind in (product.kind, *product.slots)}
    kinds, found = _kinds(), set()
    for name in names:
        parts = own_slot(name).split("/")
        if parts[0] in kinds and wanted.isdisjoint(
            slot(*parts[:n]) for n in range(1, len(parts) + 1)
        ):
            found.add(name)
    return found


def mark_retired(ledger: Ledger, plan: Plan, standing: Plan | None) -> None:
    """`standing` is the settings file, which flags add to. Without one, nothing has left it."""
    record = ledger.record
    names = {*record.current, *record.problems, *record.marks}
    unwanted = _unwanted(ledger, [plan, standing] if standing else [plan], names)
    published = published_paths(ledger)
    for name in [name for name in record.marks if name not in unwanted and ledger.is_retired(name)]:
        del record.marks[name]
        if not published.issuperset(ledger.foundations(record.current[name])):
            del record.current[name]
            record.marks[name] = AWAITED
    for name in unwanted if standing else ():
        record.problems.pop(name, None)
        record.marks.pop(name, None)
        if is_proposed(name):  # an abandoned trial must not be approved with the rest
            del record.current[name]
        elif name in record.current:
            record.marks[name] = RETIRED


def retire(home: Home, plan: Plan, standing: Plan | None) -> None:
    with together(home) as ledger:
        mark_retired(ledger, plan, standing)


def _names(ledger: Ledger, name: str) -> dict[str, str]:
    """The population, model, scheme and the like to which a slot belongs."""
    if name.startswith("candidate/"):
        return {"population": name.partition("/")[2]}
    if name.startswith("set/"):
        return dict(zip(("population", "model"), name.split("/")[1:], strict=False))
    held = ledger.record.current.get(name) or next(iter(ledger.record.history.get(name, ())), None)
    keys = ledger.artefact(held).keys if held else {}
    return {
        key: value for key, value in keys.items() if not key.endswith("_id") and key not in _DETAILS
    }


def marked_statuses(ledger: Ledger) -> Iterator[Status]:
    """A row for each retired forecast or other result, and for each that is still awaited."""
    items = {p.kind: p.item for p in products().values()} | {"set": "{model}", "data": "data"}
    for name, mark in sorted(ledger.record.marks.items()):
        kind, names = name.partition("/")[0], _names(ledger, name)
        is_of_a_retired_set = kind != "set" and ledger.is_retired("fit", *name.split("/")[1:3])
        if not items.get(kind) or is_of_a_retired_set:
            continue
        item = items[kind].format_map({"method": "a", **names})
        if mark == RETIRED:
            reason = (
                "No longer refreshed: the settings do not ask for it. `farr withdraw` removes it."
            )
            yield Status(names.get("population", ""), item, "retired", reason)
        else:
            reason = "The forecast that it rested on was replaced. Run `farr run`."
            yield Status(names.get("population", ""), item, "missing", reason)


def _resolved(known: Mapping[str, set[str]], name: str, kind: str | None) -> tuple[str, str]:
    kinds = [found for found, names in known.items() if name in names and kind in (None, found)]
    if len(kinds) > 1:
        raise InputError(
            f"{name!r} names a {' and a '.join(kinds)}. Say which, as in --{kinds[0]} {name}."
        )
    if not kinds:
        listed = "; ".join(
            f"{k} {', '.join(sorted(n))}" for k, n in known.items() if kind in (None, k)
        )
        raise InputError(f"Nothing named {name!r} is published. There are: {listed or 'none'}.")
    return kinds[0], name


def withdraw(
    home: Home,
    names: Sequence[tuple[str | None, str]],
    standing: Plan | None = None,
    *,
    retired: bool = False,
) -> int:
    """Stop publishing what is named, or all that is retired. Returns the number of slots.

    A name comes with its kind, or None. Populations narrow any other names down. The history and
    the pins keep what is withdrawn.
    """
    with together(home) as ledger:
        record = ledger.record
        if standing:
            mark_retired(ledger, standing, standing)
        slots = {
            name: _names(ledger, name)
            for name in {*record.current, *record.problems, *record.marks}
        }
        known: dict[str, set[str]] = {}
        for kind, value in (pair for own in slots.values() for pair in own.items()):
            known.setdefault(kind, set()).add(value)
        asked = {_resolved(known, name, kind) for kind, name in names}
        populations = {pair for pair in asked if pair[0] == "population"}
        groups = [group for group in (populations, asked - populations) if group]
        chosen = [
            name
            for name, own in slots.items()
            if all(group & own.items() for group in groups)
            and (not retired or ledger.is_retired(name))
        ]
        if standing and not retired:
            _refuse_what_is_asked_for(ledger, standing, asked, chosen)
        for name in chosen:
            for part in (record.current, record.problems, record.marks):
                part.pop(name, None)
    return len(chosen)


def _refuse_what_is_asked_for(
    ledger: Ledger, plan: Plan, asked: set[tuple[str, str]], chosen: list[str]
) -> None:
    named = [name for kind, name in sorted(asked) if kind != "population"]
    if named:
        own, kinds = [name for name in chosen if not is_proposed(name)], _kinds()
        wanted = {name for name in own if name.partition("/")[0] in kinds} - _unwanted(
            ledger, [plan], own
        )
        named = named if wanted else []
    else:
        named = [name for _, name in sorted(asked) if name in (*plan.populations, *plan.nations)]
    if named:
        raise InputError(
            f"The settings still ask for {' or '.join(named)}, so the next run would publish it "
            "again. Take it out of them first. Nothing was withdrawn."
        )
