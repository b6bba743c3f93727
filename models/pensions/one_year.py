"""One-year value at risk (Richards, Currie and Ritchie 2014): simulate a year, refit, revalue.

Two things keep the refits cheap. Pool members whose data end in the same year share one fit, from
which each draws its own next year. And the default model's variances are held from the first refit.
That has the heaviest mortality, so the variances are ones that take a surprising year seriously.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import groupby, repeat
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from ..axes import BY_SEX, Array
from ..contract import Mixture
from ..draws import Draws
from ..errors import FitError, InputError
from ..forecasting.assumptions import Assumptions
from ..forecasting.fitting import fit_model, model_settings
from ..forecasting.forecaster import Forecaster
from ..forecasting.scenarios import Scenarios
from ..forecasting.window import DEFAULT_FIRST_YEAR
from ..life_tables.period import life_expectancy
from ..mortality import Mortality
from ..registry import DEFAULT_MODEL, get_model
from ..state_space.held import HeldVariances

FEWEST_REFITS, MOST_REFITS = 20, 100_000
FEWEST_FOR_A_QUANTILE = 1000
"""With fewer refits than this, too few lie beyond the 99.5% point to place it."""
_PATHS_WITH_HELD_VARIANCES = 10
"""Such refits differ only by a shift of all their paths, which very few paths can measure."""
_FILTERED_YEARS = 20
"""The default model's next year owes next to nothing to older data than these."""
_BATCH = 50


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


