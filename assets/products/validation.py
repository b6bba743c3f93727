"""Put a population's newest data through the quality gate."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...warehouse.products.life_tables import data_are_current, publish_life_tables
from ...warehouse.products.observations import ensure_checked
from ...warehouse.products.releases import candidates
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ..settings.plan import Plan
from .own_suites import apply_own_suites
from .summed_nations import publish_sum, summed_nations

RUNNERS: list[Callable[..., Any]] = []
"""The command line may put here a way to run a function, with its arguments, in another process."""


def check_population(ledger: Ledger, plan: Plan, code: str) -> Artefact:
    from ...quality.validation import validate

    if code in summed_nations(ledger, plan):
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
        ledger = Ledger.read(home)
        for code in candidates(ledger):
            waiting = not data_are_current(ledger, code)
            if waiting and check_population(Ledger.read(home), plan, code).facts["passed"]:
                publish_life_tables(Ledger.read(home), code)
