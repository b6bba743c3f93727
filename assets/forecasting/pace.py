"""The parts of a stored set's pace."""

import polars as pl

from ...models.forecasting.pace import pace_table
from ...models.forecasting.scenarios import Scenarios
from ...warehouse.products.fits import load_forecaster
from ...warehouse.products.sets import fit_of, set_spec
from ...warehouse.store.artefact import Artefact
from .fits import one_thread


def stored_pace(scenario_set: Artefact, scenarios: Scenarios) -> pl.DataFrame:
    forecaster = load_forecaster(fit_of(scenario_set))
    with one_thread():
        return pace_table(forecaster, scenarios, set_spec(scenario_set).assumptions)
