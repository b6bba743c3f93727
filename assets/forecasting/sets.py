"""Simulate scenario sets, and regenerate those whose paths are not stored."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl

from ...models.axes import SEXES
from ...models.errors import FarrError
from ...models.forecasting.equivalent_rate import equivalent_long_term_rates
from ...models.forecasting.forecaster import Forecaster
from ...models.forecasting.runaway import e0_quantiles, forecast_warnings
from ...models.forecasting.scenarios import Scenarios
from ...warehouse.products.fits import load_forecaster
from ...warehouse.products.official import centring_figures
from ...warehouse.products.parts import nation_spec, published_set
from ...warehouse.products.sets import PATH_FILE, fit_of, read_stored_paths, set_spec, sibling
from ...warehouse.products.specs import PartFitSpec, SetSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ...warehouse.store.path_file import round_as_stored, write_paths
from .fits import ensure_fit, one_thread
from .likeness import likeness, sample_of
from .parts import part_scenarios

# A run's steps ask for the same paths in turn. Only the last set is kept, since each is large.
_last_paths: dict[str, Scenarios] = {}


@lru_cache(maxsize=1)
def _kept_for_parts(nation: Artefact) -> Scenarios:
    return load_scenarios(nation)


def _nation_scenarios(ledger: Ledger, part: SetSpec) -> Scenarios:
    spec = nation_spec(part)
    assert spec is not None
    return _kept_for_parts(published_set(ledger, spec) or ensure_set(ledger, spec))


def simulate(home: Home, forecaster: Forecaster, spec: SetSpec) -> tuple[Scenarios, str]:
    """The set's paths and their digest. They are rounded as stored, so all tables agree."""
    _last_paths.clear()
    with one_thread():
        if isinstance(spec.fit, PartFitSpec):
            ledger = Ledger.read(home)
            scenarios = part_scenarios(ledger, spec.fit, _nation_scenarios(ledger, spec))
        else:
            official = centring_figures(home, spec)
            scenarios = forecaster.simulate(
                spec.horizon, spec.paths, spec.fit.seed, spec.assumptions, official=official
            )
    return replace(scenarios, model=spec.fit.model), round_as_stored(scenarios.mx)


def _tail_frame(scenarios: Scenarios) -> pl.DataFrame:
    path, sex, age = np.indices(scenarios.path_tails.shape, dtype=np.int32).reshape(3, -1)
    improvement = scenarios.path_tails.astype(np.float32).ravel()
    sexes = pl.Series(SEXES).gather(sex)
    frame = pl.DataFrame({"path": path + 1, "sex": sexes, "age": age, "improvement": improvement})
    return frame.drop_nans("improvement")


def ensure_set(ledger: Ledger, spec: SetSpec) -> Artefact:
    scenario_set = spec.artefact(ledger)
    if scenario_set.exists():
        return scenario_set
    fit = ensure_fit(ledger, spec.fit)
    forecaster = load_forecaster(fit)
    scenarios, digest = simulate(ledger.home, forecaster, spec)
    e0 = e0_quantiles(scenarios)
    warnings = forecast_warnings(forecaster, e0, scenarios.years)
    if isinstance(spec.fit, PartFitSpec):
        warnings += [d.complaint for d in forecaster.fit.report.diagnostics if not d.passed]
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
            "sample": sample_of(scenarios),
            "tail_improvement": scenarios.tail_improvement.tolist(),
            "first_age": scenarios.coverage.first_age,
            "median_e0": e0[1].T.round(4).tolist(),
            "long_term_rates": equivalent_long_term_rates(scenarios),
            "warnings": warnings,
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
        if (verdict := likeness(scenario_set, scenarios, found)).kind == "different":
            raise FarrError(
                f"Set {scenario_set.id} does not regenerate from its fit: {verdict.cause}. Run "
                "`farr repair`. To make the set anew, run with another --seed."
            )
    _last_paths[digest] = scenarios
    return scenarios
