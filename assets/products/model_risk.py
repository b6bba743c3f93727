"""The sensitivities of a population's headline forecast, which the report's last page shows."""

from ...models.pensions.model_risk import OTHER_MODELS, forecast_sensitivities
from ...warehouse.products.sets import set_spec, sibling
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, slot
from ...warehouse.store.proposals import publish_beside
from ..forecasting.fits import one_thread
from ..forecasting.versions import fit_version, made_by_other_code, recipe_version
from .changes import specification


def headline_to_vary(ledger: Ledger, code: str) -> Artefact | None:
    """A part cannot be refitted alone, and this code's refits say nothing of another's forecast."""
    headline = ledger.get("headline", code)
    if headline is None or isinstance(set_spec(headline).fit, PartFitSpec):
        return None
    return None if made_by_other_code(headline) else headline


def sensitivity_slot(scenario_set: Artefact) -> str:
    return slot("sensitivity", scenario_set.keys["population"], scenario_set.keys["model"])


def wanted_sensitivities(scenario_set: Artefact, interest: float) -> Artefact:
    # The other models are looked up by name, so no import leads the digest to their code.
    others = [fit_version(name, {}) for name in OTHER_MODELS]
    made_by = content_id(recipe_version("model_risk"), others, interest)
    return sibling(scenario_set, "sensitivity", sensitivity_id=made_by)


def publish_sensitivities(ledger: Ledger, scenario_set: Artefact, interest: float) -> Artefact:
    stored = wanted_sensitivities(scenario_set, interest)
    if not stored.exists():
        with stored.create() as draft, one_thread():
            spec = specification(ledger, scenario_set)
            draft.write("sensitivities", forecast_sensitivities(spec, interest))
            draft.facts = {"interest": interest}
    owner = scenario_set.keys["population"], scenario_set.keys["model"]
    publish_beside(ledger.home, owner, {sensitivity_slot(scenario_set): stored})
    return stored
