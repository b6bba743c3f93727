"""What a part's paths were made from, found by recipe, since earlier formats had other ids."""

from ..store.artefact import Artefact
from ..store.ledger import Ledger
from .sets import set_spec
from .specs import DivisionSpec, PartFitSpec, SetSpec


def nation_spec(spec: SetSpec) -> SetSpec | None:
    """The set on top of which a part's set is simulated. None if it is no part's."""
    if not isinstance(spec.fit, PartFitSpec):
        return None
    return spec.model_copy(update={"fit": spec.fit.nation})


def published_set(ledger: Ledger, spec: SetSpec) -> Artefact | None:
    held = ledger.published("set", spec.fit.population, spec.fit.model, spec.scenario)
    return next((s for s in reversed(held) if s.exists() and set_spec(s) == spec), None)


def published_division(ledger: Ledger, spec: DivisionSpec) -> Artefact | None:
    held = (
        stored for stored in reversed(ledger.published("division", spec.name)) if stored.exists()
    )
    return next((d for d in held if DivisionSpec.model_validate(d.facts["spec"]) == spec), None)


def nations_sets(ledger: Ledger, sets: list[Artefact]) -> list[Artefact]:
    """The sets that these need in order to regenerate."""
    specs = (nation_spec(set_spec(s)) for s in sets if "nation" in s.facts["spec"]["fit"])
    distinct = {spec.id: spec for spec in specs if spec}
    found = [s for spec in distinct.values() if (s := published_set(ledger, spec))]
    return found + nations_sets(ledger, found) if found else []


def parts_in_use(ledger: Ledger) -> set[str]:
    """The populations that have been forecast as parts."""
    divisions = (
        d for d in ledger.under("division") if not ledger.is_retired("division", d.keys["division"])
    )
    return {code for division in divisions for code in division.facts["members"]}
