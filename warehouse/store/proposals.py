"""What belongs together is published together, at once or on approval.

A candidate's slots lie under `proposed/<population>/<model>/`, where no view of what is published
looks. Approving it moves them to their own names in one write of the ledger. One rule holds after
every such write: a result leaves when a forecast that it rests on does.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

from .artefact import Artefact
from .home import Home
from .ledger import AWAITED, Ledger, set_path, slot

PROPOSED = "proposed"
Owner = tuple[str, str]
"""A population and a model."""
FORECAST_KINDS = ("fit", "set", "paths", "tables", "annuities", "pension_ages")
"""The slots of a forecast itself. Whichever a new one does not fill is emptied."""


def is_proposed(name: str) -> bool:
    return name.startswith(f"{PROPOSED}/")


def own_slot(name: str) -> str:
    """The slot that a proposed one would take."""
    return name.split("/", 3)[3] if is_proposed(name) else name


def proposals(ledger: Ledger) -> dict[Owner, dict[str, Artefact]]:
    """Each candidate's artefacts, by the slots that they would take."""
    found: dict[Owner, dict[str, Artefact]] = {}
    for name, path in ledger.record.current.items():
        if is_proposed(name):
            _, population, model, own = name.split("/", 3)
            found.setdefault((population, model), {})[own] = ledger.artefact(path)
    return dict(sorted(found.items()))


def published_paths(ledger: Ledger) -> set[str]:
    return {path for name, path in ledger.record.current.items() if not is_proposed(name)}


def displaced(ledger: Ledger, owners: Mapping[Owner, object]) -> list[str]:
    """The slots of these forecasts as they are published."""
    split = ((name, name.split("/")) for name in ledger.record.current)
    return [
        name for name, parts in split if parts[0] in FORECAST_KINDS and tuple(parts[1:3]) in owners
    ]


def _goes_with(ledger: Ledger, name: str, lost: Collection[str]) -> bool:
    """A retired result outlives other forecasts than its own."""
    path = ledger.record.current[name]
    needed = [set_path(path)] if ledger.is_retired(name) else ledger.foundations(path)
    return any(foundation in lost for foundation in needed)


def drop_what_rested_on(ledger: Ledger, before: set[str]) -> None:
    """Empty the slots that rest on what was published `before`, and is no longer."""
    record = ledger.record
    while lost := before - (now := published_paths(ledger)):
        for name in [name for name in record.current if not is_proposed(name)]:
            if _goes_with(ledger, name, lost):
                path = record.current.pop(name)
                record.marks.pop(name, None)
                if path in record.rests_on and name.startswith(f"{path.partition('/')[0]}/"):
                    record.marks[name] = AWAITED
        before = now


def as_if_approved(ledger: Ledger) -> Ledger:
    """For reading only: the ledger as it would stand with every candidate published."""
    state = [ledger.record.current, ledger.record.marks]
    if ledger.approved[:2] != state:
        ledger.approved[:] = [*map(dict, state), _with_candidates(ledger)]
    return ledger.approved[2] or ledger


def _with_candidates(ledger: Ledger) -> Ledger | None:
    if not (waiting := proposals(ledger)):
        return None
    before, record = published_paths(ledger), (ledger := ledger.draft()).record
    for name in displaced(ledger, waiting):
        del record.current[name]
    for owner, slots in waiting.items():
        for name, artefact in slots.items():
            made = record.history[slot(PROPOSED, *owner, name)][artefact.path]
            record.current[name] = artefact.path
            record.history[name] = record.history.get(name, {}) | {artefact.path: made}
            record.marks.pop(name, None)
    drop_what_rested_on(ledger, before)
    return ledger


def drop_unfounded_proposals(ledger: Ledger) -> None:
    current = ledger.record.current
    while waiting := proposals(ledger):
        standing = published_paths(as_if_approved(ledger))
        unfounded = [
            slot(PROPOSED, *owner, name)
            for owner, slots in waiting.items()
            for has_set in [any(name.startswith("set/") for name in slots)]
            for name, artefact in slots.items()
            if not (has_set and standing.issuperset(ledger.foundations(artefact.path)))
        ]
        if not unfounded:
            return
        for name in unfounded:
            del current[name]


