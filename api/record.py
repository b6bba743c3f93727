"""Farr's record against past official projections."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ..assets.forecasting.fits import one_thread
from ..models.evaluation.backtest import BACKTEST_PATHS
from ..models.forecasting.fitting import model_settings
from ..models.forecasting.window import DEFAULT_FIRST_YEAR
from ..models.mortality import Mortality
from ..models.official.record import Record, record_against_offices
from ..models.registry import DEFAULT_MODEL, get_model
from .arguments import check_count, choose_population, warn


def office_record(
    data: Mapping[str, Mortality],
    population: str,
    official: pl.DataFrame,
    model: str = DEFAULT_MODEL,
    *,
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    paths: int = BACKTEST_PATHS,
    seed: int = 0,
    **settings: Any,
) -> Record:
    """Forecast from the data that each official edition had, and compare both with the outcome.

    Args:
        data: Populations by code. No forecast sees any of them after its origin.
        population: The code of the one to forecast.
        official: The `table` of `read_official`.
        model: A name from `list_models`.
        first_year: The first year of every fit.
        last_year: The last year that is scored.
        paths: The number of paths from each origin.
        seed: The same seed gives the same record.
        **settings: The model's own, which `list_models(model)` explains.

    Warns:
        FarrWarning: An edition has outcomes, but the model could not be fitted for it.

    Examples:
        >>> official = farr.read_official("farr-demo/synthetic/projections.csv").table
        >>> record = farr.office_record(data, "SYNTH_NORTH", official, "lee_carter")
        >>> record.scores()["age"].to_list()
        [0, 65]
    """
    target, chosen = choose_population(data, population), get_model(model)
    check_count("paths", paths)
    with one_thread():
        record = record_against_offices(
            official,
            chosen,
            model_settings(chosen, {**chosen.backtest_settings, **settings}),
            target.window(last_year=last_year),
            data,
            first_year=first_year,
            paths=paths,
            seed=seed,
        )
    warn(f"{population} {model}", record.notices)
    return record
