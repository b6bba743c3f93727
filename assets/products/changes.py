"""Why a forecast moved: the change between two scenario sets, split into its causes."""

import polars as pl

from ...models.errors import FarrError
from ...models.pensions.attribution import Specification, explain_change
from ...warehouse.products.official import centring_figures
from ...warehouse.products.sets import movement_since, previous_set, set_spec, sibling
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, slot
from ...warehouse.store.proposals import publish_beside
from ..forecasting.fits import one_thread
from ..forecasting.pension_tables import ForecastPlan
from ..forecasting.versions import made_by_other_code, recipe_version


def specification(ledger: Ledger, scenario_set: Artefact) -> Specification:
    spec = set_spec(scenario_set)
    target, others = spec.fit.load(ledger)
    model, settings = spec.fit.resolve()
    return Specification(
        model=model.name,
        target=target,
        others=others,
        settings=settings.model_dump(),
        assumptions=spec.assumptions,
        first_year=spec.fit.first_year,
        last_year=spec.fit.last_year,
        paths=spec.paths,
        horizon=spec.horizon,
        seed=spec.fit.seed,
        official=centring_figures(ledger.home, spec),
    )


def explain_sets(
    ledger: Ledger,
    old: Artefact,
    new: Artefact,
    interest: float,
    year: int | None = None,
    age: int = 65,
) -> pl.DataFrame:
    with one_thread():
        before, after = specification(ledger, old), specification(ledger, new)
        parts = explain_change(before, after, interest, year=year, age=age)
    return parts.with_columns(
        old_set_id=pl.lit(old.id),
        old_release_id=pl.lit(old.facts["release_id"]),
        release_id=pl.lit(new.facts["release_id"]),
    )


def _pending(ledger: Ledger, forecast: ForecastPlan) -> tuple[Artefact, Artefact, Artefact] | None:
    """The old set, the new one and their change, where a run is to explain it."""
    new = ledger.get("set", *forecast.owner, forecast.base.scenario)
    old = new and forecast.explain and previous_set(ledger, new)
    if not (new and old) or movement_since(old, new) is None:
        return None
    # Several refits by sampling would outlast the run; `farr explain` does them on request.
    if any(set_spec(s).fit.settings.get("method") == "nuts" for s in (old, new)):
        return None
    # A refit by this code would not give the figure that other code published.
    if made_by_other_code(old):
        return None
    change_id = content_id(recipe_version("changes"), old.id, forecast.interest[0])
    return old, new, sibling(new, "change", change_id=change_id)


def change_is_published(ledger: Ledger, forecast: ForecastPlan) -> bool:
    pending = _pending(ledger, forecast)
    return pending is None or ledger.get("change", *forecast.owner) == pending[2]


def publish_change(ledger: Ledger, forecast: ForecastPlan) -> Artefact | None:
    if (pending := _pending(ledger, forecast)) is None:
        return None
    old, new, change = pending
    if not change.exists():
        with change.create() as draft:
            try:
                draft.write("change", explain_sets(ledger, old, new, forecast.interest[0]))
            except FarrError as error:
                # The old settings may not fit the new data. That is no fault of the new forecast.
                draft.facts = {"unexplained": str(error)}
    publish_beside(ledger.home, forecast.owner, {slot("change", *forecast.owner): change})
    return change