@contextmanager
def together(home: Home) -> Iterator[Ledger]:
    """Edit the ledger. What rests on a forecast that the block removes goes in the same write."""
    with Ledger.edit(home) as ledger:
        before = published_paths(ledger)
        yield ledger
        drop_what_rested_on(ledger, before)
        drop_unfounded_proposals(ledger)


def companions(ledger: Ledger, chosen: Iterable[Owner]) -> list[Owner]:
    """The candidates named, and those that are tied to them by a result that rests on both."""
    published = published_paths(ledger)
    ties = {
        owner: {path for a in slots.values() for path in (a.path, *ledger.foundations(a.path))}
        - published
        for owner, slots in proposals(ledger).items()
    }
    found = list(chosen)
    for owner in found:
        found += [other for other in ties if other not in found and ties[other] & ties[owner]]
    return found


def _withdraw_rivals(ledger: Ledger, slots: Mapping[str, Artefact]) -> None:
    """Of two candidates for one slot, such as the headline, the later stands."""
    for name, path in list(ledger.record.current.items()):
        if is_proposed(name) and (new := slots.get(own_slot(name))) and new.path != path:
            del ledger.record.current[name]


def _propose(
    ledger: Ledger, owner: Owner, slots: Mapping[str, Artefact], replacing: tuple[str, ...] = ()
) -> None:
    _withdraw_rivals(ledger, slots)
    ledger.publish(
        {slot(PROPOSED, *owner, name): a for name, a in slots.items()}, replacing=replacing
    )


def needs_approval(ledger: Ledger, slots: Mapping[str, Artefact]) -> bool:
    """A new set does, and so does another headline. Further tables of published sets do not."""
    return any(a.kind == "set" and ledger.get(name) != a for name, a in slots.items())


def publish_or_propose(
    home: Home,
    owner: Owner,
    slots: Mapping[str, Artefact],
    replacing: tuple[str, ...],
    sign_off: bool,
    rests_on: Mapping[str, list[str]] | None = None,
) -> None:
    """Publish a whole forecast, or let it wait."""
    with together(home) as ledger:
        ledger.record.rests_on |= rests_on or {}
        if sign_off and needs_approval(ledger, slots):
            own = tuple(slot(PROPOSED, *owner, kind) for kind in (*FORECAST_KINDS, "headline"))
            _propose(ledger, owner, slots, own)
            for name in slots:
                ledger.record.problems.pop(name, None)
        else:
            _withdraw_rivals(ledger, slots)
            ledger.publish(slots, replacing=(*replacing, slot(PROPOSED, *owner)))


def publish_result(
    home: Home,
    name: str,
    published: Artefact | None,
    proposed: Artefact | None,
    rests_on: Mapping[str, list[str]],
) -> None:
    """Fill one slot as things are published, and as they would be on approval."""
    with together(home) as ledger:
        record = ledger.record
        record.rests_on |= {path: needed for path, needed in rests_on.items() if needed}
        # Another run may have replaced the forecast while this was made from it.
        if published is None or published_paths(ledger).issuperset(
            ledger.foundations(published.path)
        ):
            ledger.publish({name: published} if published else {}, replacing=(name,))
        for waiting in [w for w in record.current if is_proposed(w) and own_slot(w) == name]:
            del record.current[waiting]
        if proposed and proposed != published and (candidates := proposals(ledger)):
            needed = set(ledger.foundations(proposed.path))
            owners = (
                o for o, held in candidates.items() if needed & {a.path for a in held.values()}
            )
            _propose(ledger, next(owners, next(iter(candidates))), {name: proposed})


def publish_beside(home: Home, owner: Owner, slots: Mapping[str, Artefact]) -> None:
    """What is made from a candidate waits with it."""
    with together(home) as ledger:
        if ledger.under(PROPOSED, *owner):
            _propose(ledger, owner, slots)
        else:
            ledger.publish(slots)
