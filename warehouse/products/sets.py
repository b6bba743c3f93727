"""Scenario sets: their record, and their paths where those are stored."""

import numpy as np
import polars as pl

from ...models.axes import SEXES
from ...models.errors import FarrError, InputError
from ...models.forecasting.forecaster import Forecaster
from ...models.forecasting.runaway import e0_quantiles, implausibilities, movement, sex_crossover
from ...models.forecasting.scenarios import Scenarios
from ..store.artefact import Artefact
from ..store.home import FARR_VERSION, Home
from ..store.ledger import Ledger
from ..store.path_file import read_paths, round_as_stored, write_paths
from .fits import ensure_fit, load_forecaster, one_thread
from .official import centring_figures
from .specs import BASE, SetSpec

PATH_FILE = "paths.parquet"

# A run's steps ask for the same paths in turn. Only the last set is kept, since each is large.
_last_paths: dict[str, Scenarios] = {}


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


def simulate(home: Home, forecaster: Forecaster, spec: SetSpec) -> tuple[Scenarios, str]:
    """The set's paths and their digest. They are rounded as stored, so all tables agree."""
    _last_paths.clear()
    official = centring_figures(home, spec)
    with one_thread():
        scenarios = forecaster.simulate(
            spec.horizon, spec.paths, spec.fit.seed, spec.assumptions, official=official
        )
    return scenarios, round_as_stored(scenarios.mx)


def _tail_frame(scenarios: Scenarios) -> pl.DataFrame:
    path, sex, age = np.indices(scenarios.path_tails.shape, dtype=np.int32).reshape(3, -1)
    improvement = scenarios.path_tails.astype(np.float32).ravel()
    sexes = pl.Series(SEXES).gather(sex)
    return pl.DataFrame({"path": path + 1, "sex": sexes, "age": age, "improvement": improvement})


def ensure_set(ledger: Ledger, spec: SetSpec) -> Artefact:
    scenario_set = spec.artefact(ledger)
    if scenario_set.exists():
        return scenario_set
    fit = ensure_fit(ledger, spec.fit)
    forecaster = load_forecaster(fit)
    scenarios, digest = simulate(ledger.home, forecaster, spec)
    e0 = e0_quantiles(scenarios)
    outlook = (e0, scenarios.years, np.exp(forecaster.origin_log_mx))
    with scenario_set.create() as draft:
        if scenarios.path_models:
            members = pl.DataFrame({"member": scenarios.path_models})
            draft.write("path_models", members.with_row_index("path", offset=1))
        inherited = ("release_id", "synthetic", "first_year", "origin", "method")
        draft.facts = {
            **{fact: fit.facts[fact] for fact in inherited},
            "spec": spec.model_dump(mode="json"),
            "fit_id": fit.id,
            "digest": digest,
            "tail_improvement": scenarios.tail_improvement.tolist(),
            "median_e0": e0[1].T.round(4).tolist(),
            "warnings": implausibilities(*outlook) + sex_crossover(*outlook),
        }
    _last_paths[digest] = scenarios
    return scenario_set


def ensure_paths(scenario_set: Artefact) -> Artefact:
    paths = sibling(scenario_set, "paths")
    if not paths.exists():
        scenarios = load_scenarios(scenario_set)
        with paths.create() as draft:
            write_paths(scenarios.mx, scenarios.years, draft.folder / PATH_FILE)
            draft.write("tails", _tail_frame(scenarios))
    return paths


def read_stored_paths(scenario_set: Artefact) -> Scenarios:
    spec, keys = scenario_set.facts["spec"], scenario_set.keys
    mixed = scenario_set.has("path_models")
    return Scenarios(
        keys["population"],
        keys["model"],
        scenario_set.facts["origin"] + 1 + np.arange(spec["horizon"]),
        read_paths(
            sibling(scenario_set, "paths").folder / PATH_FILE, spec["paths"], spec["horizon"]
        ),
        np.array(scenario_set.facts["tail_improvement"]),
        tuple(scenario_set.read("path_models")["member"]) if mixed else (),
    )


def load_scenarios(scenario_set: Artefact) -> Scenarios:
    """The set's paths: read if they are stored, otherwise regenerated and checked."""
    digest = scenario_set.facts["digest"]
    known = _last_paths.get(digest)
    if known is not None and known.model == scenario_set.keys["model"]:
        return known
    _last_paths.clear()
    if sibling(scenario_set, "paths").exists():
        scenarios = read_stored_paths(scenario_set)
    else:
        forecaster = load_forecaster(fit_of(scenario_set))
        scenarios, found = simulate(scenario_set.home, forecaster, set_spec(scenario_set))
        if found != digest:
            raise FarrError(
                f"Set {scenario_set.id} does not regenerate exactly. It was made by Farr "
                f"{scenario_set.facts['version']} and this is {FARR_VERSION}; use the same "
                "version, libraries and kind of processor, or run with another --seed."
            )
    _last_paths[digest] = scenarios
    return scenarios


def previous_set(ledger: Ledger, scenario_set: Artefact) -> Artefact | None:
    """The set that this one replaces, or last replaced."""
    keys = scenario_set.keys
    held = ledger.published("set", keys["population"], keys["model"], keys["scenario"])
    return next((old for old in reversed(held) if old != scenario_set), None)


def movement_since(old: Artefact, new: Artefact) -> tuple[int, float] | None:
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
