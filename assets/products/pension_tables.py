"""The tables of a forecast, which are published in one write with its fit and its paths."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from ...models.errors import FarrError
from ...warehouse.products.approvals import sign_off_note
from ...warehouse.products.sets import find_set, set_spec
from ...warehouse.products.specs import PartFitSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import BASE, Ledger, slot
from ...warehouse.store.proposals import PROPOSED, as_if_approved
from ..forecasting.pension_tables import (
    ForecastPlan,
    is_published,
    make_tables,
    publish_forecast,
    waits_for_approval,
)
from ..forecasting.problems import noting_failure
from ..forecasting.versions import set_version, why_stale
from ..product import DUE, NOT_RUN, Event, Key, Made, Product, Status
from ..settings.plan import Plan
from ..targets import each_forecast

# asset: description, and the kind and file of the artefact that holds it
_TABLES = {
    "forecast_qx": ("Death probabilities, with intervals", "tables", "qx"),
    "forecast_ex": ("Period and cohort life expectancy, with intervals", "tables", "ex"),
    "annuities": ("Annuity values on both bases, with intervals", "annuities", "annuities"),
}
SIGN_OFF = "sign-off"
_AT_65_EVERY_25_YEARS = (pl.col("age") == 65) & ((pl.col("year") - pl.col("year").min()) % 25 == 0)


def forecast_status(ledger: Ledger, code: str, model: str, wanted: ForecastPlan | None) -> Status:
    """Of the ledger as if approved. With nothing wanted, a forecast is judged by its own record."""
    scenario_set = ledger.get("set", code, model, BASE)
    if problem := ledger.record.problems.get(slot("set", code, model, BASE)):
        still = f" Set {scenario_set.id} stays published." if scenario_set else ""
        return Status(code, model, "withheld", problem + still)
    if scenario_set is None:
        return Status(code, model, "missing", NOT_RUN)
    if wanted is None or not is_published(ledger, wanted):
        reason = why_stale(ledger, scenario_set)
        if reason or wanted:
            return Status(
                code, model, "stale", reason or "The settings file asks for other settings."
            )
    if ledger.under(PROPOSED, code, model):
        return Status(code, model, "candidate", f"Set {scenario_set.id} waits for `farr approve`.")
    facts = scenario_set.facts
    notes = [f"Set {scenario_set.id}, from {facts['origin']}.", *facts["warnings"]]
    return Status(code, model, "current", " ".join(notes))


def _nation(plan: Plan, ledger: Ledger, forecast: ForecastPlan) -> ForecastPlan | None:
    part = forecast.base.fit
    return (
        plan.forecast(ledger, part.nation.population, part.model)
        if isinstance(part, PartFitSpec)
        else None
    )


def _judge(ledger: Ledger, plan: Plan, key: Key) -> Status:
    code, model, approved = key["population"], key["model"], as_if_approved(ledger)
    try:
        wanted = plan.forecast(approved, code, model)
        status = forecast_status(approved, code, model, wanted)
    except FarrError as error:  # its run fails too, which shows that on its partition
        return Status(code, model, "withheld", str(error), DUE)
    if status.state == "candidate" and not waits_for_approval(ledger, wanted):
        return Status(code, model, "stale", "It needs no approval now, so a run publishes it.", DUE)
    if status.state in ("current", "candidate"):
        return status
    if (nation := _nation(plan, approved, wanted)) and not is_published(approved, nation):
        if slot("set", *nation.owner, BASE) in ledger.record.problems:
            return Status(
                code, model, "withheld", f"{code}: its nation {nation.owner[0]} is withheld."
            )
        return replace(status, state="stale")
    return replace(status, task=DUE)


def _publish(ledger: Ledger, plan: Plan, forecast: ForecastPlan) -> dict[str, Artefact]:
    """A part that is launched by hand brings its nation with it."""
    if (nation := _nation(plan, ledger, forecast)) and not is_published(
        as_if_approved(ledger), nation
    ):
        _publish(ledger, plan, nation)
    return publish_forecast(ledger, forecast)


def _run(ledger: Ledger, plan: Plan, key: Key) -> Iterator[Event]:
    with noting_failure(ledger.home, **key):
        slots = _publish(ledger, plan, plan.forecast(ledger, *key.values()))
    note = sign_off_note(Ledger.read(ledger.home), *key.values())
    signed = {SIGN_OFF: note} if note else {}
    for name, (_, kind, file) in _TABLES.items():
        made = [artefact for artefact in slots.values() if artefact.kind == kind]
        frame = made[0].read(file)
        about = {
            "dagster/partition_row_count": len(frame),
            "at 65": frame.filter(_AT_65_EVERY_25_YEARS),
        }
        yield Made(name, content_id([artefact.path for artefact in made]), signed | about)


def published_rates(ledger: Ledger, set_id: str) -> list[float]:
    """Every interest rate at which the set's annuities were published or proposed."""
    return [
        float(name.rpartition("/")[2])
        for name, held in ledger.record.history.items()
        if any(path.startswith("annuities/") and f"/set_id={set_id}/" in path for path in held)
    ]


def _remake(_: Ledger, tables: Artefact) -> None:
    ledger, set_id = Ledger.read(tables.home), tables.keys["set_id"]
    scenario_set, age = find_set(ledger, set_id), int(tables.keys.get("today", Plan().pension_age))
    for rate in published_rates(ledger, set_id):
        make_tables(
            scenario_set, ForecastPlan((set_spec(scenario_set),), (rate,), age, False, False, False)
        )


PRODUCT = Product(
    name="pension_tables",
    description="The tables are published together with the set that they summarise.",
    assets={name: description for name, (description, *_) in _TABLES.items()},
    group="pensions",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("scenario_sets",),
    settings=("interest", "pension_age"),
    settings_asset="valuation_settings",
    views=tuple(_TABLES),
    targets=each_forecast,
    judge=_judge,
    run=_run,
    remakes=dict.fromkeys(("tables", "annuities", "pension_ages"), _remake),
    slots=("tables", "annuities", "pension_ages"),
    version=set_version,
    tools=("duckdb",),
)