@dataclass(frozen=True, eq=False)
class Refit:
    """Fits a registered model again. `refit_with` makes one."""

    model: str
    others: Mapping[str, Mortality]
    horizon: int
    paths: int
    seed: int
    assumptions: Assumptions | None
    official: pl.DataFrame | None
    moves_pool: bool
    settings: Mapping[str, Any]
    held: HeldVariances | None = None

    def _fit(self, data: Mortality) -> Forecaster:
        return fit_model(self.model, data, self.others, seed=self.seed, **self.settings)

    def __call__(self, data: Mortality) -> Scenarios:
        with self.held.fit() if self.held else nullcontext():
            forecaster, paths = self._fit(data), self.paths
            fit, draws = forecaster.fit, Draws(self.seed, data.population, paths)
            is_mixed = isinstance(fit, Mixture) and len(set(fit.path_models(draws))) > 1
            if self.held and self.held.first and not is_mixed:
                paths = min(paths, _PATHS_WITH_HELD_VARIANCES)
            return forecaster.simulate(
                self.horizon, paths, self.seed, self.assumptions, official=self.official
            )

    def _as_of(self, observed: Mortality) -> "Refit":
        """With the populations and years that a fit to `observed` reads."""
        model = get_model(self.model)
        own = {name: value for name, value in self.settings.items() if name != "first_year"}
        own.pop("last_year", None)
        settings = model_settings(model, own)
        borrowed = model.borrows(settings)
        later = model.models_shocks and settings.shock_rule == "learned"
        first = self.settings.get("first_year", DEFAULT_FIRST_YEAR)
        others = {
            code: data.window(first, None if later else observed.last_year)
            for code, data in self.others.items()
            if code != observed.population and (borrowed is True or code in (borrowed or ()))
        }
        last = max(data.last_year for data in (observed, *others.values()) if len(data.years))
        # The simulated year must count, even if that calendar year later turned out a shock.
        shocks = [year for year in settings.shock_years if year <= last]
        return replace(self, others=others, settings={**self.settings, "shock_years": shocks})

    def _next_rates(self, peers: list[Mortality], paths: int, chosen: Array) -> dict[str, Array]:
        """Of populations that end in the same year, from a fit to the one of middle size.

        Each has that fit's common shocks, and its own draws of the rest, around its own level.
        """
        # The projection that the target is centred on says nothing about the others.
        assumptions = self.assumptions and self.assumptions.model_copy(update={"centre_on": None})
        peers = sorted(peers, key=lambda data: np.nansum(data.exposure[:, -1]))
        levels = {data.population: data.smoothed_mx(data.last_year) for data in peers}
        settings = {"first_year": DEFAULT_FIRST_YEAR, **self.settings}
        if self.model == DEFAULT_MODEL:
            recent = peers[0].last_year - _FILTERED_YEARS + 1
            settings["first_year"] = max(settings["first_year"], recent)
        for fitted in (*peers[len(peers) // 2 :], *peers[: len(peers) // 2]):
            with suppress(FitError):
                forecaster, rates = replace(self, settings=settings)._fit(fitted), {}
                for code, level in levels.items():
                    own = replace(forecaster, population=code)
                    year = own.simulate(1, paths, self.seed, assumptions, with_tail=False)
                    rates[code] = year.mx[chosen, :, 0] * level / levels[fitted.population]
                return rates
        return {}  # those that cannot be forecast stay as they are

    def a_year_on(self, observed: Mortality, paths: int, chosen: Array) -> Iterator["Refit"]:
        """For each chosen path, the refit after every other population has had its next year."""
        now = self._as_of(observed)
        world = replace(now, others={**now.others, observed.population: observed})
        moving = [data for data in now.others.values() if self.moves_pool and _can_move(data)]
        moving.sort(key=lambda data: data.last_year)
        futures = {
            code: _next_years(now.others[code], mx, self.seed)
            for _, peers in groupby(moving, key=lambda data: data.last_year)
            for code, mx in world._next_rates(list(peers), paths, chosen).items()
        }
        held = HeldVariances()
        for _ in chosen:
            moved = {code: next(versions) for code, versions in futures.items()}
            yield replace(now, others={**now.others, **moved}, held=held)


def _can_move(data: Mortality) -> bool:
    is_usable = len(data.years) > 0 and data.coverage.is_complete
    return is_usable and data.last_year not in data.missing_years


def refit_with(
    model: str,
    others: Mapping[str, Mortality] | None = None,
    *,
    horizon: int = 100,
    paths: int = 50,
    seed: int = 0,
    assumptions: Assumptions | None = None,
    official: pl.DataFrame | None = None,
    moves_pool: bool = True,
    **settings: Any,
) -> Refit:
    """A `refit` for a registered model. `settings` go to `fit_model`, `first_year` among them.

    Every refit meets the same random numbers, so their error is common to all and drops out of
    the spread. That is why a few paths are enough. Give the `seed` of the scenarios that are being
    valued: the populations that the model borrows from then move on along the same path.
    """
    return Refit(
        model, others or {}, horizon, paths, seed, assumptions, official, moves_pool, settings
    )


def _chance(seed: int, population: str, number: int) -> np.random.Generator:
    return Draws(seed, population, 1).own(f"next year {number}")


def _next_counts(observed: Mortality, mx: Array, chance: np.random.Generator) -> Array:
    """The survivors a year older, and their Poisson deaths at `mx`: by [count, sex, age]."""
    given, mx = observed.coverage.given, np.nan_to_num(mx)
    last = np.nan_to_num(observed.exposure[:, -1])
    survivors = last * np.exp(-mx)
    exposure = np.concatenate([last[:, :1], survivors[:, :-1]], axis=1)
    exposure[:, -1] += survivors[:, -1]
    for sex, age in observed.coverage.spans.items():
        exposure[sex, age] = last[sex, age]
    return np.where(given, [chance.poisson(exposure * mx), exposure], np.nan)


def with_next_year(observed: Mortality, mx: Array, chance: np.random.Generator) -> Mortality:
    """The data and one more year: the survivors a year older, with Poisson deaths at `mx`."""
    return next(observed.with_each_next_year(*_next_counts(observed, mx, chance)[:, :, None]))


def _next_years(observed: Mortality, rates: Array, seed: int) -> Iterator[Mortality]:
    """`with_next_year` for each of the rates by [version, sex, age]."""
    for first in range(0, len(rates), _BATCH):
        counts = [
            _next_counts(observed, mx, _chance(seed, observed.population, number))
            for number, mx in enumerate(rates[first : first + _BATCH], first)
        ]
        yield from observed.with_each_next_year(*np.stack(counts, axis=2))


def spread_paths(scenarios: Scenarios, count: int) -> Array:
    """Paths at evenly spaced ranks of next year's e65, so that a few cover its whole range."""
    e65 = np.nansum(life_expectancy(scenarios.mx[:, :, 0], BY_SEX)[..., 65], axis=1)
    return np.argsort(e65)[((np.arange(count) + 0.5) / count * scenarios.paths).astype(int)]


def next_year_views(
    scenarios: Scenarios, test: OneYear, chosen: Array | None = None
) -> Iterator[Scenarios]:
    """For each refit: one simulated year, followed by the forecast that would be made after it.

    The year is that of each `chosen` path, by default the `spread_paths`.
    """
    origin = int(scenarios.years[0]) - 1
    observed = test.observed.window(last_year=origin)
    if origin not in observed.years:
        raise InputError(f"The one-year value at risk needs the data up to {origin}.")
    chosen = spread_paths(scenarios, test.refits) if chosen is None else chosen
    refits = repeat(test.refit)
    if isinstance(test.refit, Refit):
        refits = test.refit.a_year_on(observed, scenarios.paths, chosen)
    for number, (path, refit) in enumerate(zip(chosen, refits, strict=False)):
        rates, chance = scenarios.mx[path, :, 0], _chance(test.seed, scenarios.population, number)
        later = refit(with_next_year(observed, rates, chance))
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
    if len(values) >= FEWEST_FOR_A_QUANTILE:
        from scipy import stats

        quantile = stats.mstats.hdquantiles(values, [level])[0]
        return float(quantile - values.mean()), f"Harrell-Davis quantile of {len(values):,} refits"
    spread = ndtri(level) * values.std(ddof=1)
    return float(spread), f"normal approximation to {len(values):,} refits"
