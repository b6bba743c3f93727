"""One-year value at risk (Richards, Currie and Ritchie 2014): simulate a year, refit, revalue."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ..axes import BY_SEX, Array
from ..draws import Draws
from ..errors import InputError
from ..forecasting.assumptions import Assumptions
from ..forecasting.fitting import fit_model
from ..forecasting.scenarios import Scenarios
from ..life_tables.period import life_expectancy
from ..mortality import Mortality

FEWEST_REFITS, MOST_REFITS = 20, 100_000
FEWEST_FOR_A_QUANTILE = 1000
"""With fewer refits than this, too few lie beyond the 99.5% point to place it."""


@dataclass(frozen=True, eq=False)
class OneYear:
    observed: Mortality
    """The data behind the scenarios that are being valued."""
    refit: Callable[[Mortality], Scenarios]
    """Forecasts from data that are a year longer. It must use the same seed on every call."""
    refits: int = 200
    seed: int = 0
    progress: Callable[[], None] = lambda: None
    """Called after each refit."""

    def __post_init__(self) -> None:
        if self.refits < FEWEST_REFITS:
            raise InputError(
                f"One-year capital needs at least {FEWEST_REFITS} refits, not {self.refits}."
            )
        if self.refits > MOST_REFITS:
            raise InputError(
                f"{self.refits:,} refits is over the limit of {MOST_REFITS:,}. Lower "
                f"--one-year-refits; {FEWEST_FOR_A_QUANTILE:,} are enough for the quantile."
            )


def refit_with(
    model: str,
    others: Mapping[str, Mortality] | None = None,
    *,
    horizon: int = 100,
    paths: int = 50,
    seed: int = 0,
    assumptions: Assumptions | None = None,
    official: pl.DataFrame | None = None,
    **settings: Any,
) -> Callable[[Mortality], Scenarios]:
    """A `refit` for a registered model. `settings` go to `fit_model`, `first_year` among them.

    Every refit meets the same random numbers, so their error is common to all and drops out of
    the spread. That is why a few paths are enough.
    """

    def refit(data: Mortality) -> Scenarios:
        fit = fit_model(model, data, others, seed=seed, **settings)
        return fit.simulate(horizon, paths, seed, assumptions, official=official)

    return refit


def with_next_year(observed: Mortality, mx: Array, chance: np.random.Generator) -> Mortality:
    """The data and one more year: the survivors a year older, with Poisson deaths at `mx`."""
    last = np.nan_to_num(observed.exposure[:, -1])
    survivors = last * np.exp(-mx)
    exposure = np.concatenate([last[:, :1], survivors[:, :-1]], axis=1)
    exposure[:, -1] += survivors[:, -1]
    return Mortality(
        observed.population,
        np.append(observed.years, observed.last_year + 1),
        np.concatenate([observed.deaths, chance.poisson(exposure * mx)[:, None]], axis=1),
        np.concatenate([observed.exposure, exposure[:, None]], axis=1),
    )


def _spread_paths(scenarios: Scenarios, count: int) -> Array:
    """Paths at evenly spaced ranks of next year's e65, so that a few cover its whole range."""
    e65 = life_expectancy(scenarios.mx[:, :, 0], BY_SEX)[..., 65].sum(axis=1)
    return np.argsort(e65)[((np.arange(count) + 0.5) / count * scenarios.paths).astype(int)]


def next_year_views(scenarios: Scenarios, test: OneYear) -> Iterator[Scenarios]:
    """For each refit: one simulated year, followed by the forecast that would be made after it."""
    origin = int(scenarios.years[0]) - 1
    observed = test.observed.window(last_year=origin)
    if origin not in observed.years:
        raise InputError(f"The one-year value at risk needs the data up to {origin}.")
    draws = Draws(test.seed, scenarios.population, test.refits)
    for number, path in enumerate(_spread_paths(scenarios, test.refits)):
        rates = scenarios.mx[path, :, 0]
        later = test.refit(with_next_year(observed, rates, draws.own(f"next year {number}")))
        if later.years[0] != origin + 2:
            raise InputError(
                f"A refit on data up to {origin + 1} must forecast from {origin + 2}, not "
                f"{later.years[0]}. Do not fix its last year."
            )
        first = np.broadcast_to(rates[:, None], later.mx[:, :, :1].shape)
        mx = np.concatenate([first, later.mx], axis=2)
        yield replace(later, years=np.append(origin + 1, later.years), mx=mx)
        test.progress()


def value_at_risk(values: Array, level: float) -> tuple[float, str]:
    """How far the quantile of the refitted values lies above their mean, and by what method."""
    from scipy import stats

    if len(values) >= FEWEST_FOR_A_QUANTILE:
        quantile = stats.mstats.hdquantiles(values, [level])[0]
        return float(quantile - values.mean()), f"Harrell-Davis quantile of {len(values):,} refits"
    spread = stats.norm.ppf(level) * values.std(ddof=1)
    return float(spread), f"normal approximation to {len(values):,} refits"
