"""Scenario sets: their record, and their paths where those are stored."""

import numpy as np

from ...models.errors import InputError
from ...models.forecasting.runaway import movement
from ...models.forecasting.scenarios import Scenarios
from ..store.artefact import Artefact
from ..store.ledger import Ledger
from ..store.path_file import read_paths
from .specs import BASE, SetSpec

PATH_FILE = "paths.parquet"


def set_spec(scenario_set: Artefact) -> SetSpec:
    return SetSpec.model_validate(scenario_set.facts["spec"])


def sibling(scenario_set: Artefact, kind: str, **keys: str) -> Artefact:
    """An artefact that is made from the set."""
    return Artefact.named(scenario_set.home, kind, **scenario_set.keys, **keys)


def fit_of(scenario_set: Artefact) -> Artefact:
    population, model = scenario_set.keys["population"], scenario_set.keys["model"]
    fit_id = scenario_set.facts["fit_id"]
    return Artefact.named(
        scenario_set.home, "fit", population=population, model=model, fit_id=fit_id
    )


def read_stored_paths(scenario_set: Artefact) -> Scenarios:
    spec, keys = scenario_set.facts["spec"], scenario_set.keys
    mixed = scenario_set.has("path_models")
    return Scenarios(
        keys["population"],
        keys["model"],
        scenario_set.facts["origin"] + 1 + np.arange(spec["horizon"]),
        read_paths(sibling(scenario_set, "paths").file(PATH_FILE), spec["paths"], spec["horizon"]),
        np.array(scenario_set.facts["tail_improvement"]),
        tuple(scenario_set.read("path_models")["member"]) if mixed else (),
    )


def previous_set(ledger: Ledger, scenario_set: Artefact) -> Artefact | None:
    """The set that this one replaces, or last replaced."""
    keys = scenario_set.keys
    held = ledger.published("set", keys["population"], keys["model"], keys["scenario"])
    return next((old for old in reversed(held) if old != scenario_set), None)


def movement_since(old: Artefact, new: Artefact) -> tuple[int, float] | None:
    if old.facts.get("first_age", 0) != new.facts.get("first_age", 0):
        return None
    old_e0, new_e0 = (
        dict(enumerate(np.array(s.facts["median_e0"]), s.facts["origin"] + 1)) for s in (old, new)
    )
    return movement(old_e0, new_e0)


def find_set(ledger: Ledger, set_id: str) -> Artefact:
    """Any set that was published, by its id or the start of it."""
    matches = [s for s in ledger.published("set") if set_id and s.id.startswith(set_id)]
    if len(matches) != 1:
        raise InputError(
            f"{len(matches)} scenario sets match {set_id!r}. "
            '`farr sql "FROM history.scenario_sets"` lists them.'
        )
    return matches[0]


def current_set(
    ledger: Ledger, population: str | None, model: str | None, scenario: str = BASE
) -> Artefact:
    """A published set: by default of the only population, and of its headline model."""
    sets = ledger.under("set")
    populations = sorted({s.keys["population"] for s in sets})
    if population is None and len(populations) == 1:
        population = populations[0]
    if population not in populations:
        problem = f"{population!r} has no forecast" if population else "Name the --population"
        raise InputError(
            f"{problem}. Those with a forecast are: {', '.join(populations) or 'none'}."
        )
    own = ledger.under("set", population)
    model = model or (ledger.get("headline", population) or own[0]).keys["model"]
    if found := ledger.get("set", population, model, scenario):
        return found
    known = ", ".join(f"{s.keys['model']} ({s.keys['scenario']})" for s in own)
    raise InputError(f"{population} has no forecast by {model!r} ({scenario}). It has: {known}.")
