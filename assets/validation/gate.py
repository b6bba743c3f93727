"""Put a population's newest data through the quality gate, and tell where they stand."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ...models.errors import FarrError, InputError
from ...warehouse.products.observations import why_held_back
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ..product import DUE, Status
from ..settings.parts import find_parts
from ..settings.plan import Plan
from ..targets import every_population
from .life_tables import data_are_current, publish_life_tables
from .own_suites import apply_own_suites, awaits_own_suites, suites_version
from .summed_nations import publish_sum, summed_nations, wanted_sum, why_counted_twice
from .verdicts import current_verdict, deserves_another_look, ensure_checked

RUNNERS: list[Callable[..., Any]] = []
"""The command line may put here a way to run a function, with its arguments, in another process."""


def _why_unjudged(ledger: Ledger, code: str) -> str:
    checked, counts = ledger.get("checked", code), ledger.get("candidate", code)
    if (
        not (checked and counts)
        or checked.facts["content"] != counts.facts["populations"][code]["content"]
    ):
        return "New data are waiting to be validated."
    if current_verdict(ledger, code) is None:
        return "Its weekly deaths, or the code of the quality gate, have changed."
    return "Its life tables are still to be made, or their code has changed."


def _nation_status(ledger: Ledger, plan: Plan, code: str) -> Status | None:
    """What keeps a nation from its own validation."""
    status = partial(Status, code, "data")
    try:
        members = [part for part, of in find_parts(plan.parts, ledger).items() if of.nation == code]
        if reason := why_counted_twice(ledger, plan, code):
            return status("held back", reason)
        if code not in summed_nations(ledger, plan):
            return None
        if any(data_status(ledger, plan, part).state == "stale" for part in members):
            return status("stale", "It is the sum of parts that are waiting to be validated.")
        if ledger.get("candidate", code) != wanted_sum(ledger, plan, code):
            return status("stale", "Its parts are still to be summed.", DUE)
    except FarrError as error:
        return status("held back", str(error))
    return None


def data_status(ledger: Ledger, plan: Plan | None, code: str) -> Status:
    """Without a plan, the data are judged under the waivers and suites that they had."""
    if plan and code in plan.nations and (hindered := _nation_status(ledger, plan, code)):
        return hindered
    status, checked = partial(Status, code, "data"), ledger.get("checked", code)
    if checked is None or not data_are_current(ledger, code):
        return status("stale", _why_unjudged(ledger, code), DUE)
    if plan and deserves_another_look(checked, plan.waive.get(code, ())):
        return status("stale", "Its waivers have changed.", DUE)
    if plan and awaits_own_suites(checked, suites_version(plan.suites)):
        return status("stale", "Your own suites have changed.", DUE)
    if not checked.facts["passed"]:
        return status("held back", why_held_back(checked))
    years = f"{checked.facts['first_year']}-{checked.facts['last_year']}"
    label = "Synthetic, " if checked.facts["synthetic"] else ""
    if provisional := checked.facts.get("provisional"):
        years += f" (provisional from {min(provisional)})"
    return status("current", f"{label}{years}, release {checked.keys['release_id']}")


def readiness(ledger: Ledger, plan: Plan) -> Callable[[str], bool]:
    """Whether a population's newest data are published, and so are those of its nation."""
    known = {key["population"] for key in every_population(ledger, plan)}

    @cache
    def is_ready(code: str) -> bool:
        try:
            parts = find_parts(plan.parts, ledger).get(code)
        except FarrError:  # the pool would be wrong
            return False
        is_current = code in known and data_status(ledger, plan, code).state == "current"
        return is_current and (parts is None or is_ready(parts.nation))

    return is_ready


def check_population(ledger: Ledger, plan: Plan, code: str) -> Artefact:
    from ...quality.validation import validate

    if code in plan.nations and (hindered := _nation_status(ledger, plan, code)):
        if hindered.task is None:
            raise InputError(hindered.reason)
        publish_sum(ledger, plan, code)
        ledger = Ledger.read(ledger.home)
    validator = partial(RUNNERS[0], validate) if RUNNERS else validate
    checked = ensure_checked(ledger, code, validator, plan.waive.get(code, ()))
    judged = apply_own_suites(checked, plan.suites)
    if judged.facts["passed"] and not checked.facts["passed"]:
        # Weekly deaths may have come while an own suite held the data back.
        return check_population(Ledger.read(ledger.home), plan, code)
    return judged


def validate_all(home: Home, plan: Plan) -> None:
    """A model that borrows must not see half of a release, even when it is launched by hand."""
    with home.lock("validation"):
        for code in (key["population"] for key in every_population(Ledger.read(home), plan)):
            is_due = data_status(ledger := Ledger.read(home), plan, code).task
            if is_due and check_population(ledger, plan, code).facts["passed"]:
                publish_life_tables(Ledger.read(home), code)
