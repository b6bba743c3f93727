"""What is current, stale or held back, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from ..warehouse.products.life_tables import data_are_current
from ..warehouse.products.observations import why_held_back
from ..warehouse.products.releases import candidates
from ..warehouse.products.sets import set_spec
from ..warehouse.products.specs import BASE, data_digests
from ..warehouse.store.artefact import Artefact
from ..warehouse.store.ledger import Ledger
from .recipes.pension_tables import Forecast, is_published
from .recipes.versions import made_by_other_code

State = Literal["current", "stale", "held back", "withheld", "missing"]


@dataclass(frozen=True)
class Status:
    population: str
    item: str
    """`data`, or the name of a model."""
    state: State
    reason: str


def _data_status(ledger: Ledger, code: str) -> Status:
    checked = ledger.get("checked", code)
    if checked is None or not data_are_current(ledger, code):
        return Status(code, "data", "stale", "A release is waiting to be validated.")
    if not checked.facts["passed"]:
        return Status(code, "data", "held back", why_held_back(checked))
    years = f"{checked.facts['first_year']}-{checked.facts['last_year']}"
    label = "Synthetic, " if checked.facts["synthetic"] else ""
    return Status(code, "data", "current", f"{label}{years}, release {checked.keys['release_id']}")


def _why_stale(ledger: Ledger, scenario_set: Artefact) -> str | None:
    fit = set_spec(scenario_set).fit
    pool = data_digests(ledger, fit.population, True)
    model, settings = fit.resolve()
    used = pool if model.borrows(settings) is True else fit.data
    if changed := [code for code in used if pool.get(code) != fit.data.get(code)]:
        return f"There are new data for {', '.join(changed)}."
    if change := made_by_other_code(scenario_set):
        return f"{change[0].upper()}{change[1:]}."
    return None


def _forecast_status(ledger: Ledger, code: str, model: str, wanted: Forecast | None) -> Status:
    scenario_set = ledger.get("set", code, model, BASE)
    if problem := ledger.record.problems.get(f"set/{code}/{model}/{BASE}"):
        still = f" Set {scenario_set.id} stays published." if scenario_set else ""
        return Status(code, model, "withheld", problem + still)
    if scenario_set is None:
        return Status(code, model, "missing", "The settings ask for it; run `farr run`.")
    if reason := _why_stale(ledger, scenario_set):
        return Status(code, model, "stale", reason)
    if wanted and not is_published(ledger, wanted):
        return Status(code, model, "stale", "The settings file asks for other settings.")
    facts = scenario_set.facts
    notes = [f"Set {scenario_set.id}, from {facts['origin']}.", *facts["warnings"]]
    return Status(code, model, "current", " ".join(notes))


def statuses(ledger: Ledger, forecasts: Sequence[Forecast] = ()) -> Iterator[Status]:
    """`forecasts` are those that the settings ask for."""
    wanted = {forecast.owner: forecast for forecast in forecasts}
    for code in candidates(ledger):
        yield _data_status(ledger, code)
        slots = (*ledger.record.current, *ledger.record.problems)
        models = {name.split("/")[2] for name in slots if name.startswith(f"set/{code}/")}
        models |= {model for population, model in wanted if population == code}
        for model in sorted(models):
            yield _forecast_status(ledger, code, model, wanted.get((code, model)))
