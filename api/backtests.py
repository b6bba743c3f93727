"""Score a model on forecasts from past origins."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from ..assets.forecasting.fits import one_thread
from ..models.errors import InputError
from ..models.evaluation.backtest import BACKTEST_PATHS, Backtest
from ..models.evaluation.backtest import backtest as run_backtest
from ..models.evaluation.scores import overall_scores, scores_by_horizon
from ..models.forecasting.fitting import model_settings
from ..models.forecasting.window import DEFAULT_FIRST_YEAR
from ..models.mortality import Mortality
from ..models.registry import DEFAULT_MODEL, get_model
from . import figures
from .arguments import check_count, choose_population, warn
from .outlook import text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BacktestScores(pl.DataFrame):
    """A frame of scores by sex and measure, as in `backtest_scores`, that keeps their details.

    An error is the median forecast less the observed value. Intervals include Poisson noise.
    """

    title: str
    details: Backtest
    """Each origin's `forecasts` and `errors`, and the origins that were `skipped`."""

    def __init__(self, title: str, details: Backtest) -> None:
        super().__init__(overall_scores(details.errors))
        self.title, self.details = title, details

    @classmethod
    def _from_pydf(cls, py_df: Any) -> Any:
        """What `filter` and the like make of the scores is a plain frame."""
        return pl.DataFrame._from_pydf(py_df)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.title, self.details)

    def summary(self) -> pl.DataFrame:
        """The root mean squared error, bias and coverage of the intervals."""
        return self.select("sex", "measure", "rmse", "bias", "crps", "coverage_80", "coverage_95")

    def by_horizon(self) -> pl.DataFrame:
        """The scores for each number of years ahead."""
        return scores_by_horizon(self.details.errors)

    def plot(self) -> "Figure":  # pyright: ignore[reportIncompatibleMethodOverride]
        """Each origin's forecast of life expectancy against what was observed."""
        return figures.backtest_figure(self.title, self.details.forecasts)

    def __repr__(self) -> str:
        summary = self.summary()
        rows = [
            [sex, measure, f"{rmse:.3f}", f"{bias:+.3f}", f"{crps:.3f}", f"{a:.0%}", f"{b:.0%}"]
            for sex, measure, rmse, bias, crps, a, b in summary.rows()
        ]
        origins = self.details.errors["origin"].n_unique()
        return f"{self.title}: {origins} origins\n{text_table([summary.columns, *rows])}"

    __str__ = __repr__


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
) -> BacktestScores:
    """Forecast from each of several past years, and compare with what was then observed.

    Args:
        data: Populations by code. No forecast sees any of them after its origin.
        population: The code of the one to forecast.
        model: A name from `list_models`.
        origins: The last year of each fit.
        first_year: The first year of every fit.
        last_year: The last year that is scored.
        paths: The number of paths from each origin.
        seed: The same seed gives the same scores.
        **settings: The model's own, which `list_models(model)` explains.

    Warns:
        FarrWarning: An origin was skipped, so the scores rest on fewer than were asked for.

    Examples:
        >>> scores = farr.backtest(data, "SYNTH_NORTH", "lee_carter", origins=[2000, 2010])
        >>> scores.filter(sex="male", measure="e0")["origins"].item()
        2
        >>> scores.by_horizon()["horizon"].max()
        23
    """
    target, chosen = choose_population(data, population), get_model(model)
    check_count("paths", paths)
    if isinstance(origins, str) or not isinstance(origins, Iterable):
        raise InputError(f"origins is {origins!r}; give years, such as range(1990, 2010).")
    with one_thread():
        result = run_backtest(
            chosen,
            model_settings(chosen, {**chosen.backtest_settings, **settings}),
            target,
            data,
            origins=origins,
            first_year=first_year,
            last_year=last_year,
            paths=paths,
            seed=seed,
        )
    skipped = (f"origin {origin} is skipped: {why}" for origin, why in result.skipped.rows())
    warn(f"{population} {model}", skipped)
    return BacktestScores(f"Backtest of {population} by {model}", result)
