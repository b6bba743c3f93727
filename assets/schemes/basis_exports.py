"""Export published forecasts as base tables and improvement scales."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...models.bases.projection import Projection
from ...warehouse.catalogue.connection import connect
from ...warehouse.exports.basis_files import write_basis_files
from ...warehouse.exports.export import Format, check_destination, file_stems
from ...warehouse.exports.selection import select_sets
from ...warehouse.store.home import Home
from ..settings.bases import BasisSettings
from .bases import LoadedBasis


def _projection(loaded: LoadedBasis, base_year: int | None) -> Projection:
    basis = loaded.basis
    assert basis.trend_uncertainty and basis.improvement and basis.improvement.first_year
    scenarios = basis.trend_uncertainty.scenarios
    past = basis.qx(np.arange(basis.improvement.first_year - 1, scenarios.years[0]))
    return Projection.of(scenarios, past, base_year)


def export_basis(
    destination: str | Path,
    *,
    home: str | Path = "farr-home",
    format: Format = "xlsx",
    populations: Sequence[str] | None = None,
    models: Sequence[str] | None = None,
    scenario: str = "base",
    base_year: int | None = None,
    pin: str | None = None,
) -> list[Path]:
    """Write each forecast's median as a base table, an improvement scale and q_x by year of birth.

    The base year is by default the forecast's first. The scale starts with the population's
    smoothed past, so that it also serves a standard table with an earlier base year.
    """
    folder = check_destination(destination, format)
    with connect(Home.open(Path(home)), pin or "main") as connection:
        sets = select_sets(connection, populations, models, scenario)
    choices = (
        BasisSettings(population=s.population, model=s.model, scenario=scenario, pin=pin)
        for s in sets
    )
    projections = [_projection(LoadedBasis(choice, Path(home)), base_year) for choice in choices]
    return [
        path
        for projection, chosen, stem in zip(projections, sets, file_stems(sets), strict=True)
        for path in write_basis_files(projection, chosen, folder / stem, format)
    ]
