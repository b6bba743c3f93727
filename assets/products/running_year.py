"""The year in progress, from weekly deaths and a population's headline forecast."""

from ...models.errors import InputError
from ...models.weekly.running import SCHEMA, running_estimate
from ...warehouse.products.observations import load_mortality
from ...warehouse.products.weekly import load_series, own_series
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, publish, slot
from ..forecasting.fits import one_thread
from ..forecasting.sets import load_scenarios
from ..forecasting.versions import recipe_version


def _inputs(ledger: Ledger, code: str) -> tuple[Artefact, Artefact, list[Artefact]] | None:
    series = list(own_series(ledger, code).values())
    data, headline = ledger.get("data", code), ledger.get("headline", code)
    if not (data and headline and series and all(series)):
        return None
    return data, headline, [stored for stored in series if stored]


def wanted_running_year(ledger: Ledger, code: str) -> Artefact | None:
    """None for a population without both weekly deaths and a forecast."""
    if (inputs := _inputs(ledger, code)) is None:
        return None
    data, headline, series = inputs
    made_from = (data.facts["digest"], [stored.id for stored in series])
    running_id = content_id(made_from, recipe_version("running_year"))
    return Artefact.named(ledger.home, "running", **headline.keys, running_id=running_id)


def publish_running_year(ledger: Ledger, code: str) -> Artefact | None:
    stored, inputs, name = (
        wanted_running_year(ledger, code),
        _inputs(ledger, code),
        slot("running", code),
    )
    if stored is None or inputs is None:
        publish(ledger.home, {}, replacing=(name,))
        return None
    if not stored.exists():
        data, headline, series = inputs
        with stored.create() as draft, one_thread():
            try:
                rows = running_estimate(
                    load_mortality(data), list(map(load_series, series)), load_scenarios(headline)
                )
            except InputError as error:
                rows, draft.facts = SCHEMA.to_frame(), {"unusable": f"{code}: {error}."}
            draft.write("running", rows)
    publish(ledger.home, {name: stored})
    return stored
