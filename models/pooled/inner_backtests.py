"""How each member would have forecast every population, from origins inside the training data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..axes import Array
from ..contract import Training
from ..draws import Draws
from ..errors import FitError
from ..evaluation.noise import expectancy_noise
from ..memory import Memory
from ..mortality import Mortality
from .expectancy import expectancy_model, pooled_trends
from .learning import HORIZONS
from .members import fit_member
from .pool import recency, usable_members

# Origins are fixed in the calendar, so that fits from neighbouring years can share their work.
ORIGIN_STEP, MOST_ORIGINS = 5, 7
FEWEST_YEARS = 10
SAMPLE_PATHS = 64


@dataclass(frozen=True, eq=False)
class Cases:
    """Past forecasts of e0 and their outcomes, each less the pooled trend's expected value."""

    population: Array
    """By case: one population at one origin."""
    samples: Array
    """By [member, path, case, sex, horizon], the pooled trend first."""
    outcome: Array
    noise: Array
    weight: Array
    """Zero where the outcome is not yet known; these three are by [case, sex, horizon]."""


# By population: the expected e0 by [sex, horizon], and departures by [member, path, sex, horizon].
_Forecasts = dict[str, tuple[Array, Array]]
_FORECASTS: Memory[_Forecasts] = Memory(24)


def _forecast_all(
    pool: Sequence[Mortality],
    origin: int,
    members: tuple[str, ...],
    shock_years: tuple[int, ...],
    long_run_gain: float,
) -> _Forecasts:
    trends = pooled_trends(pool, shock_years, long_run_gain)
    forecasts = {}
    for target in pool:
        if target.last_year < origin or len(target.years) < FEWEST_YEARS:
            continue
        others = {data.population: data for data in pool if data is not target}
        filled = tuple(year for year in shock_years if year in target.years)
        training = Training(target, others, "smoothed", filled)
        # A seed of its own for each case lets the sampling errors cancel.
        draws = Draws(origin, target.population, SAMPLE_PATHS, target.population)
        pooled = expectancy_model(trends, target.population, origin, training.jump_off_mx)
        expected = pooled.expected(HORIZONS[-1])[:, HORIZONS - 1]
        samples = [pooled.departures(HORIZONS[-1], draws)[..., HORIZONS - 1]]
        try:
            for name in members:
                gains = fit_member(name, training, shock_years).gains(HORIZONS, draws)
                samples.append(pooled.start[:, None] + gains - expected)
        except FitError:
            continue  # members are compared on the cases that all of them could forecast
        if np.isfinite(samples).all():
            forecasts[target.population] = expected, np.stack(samples, dtype=np.float32)
    return forecasts


def _outcomes(data: Mortality, years: Array, shock_years: tuple[int, ...]) -> Array:
    """e0 and its Poisson error, by [2, sex, year]; NaN in shock years and beyond the data."""
    known = (years <= data.last_year) & ~np.isin(years, shock_years)
    rows = np.where(known, years - data.first_year, 0)
    return np.where(known, np.stack([data.ex[..., 0], expectancy_noise(data)])[..., rows], np.nan)


def inner_backtests(
    pool: Sequence[Mortality],
    members: tuple[str, ...],
    shock_years: tuple[int, ...],
    long_run_gain: float,
) -> Cases | None:
    """None when no population is long enough to have been forecast before."""
    last_year = max(data.last_year for data in pool)
    origins = (last_year - 1) // ORIGIN_STEP * ORIGIN_STEP - ORIGIN_STEP * np.arange(MOST_ORIGINS)
    whole = {data.population: data for data in pool}
    cases = []
    for origin in np.setdiff1d(origins, shock_years).tolist():
        past = usable_members([data.window(last_year=origin) for data in pool], origin)
        if not any(data.last_year == origin for data in past):
            continue
        arguments = (origin, members, shock_years, long_run_gain)
        forecasts = _FORECASTS.recall(past, arguments, partial(_forecast_all, past, *arguments))
        for code, (expected, samples) in forecasts.items():
            e0, noise = _outcomes(whole[code], origin + HORIZONS, shock_years)
            weight = np.isfinite(e0) * recency(origin + HORIZONS, last_year)
            if weight.any():
                cases.append((code, samples, *np.nan_to_num([e0 - expected, noise]), weight))
    if not cases:
        return None
    codes, samples, outcome, noise, weight = map(np.array, zip(*cases, strict=True))
    return Cases(codes, np.moveaxis(samples, 0, 2), outcome, noise, weight)
