"""Official projections set against a forecast, and against what was later observed."""

from ...models.official.comparison import compare
from ...models.official.track_record import track_record
from ...warehouse.products.observations import load_mortality
from ...warehouse.products.official import official_figures
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.home import FARR_VERSION
from ...warehouse.store.ledger import Ledger, slot
from ...warehouse.store.proposals import publish_beside
from ..forecasting.pension_tables import ForecastPlan
from ..forecasting.sets import ensure_set, load_scenarios
from ..forecasting.versions import recipe_version


def _slots(ledger: Ledger, forecast: ForecastPlan) -> dict[str, Artefact]:
    population, official = forecast.base.fit.population, ledger.get("official")
    if official is None or population not in official.facts["populations"]:
        return {}
    figures = official.facts["populations"][population]["digest"]
    code = recipe_version("comparisons")
    comparison_id = content_id(code, figures, forecast.interest[0])
    record_id = content_id(FARR_VERSION, code, figures, forecast.base.fit.data[population])
    return {
        slot("comparison", *forecast.owner): Artefact.named(
            ledger.home, "comparison", **forecast.base.keys, comparison_id=comparison_id
        ),
        slot("track_record", population): Artefact.named(
            ledger.home, "track_record", population=population, record_id=record_id
        ),
    }


def comparison_is_published(ledger: Ledger, forecast: ForecastPlan) -> bool:
    return all(ledger.get(name) == artefact for name, artefact in _slots(ledger, forecast).items())


def publish_comparison(ledger: Ledger, forecast: ForecastPlan) -> Artefact | None:
    """None where no office projects this population."""
    slots, population = _slots(ledger, forecast), forecast.base.fit.population
    official, data = ledger.get("official"), ledger.get("data", population)
    if not (slots and official and data):
        return None
    comparison, record = slots.values()
    figures, observed = official_figures(official, population), load_mortality(data)
    if not comparison.exists():
        scenarios = load_scenarios(ensure_set(ledger, forecast.base))
        with comparison.create() as draft:
            draft.write("comparison", compare(scenarios, figures, observed, forecast.interest[0]))
    if not record.exists():
        with record.create() as draft:
            draft.write("track_record", track_record(figures, observed))
    publish_beside(ledger.home, forecast.owner, slots)
    return comparison
