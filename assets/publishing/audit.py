"""Check that what was published is still whole, and follows from its recorded data."""

from dataclasses import dataclass

from ...models.errors import FarrError
from ...models.forecasting.forecaster import Forecaster
from ...warehouse.products.fits import load_forecaster
from ...warehouse.products.sets import find_set, fit_of, set_spec
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.damage import artefact_damage
from ...warehouse.store.environment import environment_change
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import fit_anew
from ..forecasting.likeness import Likeness, likeness
from ..forecasting.sets import simulate
from ..forecasting.versions import made_by_other_code

_THE_SAME = ("exact", "rounding")


@dataclass(frozen=True)
class Verdict:
    subject: str
    passed: bool
    detail: str


def select(ledger: Ledger, name: str | None) -> list[Artefact]:
    """The artefacts of a pin, of one set, or of all that is published now."""
    if name is not None and name not in ledger.record.pins:
        if not any(s.id.startswith(name) for s in ledger.published("set")):
            ledger.pinned(name)
        scenario_set = find_set(ledger, name)
        made = [a for a in ledger.everything() if a.keys.get("set_id") == scenario_set.id]
        return [fit_of(scenario_set), *made]
    current = (ledger.pinned(name) if name else ledger).record.current
    return [ledger.artefact(path) for path in sorted(set(current.values()))]


def check_files(artefacts: list[Artefact]) -> Verdict:
    """Compare every file with the checksum taken when it was written."""
    if damage := list(artefact_damage(artefacts, thorough=True)):
        return Verdict("files", False, " ".join([*map(str, damage), "Run `farr repair`."]))
    return Verdict(
        "files", True, f"{sum(len(a.facts['files']) for a in artefacts)} checksums match"
    )


def regenerate(ledger: Ledger, scenario_set: Artefact, *, refit: bool = True) -> Verdict:
    """Simulate the set again, from its data or from its stored fit, and compare every rate."""
    spec, keys = set_spec(scenario_set), scenario_set.keys
    subject = f"{keys['population']} {keys['model']} {keys['scenario']} {scenario_set.id}"

    # A part's paths follow from its nation's, which are refitted when their own set is checked.
    refit = refit and not isinstance(spec.fit, PartFitSpec)

    def compared(forecaster: Forecaster) -> Likeness:
        return likeness(scenario_set, *simulate(ledger.home, forecaster, spec))

    def passed(found: Likeness, note: str = "") -> Verdict:
        how = "exactly" if found.kind == "exact" else f"to within rounding ({found.cause})"
        return Verdict(subject, True, f"{spec.paths} paths regenerate {how}{note}")

    changed = made_by_other_code(scenario_set) or environment_change(
        scenario_set.facts.get("environment")
    )
    found = None
    try:
        if refit and (found := compared(fit_anew(ledger, spec.fit)[0])).kind in _THE_SAME:
            return passed(found)
    except FarrError:
        if not changed:
            raise
    # Other code may fit differently, which says nothing against a set that its own fit gives.
    if changed or found is None:
        found = compared(load_forecaster(fit_of(scenario_set)))
        if found.kind in _THE_SAME:
            return passed(
                found, f" from the stored fit; a new fit differs, since {changed}" * refit
            )
    like = " as other draws from one distribution would" * (found.kind == "other draws")
    return Verdict(subject, False, f"the regenerated paths differ{like}; {found.cause}")
