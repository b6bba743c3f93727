"""The results' plots, as figures that pyplot knows, so that notebooks and `show` display them."""

from typing import TYPE_CHECKING

import polars as pl

from ..models.errors import InputError
from ..models.forecasting.forecaster import Forecaster
from ..models.forecasting.scenarios import Scenarios
from ..models.mortality import Mortality
from ..warehouse.exports import plots, result_plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _blank() -> "Figure":
    from matplotlib import pyplot

    return pyplot.figure()


def _check_kind(kind: str, *kinds: str) -> None:
    if kind not in kinds:
        raise InputError(f"There is no plot {kind!r}. Choose from {', '.join(kinds)}.")


def outlook_figure(observed: Mortality | None, scenarios: Scenarios, kind: str) -> "Figure":
    kinds = {"ex": plots.draw_fans, "mx": result_plots.draw_rates, "improvement": plots.draw_lexis}
    _check_kind(kind, *kinds)
    if observed is None:
        raise InputError("This forecast was made without its data. Use farr.forecast to plot one.")
    return kinds[kind](_blank(), observed, scenarios)


def fit_figure(forecaster: Forecaster, kind: str) -> "Figure":
    _check_kind(kind, "parameters", "traces", "predictive")
    report, title = forecaster.fit.report, f"{forecaster.population}, {forecaster.model}"
    effects = [p for p in report.parameters if p.axis in ("age", "year", "cohort")]
    if kind == "parameters" and effects:
        return result_plots.draw_parameters(_blank(), title, effects)
    if kind == "traces" and report.traces:
        return plots.draw_traces(_blank(), report.traces)
    if kind == "predictive" and report.replications:
        return plots.draw_predictive(_blank(), report.replications)
    raise InputError(f"{forecaster.model} has no {kind} to plot. `parameters()` lists what it has.")


def backtest_figure(title: str, forecasts: pl.DataFrame) -> "Figure":
    if forecasts.is_empty():
        raise InputError("Every origin was skipped, so there is nothing to plot.")
    return result_plots.draw_backtest(_blank(), title, forecasts)
