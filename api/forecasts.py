"""Fit a model and simulate its paths, as the pipeline would."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from ..assets.forecasting.fits import one_thread
from ..models.errors import FitError, InputError
from ..models.forecasting.assumptions import Assumptions
from ..models.forecasting.fitting import fit_model
from ..models.forecasting.forecaster import Forecaster, withheld_message
from ..models.forecasting.pace import pace_table
from ..models.forecasting.runaway import e0_quantiles, forecast_warnings
from ..models.forecasting.scenarios import Scenarios
from ..models.forecasting.window import DEFAULT_FIRST_YEAR
from ..models.mortality import Mortality
from ..models.registry import DEFAULT_MODEL
from ..warehouse.products.fits import diagnostic_frame, parameter_frame
from ..warehouse.store.path_file import round_as_stored
from . import figures
from .arguments import check_count, choose_population, warn
from .outlook import Outlook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROJECTION = ("source", "edition", "variant")


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Outlook):
    """A fitted model and its simulated paths. `farr.forecast` makes one.

    >>> result = farr.forecast(data, "SYNTH_NORTH", "lee_carter", horizon=40, paths=50)
    >>> result.scenarios.mx.shape  # path, sex, year, age
    (50, 2, 40, 111)
    >>> result.parameters().filter(parameter="drift").height
    2
    """

    forecaster: Forecaster
    """The fit, from which further paths can be simulated."""
    scenarios: Scenarios
    """The death rates of every path."""
    observed: Mortality | None = None
    """The data of the fitting window."""
    warnings: tuple[str, ...] = ()
    """What is hard to believe in the paths, and the diagnostics that failed."""
    last_year: int | None = None
    """The year after which it was told to see no data."""
    assumptions: Assumptions | None = None
    """What was laid over the model's paths."""

    def _paths(self) -> Scenarios:
        return self.scenarios

    def _pace_table(self) -> pl.DataFrame:
        return pace_table(self.forecaster, self.scenarios, self.assumptions)

    def parameters(self) -> pl.DataFrame:
        """The fitted parameters, as in the view `fit_parameters`."""
        return parameter_frame(self.forecaster.fit.report)

    def diagnostics(self) -> pl.DataFrame:
        """The measures of the fit and whether each passed, as in the view `fit_diagnostics`."""
        return diagnostic_frame(self.forecaster.fit.report)

    def plot_fit(
        self, kind: Literal["parameters", "traces", "predictive"] = "parameters"
    ) -> "Figure":
        """The fitted effects by age, year and cohort, or a Bayesian model's checks.

        >>> result = farr.forecast(data, "SYNTH_NORTH", "lee_carter", horizon=10, paths=20)
        >>> len(result.plot_fit().axes)  # a(x), b(x) and k(t)
        3
        """
        return figures.fit_figure(self.forecaster, kind)


def _own_figures(
    official: pl.DataFrame | None, population: str, assumptions: Assumptions | None
) -> pl.DataFrame | None:
    """A table of many populations and projections is cut to the one that is centred on."""
    if official is None or assumptions is None or assumptions.centre_on is None:
        return official
    wanted = {"population": population, **assumptions.centre_on.model_dump(include={*_PROJECTION})}
    conditions = [pl.col(name) == value for name, value in wanted.items() if name in official]
    return official.filter(*conditions) if conditions else official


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
    """Forecast one population. The paths are those that `farr run` would publish.

    Args:
        data: Populations by code, as `read_hmd` gives them. A model may borrow from the others.
        population: The code of the one to forecast.
        model: A name from `list_models`.
        first_year: The first year of the fitting window.
        last_year: Its last year. No population's later data are seen.
        horizon: The number of years to simulate.
        paths: The number of paths to simulate.
        seed: The same seed gives the same paths.
        assumptions: A long-term rate, a variant or a stress to lay over the paths.
        official: The `table` of `read_official`, if the assumptions centre on a projection.
        **settings: The model's own, which `list_models(model)` explains.

    Raises:
        InputError: An argument cannot be used.
        FitError: The data do not suit the model, or a blocking diagnostic failed.

    Warns:
        FarrWarning: The paths are implausible, or a diagnostic failed that does not block.

    Examples:
        >>> result = farr.forecast(data, "SYNTH_NORTH", "lee_carter", horizon=50, paths=100)
        >>> result.summary().columns
        ['sex', 'measure', 'year', 'mean', 'p025', 'p10', 'p50', 'p90', 'p975']
    """
    target = choose_population(data, population)
    check_count("horizon", horizon)
    check_count("paths", paths)
    if assumptions is not None and not isinstance(assumptions, Assumptions):
        raise InputError("assumptions must be a farr.Assumptions, such as Assumptions(**values).")
    with one_thread():
        fit = fit_model(
            model, target, data, first_year=first_year, last_year=last_year, seed=seed, **settings
        )
        if fit.objections:
            raise FitError(withheld_message(population, model, fit.objections))
        official = _own_figures(official, population, assumptions)
        scenarios = fit.simulate(horizon, paths, seed, assumptions, official=official)
    round_as_stored(scenarios.mx)
    doubts = forecast_warnings(fit, e0_quantiles(scenarios), scenarios.years)
    doubts += [d.complaint for d in fit.fit.report.diagnostics if not d.passed]
    warn(f"{population} {model}", doubts)
    observed = target.window(first_year, fit.origin)
    return Forecast(fit, scenarios, observed, tuple(doubts), last_year, assumptions)
