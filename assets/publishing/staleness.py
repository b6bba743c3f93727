"""What `farr status` says: the state of everything, and why."""

from collections.abc import Sequence
from pathlib import Path

from ...warehouse.catalogue.build import is_damaged
from ...warehouse.products.reports import latest_is_damaged, latest_report
from ...warehouse.store.damage import Damage, find_damage
from ...warehouse.store.ledger import Ledger
from ...warehouse.store.proposals import drop_unfounded_proposals, proposals
from ...warehouse.store.spares import DamageError
from ..product import Status
from ..settings.plan import Plan
from ..targets import each_population
from ..validation.gate import readiness
from .publication import statuses
from .retirement import mark_retired, marked_statuses
from .steps import assess, publication_steps, result_steps, source_steps


def ready_targets(ledger: Ledger, plan: Plan) -> list[str]:
    """The plan's populations whose newest data have passed and are published."""
    return list(
        filter(
            readiness(ledger, plan), (key["population"] for key in each_population(ledger, plan))
        )
    )


def damage_status(damage: Damage) -> Status:
    keys = damage.artefact.keys if damage.artefact else {}
    item = keys.get("model") or (damage.artefact.kind if damage.artefact else damage.path.name)
    reason = f"{damage} The next run, or `farr repair`, mends it or says what to restore."
    return Status(keys.get("population", ""), item, "damaged", reason)


def _damage(ledger: Ledger) -> list[Status]:
    home = ledger.home
    copies = {home.catalogue: is_damaged(home), latest_report(home): latest_is_damaged(ledger)}
    lost = [Damage(p, "damaged" if p.exists() else "missing") for p, bad in copies.items() if bad]
    return [damage_status(damage) for damage in find_damage(ledger) + lost]


def survey(
    ledger: Ledger, plan: Plan | None, arrivals: Sequence[Path] = (), drop: Path | None = None
) -> list[Status]:
    """A row for each damaged file, the data and each forecast, and all else that is not current."""
    damaged = _damage(ledger)
    try:
        found = _survey(ledger, plan, arrivals, drop or ledger.home.drop)
    except DamageError:
        if not damaged:
            raise
        return damaged
    hit = {(status.population, status.item) for status in damaged}
    return damaged + [status for status in found if (status.population, status.item) not in hit]


def _survey(
    stored: Ledger, plan: Plan | None, arrivals: Sequence[Path], drop: Path
) -> list[Status]:
    """Without a plan, results are judged by their own records."""
    ledger, steps = stored.draft(), result_steps()
    if plan:
        mark_retired(ledger, plan, plan)
        drop_unfounded_proposals(ledger)
    else:
        steps = [step for step in steps if step.products[0].source]
    rows = {(s.population, s.item): s for s in (*statuses(ledger), *marked_statuses(ledger))}
    for status in assess(ledger, plan or Plan(), steps):
        if (key := (status.population, status.item)) in rows or status.state != "current":
            rows[key] = status
    for owner in proposals(stored).keys() - proposals(ledger).keys():
        rows[owner] = Status(
            *owner, "stale", "The settings do not ask for its candidate, so a run withdraws that."
        )
    if any(stored.is_retired(name) and not ledger.is_retired(name) for name in stored.record.marks):
        reason = "The settings ask again for results that are marked as retired."
        rows["", "retired"] = Status("", "retired", "stale", reason)
    around = [*source_steps(plan := plan or Plan(), arrivals, drop), *publication_steps()]
    waiting = [status for status in assess(stored, plan, around) if status.state != "current"]
    return waiting + sorted(rows.values(), key=lambda status: status.population)
