"""Fit a nation's parts once for all of them, and lay each over the nation's paths."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from ...models.axes import Array
from ...models.forecasting.scenarios import Scenarios
from ...models.parts.division import Division, fit_division
from ...models.parts.fit import part_forecaster
from ...warehouse.products.fits import FIT_FILE, diagnostic_frame, load_forecaster, parameter_frame
from ...warehouse.products.frames import cell_frame
from ...warehouse.products.observations import find_data
from ...warehouse.products.parts import published_division
from ...warehouse.products.specs import DivisionSpec, PartFitSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.fit_file import load_fit, save_fit
from ...warehouse.store.ledger import Ledger

_BALANCE_FILE = "balance.npy"


def parts_frame(division: Division) -> pl.DataFrame:
    """Each part's weights and its ratio to the rates of all parts, as in the view `parts`."""
    frames = []
    for part, weight in zip(division.parts, division.weights, strict=True):
        mean, spread = division.log_ratios(part)
        ratio, lower, upper = (np.exp(mean + z * spread) for z in (0, -1.96, 1.96))
        columns = {"weight": weight, "ratio": ratio, "ratio_lower": lower, "ratio_upper": upper}
        frame = cell_frame(np.array(division.years[1:]), "weight_year", **columns)
        frames.append(frame.select(pl.lit(part).alias("population"), pl.all()))
    return pl.concat(frames).drop_nulls().with_columns(nation=pl.lit(division.nation))


def ensure_division(ledger: Ledger, spec: DivisionSpec) -> Artefact:
    stored = published_division(ledger, spec) or spec.artefact(ledger)
    if stored.exists():
        return stored
    with ledger.home.lock("parts"):  # the parts' runs all ask at once
        if not stored.exists():
            nation, parts = spec.load(ledger)
            with threadpool_limits(1):
                division = fit_division(
                    nation,
                    [parts[code] for code in sorted(parts)],
                    origin=min(nation.last_year, spec.last_year or nation.last_year),
                    first_year=spec.first_year,
                    shock_years=spec.shock_years,
                )
            with stored.create() as draft:
                save_fit(division, draft.folder / FIT_FILE)
                draft.write("parts", parts_frame(division))
                draft.facts = {"spec": spec.model_dump(mode="json"), "members": sorted(parts)}
    return stored


@lru_cache(maxsize=2)
def load_division(stored: Artefact) -> Division:
    return load_fit(stored.file(FIT_FILE))


def store_part_fit(ledger: Ledger, spec: PartFitSpec, nation_fit: Artefact) -> None:
    stored = ensure_division(ledger, spec.division)
    division = load_division(stored)
    forecaster = part_forecaster(division, spec.population, load_forecaster(nation_fit))
    report = forecaster.fit.report
    data = find_data(ledger, spec.population, spec.data[spec.population])
    with spec.artefact(ledger).create() as draft:
        save_fit(forecaster, draft.folder / FIT_FILE)
        draft.write("parameters", parameter_frame(report))
        draft.write("diagnostics", diagnostic_frame(report))
        draft.facts = {
            "spec": spec.model_dump(mode="json"),
            "release_id": data.keys["release_id"],
            "synthetic": data.facts["synthetic"],
            "first_year": max(division.years[0], data.facts["first_year"]),
            "fitted_years": list(division.years),
            "origin": division.origin,
            "method": report.method,
            "failures": [],
        }


@dataclass(frozen=True)
class _Balance:
    division: Artefact
    horizon: int
    paths: int
    seed: int


@lru_cache(maxsize=1)
def _balance(wanted: _Balance) -> Array:
    """It takes a pass over all parts, so it is stored. Pruning may remove it at any time."""
    home, sizes = wanted.division.home, (wanted.horizon, wanted.paths, wanted.seed)
    stored = Artefact.named(home, "balance", **wanted.division.keys, balance_id=content_id(sizes))
    with home.lock("parts"):
        if not stored.exists():
            with stored.create() as draft:
                np.save(
                    draft.folder / _BALANCE_FILE, load_division(wanted.division).balance(*sizes)
                )
        return np.load(stored.file(_BALANCE_FILE))


def part_scenarios(ledger: Ledger, spec: PartFitSpec, nation: Scenarios) -> Scenarios:
    stored = ensure_division(ledger, spec.division)
    balance = _balance(_Balance(stored, len(nation.years), nation.paths, spec.seed))
    return load_division(stored).scenarios(spec.population, nation, spec.seed, balance)
