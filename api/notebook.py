"""Farr in a notebook: Polars frames out, and neither Dagster nor a home needed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ..assets.recipes.fits import one_thread
from ..assets.recipes.sets import load_scenarios
from ..models.errors import FitError, InputError
from ..models.evaluation.backtest import BACKTEST_PATHS
from ..models.evaluation.backtest import backtest as run_backtest
from ..models.evaluation.scores import overall_scores
from ..models.forecasting.assumptions import Assumptions
from ..models.forecasting.fitting import fit_model, model_settings
from ..models.forecasting.forecaster import Forecaster, withheld_message
from ..models.forecasting.scenarios import Scenarios
from ..models.forecasting.window import DEFAULT_FIRST_YEAR
from ..models.mortality import Mortality
from ..models.pensions.tables import annuity_table, ex_table, qx_table
from ..models.registry import DEFAULT_MODEL, get_model
from ..warehouse.catalogue.connection import connect
from ..warehouse.products.fits import diagnostic_frame, parameter_frame
from ..warehouse.products.life_tables import life_table_frame
from ..warehouse.products.sets import current_set
from ..warehouse.products.specs import BASE
from ..warehouse.sources.hmd import read_hmd
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from ..warehouse.store.path_file import round_as_stored

__all__ = ["Forecast", "backtest", "forecast", "life_tables", "published", "query", "read_hmd"]


@dataclass(frozen=True, eq=False)
class Forecast:
    forecaster: Forecaster
    scenarios: Scenarios

    def qx(self) -> pl.DataFrame:
        return qx_table(self.scenarios)

    def ex(self) -> pl.DataFrame:
        return ex_table(self.scenarios)

    def annuities(self, interest: float = 0.03) -> pl.DataFrame:
        return annuity_table(self.scenarios, interest)

    def parameters(self) -> pl.DataFrame:
        return parameter_frame(self.forecaster.fit.report)

    def diagnostics(self) -> pl.DataFrame:
        return diagnostic_frame(self.forecaster.fit.report)


def _target(data: Mapping[str, Mortality], population: str) -> Mortality:
    if population not in data:
        raise InputError(f"Unknown population {population!r}. Choose from {', '.join(data)}.")
    return data[population]


def life_tables(data: Mapping[str, Mortality], population: str) -> pl.DataFrame:
    """Period life tables, as in the view of the same name."""
    target = _target(data, population)
    return life_table_frame(target.years, target.mx)


def forecast(
    data: Mapping[str, Mortality],
    population: str,
    model: str = DEFAULT_MODEL,
    *,
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    horizon: int = 100,
    paths: int = 1000,
    seed: int = 0,
    assumptions: Assumptions | None = None,
    official: pl.DataFrame | None = None,
    **settings: Any,
) -> Forecast:
    """The paths that `farr run` would publish. `settings` are the model's own."""
    with one_thread():
        target = _target(data, population)
        fit = fit_model(
            model, target, data, first_year=first_year, last_year=last_year, seed=seed, **settings
        )
        if fit.objections:
            raise FitError(withheld_message(population, model, fit.objections))
        scenarios = fit.simulate(horizon, paths, seed, assumptions, official=official)
    round_as_stored(scenarios.mx)
    return Forecast(fit, scenarios)


def backtest(
    data: Mapping[str, Mortality],
    population: str,
    model: str = DEFAULT_MODEL,
    *,
    origins: Iterable[int],
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    paths: int = BACKTEST_PATHS,
    seed: int = 0,
    **settings: Any,
) -> pl.DataFrame:
    """Scores by sex and measure, as in `backtest_scores`."""
    chosen = get_model(model)
    with one_thread():
        result = run_backtest(
            chosen,
            model_settings(chosen, {**chosen.backtest_settings, **settings}),
            _target(data, population),
            data,
            origins=origins,
            first_year=first_year,
            last_year=last_year,
            paths=paths,
            seed=seed,
        )
    return overall_scores(result.errors)


def published(
    home: str | Path, population: str, model: str | None = None, scenario: str = BASE
) -> Scenarios:
    """The paths of a set that a home has published."""
    return load_scenarios(current_set(Ledger.read(Home.open(home)), population, model, scenario))


def query(home: str | Path, sql: str, parameters: Iterable[Any] = ()) -> pl.DataFrame:
    with connect(Home.open(home)) as connection:
        return connection.sql(sql, params=list(parameters) or None).pl()
