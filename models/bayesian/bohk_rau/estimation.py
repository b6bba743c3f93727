"""Fit a core to each sex of the target and of its references."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...axes import AGES, SEXES, Array
from ...contract import Diagnostic, FitReport, Parameter, Replication, Training
from ...errors import FitError
from ...mortality import Mortality
from ...smoothing.surface import smoothed_log_rates
from ..sampling import Posterior, worst_diagnostics
from ..sampling.predictive import REPLICATED_AGES, replication
from .forecast import BohkRauFit
from .improvements import Improvements, all_age_covariance, sex_correlation
from .settings import BohkRauSettings
from .trend import Shape, Trend, trend_values

STORED_DRAWS = 500
FEWEST_IMPROVEMENTS = 5
# Raw improvements with a larger standard deviation mostly record single deaths. Flooring them
# under the logarithm then inflates the trend. Denmark's have 0.33, and Iceland's 0.60.
NOISIEST_RAW = 0.45


@dataclass(frozen=True)
class Core:
    shape: Shape
    sample: Callable[[Array, Array, Any, tuple[int, ...], str], Posterior]
    """From improvements by [time, age], their times, the core's settings, a seed and a label.
    Yields `intercept` and `slope` by age."""
    scalars: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Estimate:
    trend: Trend
    posteriors: tuple[Posterior, ...]
    """One for each sex."""
    log_mx: Array
    """The rates that the improvements were taken from."""
    smoothed: bool
    improvements: Improvements


def _stored(posteriors: tuple[Posterior, ...], site: str) -> Array:
    """Evenly spaced draws of a site, by [sex, ..., draw]."""
    thinned = [p[site][np.arange(STORED_DRAWS) * p.size // STORED_DRAWS] for p in posteriors]
    return np.ascontiguousarray(np.moveaxis(np.stack(thinned), 1, -1), dtype=np.float32)


def _mean_trend(shape: Shape, intercept: Array, slope: Array, time: Array) -> Array:
    """Posterior mean improvements by [sex, time, age]."""
    return np.stack([trend_values(shape, intercept, slope, t).mean(-1) for t in time], axis=1)


def _estimate(core: Core, data: Mortality, settings: BohkRauSettings, seed: int) -> _Estimate:
    raw = Improvements.of(data.log_mx, data.years, settings.shock_years)
    if len(raw.time) < FEWEST_IMPROVEMENTS:
        raise FitError(
            f"{data.population}: bohk_rau_{core.shape} needs {FEWEST_IMPROVEMENTS} year-to-year "
            f"changes outside shock years, but {data.first_year}-{data.last_year} holds "
            f"{len(raw.time)}. Widen the window, or change `shock_years` or `references`."
        )
    surface = smoothed_log_rates(data)
    smooth = Improvements.of(surface, data.years, settings.shock_years)
    noisy = bool(raw.values.std(axis=(1, 2)).max() > NOISIEST_RAW)
    smoothed = settings.rates == "smoothed" or (settings.rates == "auto" and noisy)

    fitted = smooth if smoothed else raw
    code = zlib.crc32(data.population.encode())
    posteriors = tuple(
        core.sample(values, raw.time, settings, (seed, code, s), f"{data.population} {SEXES[s]}s")
        for s, values in enumerate(fitted.values)
    )
    intercept, slope, sigma = (_stored(posteriors, s) for s in ("intercept", "slope", "sigma"))
    misfit = smooth.values - _mean_trend(core.shape, intercept, slope, raw.time)
    # A small population's surface is nearly flat, yet its pace is far from certain.
    pace_variance = np.diag(all_age_covariance(raw, data.deaths)) / len(raw.time)
    noise = np.sqrt((misfit**2).mean(axis=(1, 2)) + pace_variance)
    trend = Trend(core.shape, data.first_year, intercept, slope, sigma, noise)
    return _Estimate(trend, posteriors, surface if smoothed else data.log_mx, smoothed, fitted)


def _fitted_log_mx(own: _Estimate) -> Array:
    """The mean trend, accumulated, at the level that fits the rates best."""
    trend, time = own.trend, np.arange(1, own.log_mx.shape[1])
    falls = _mean_trend(trend.shape, trend.intercept, trend.slope, time).cumsum(axis=1)
    path = -np.pad(falls, ((0, 0), (1, 0), (0, 0)))
    return path + (own.log_mx - path).mean(axis=1, keepdims=True)


def _replications(own: _Estimate) -> tuple[Replication, ...]:
    trend, time, random = own.trend, own.improvements.time, np.random.default_rng(0)
    kind, series = "smoothed" if own.smoothed else "yearly", []
    for s, sex in enumerate(SEXES):
        for age in REPLICATED_AGES:
            means = trend_values(
                trend.shape, trend.intercept[s, age], trend.slope[s, age], time[:, None]
            )
            series.append(
                replication(
                    f"{sex.capitalize()}, {age}: {kind} fall (%)",
                    trend.first_year + time,
                    100 * own.improvements.values[s, :, age],
                    100 * random.normal(means, trend.sigma[s]).T,
                )
            )
    return tuple(series)


def _report(core: Core, estimates: list[_Estimate], correlation: float) -> FitReport:
    own, ages = estimates[0], tuple(AGES.tolist())
    parameters = [
        Parameter("sex_correlation", np.array(correlation)),
        Parameter("smoothed", np.array(float(own.smoothed))),
    ]
    diagnostics: list[Diagnostic] = []
    traces = {}
    for s, (sex, posterior) in enumerate(zip(SEXES, own.posteriors, strict=True)):
        for site in ("intercept", "slope"):
            parameters.append(Parameter(site, posterior[site].mean(axis=0), sex, "age", ages))
        parameters += [Parameter(site, posterior[site].mean(), sex) for site in core.scalars]
        parameters.append(Parameter("underlying_noise", own.trend.underlying_noise[s], sex))
        diagnostics += worst_diagnostics((e.posteriors[s] for e in estimates), sex)
        traces |= {f"{site} {sex}": v for site, v in posterior.traces(*core.scalars).items()}
    method = own.posteriors[0].method
    fitted, replications = _fitted_log_mx(own), _replications(own)
    return FitReport(tuple(parameters), tuple(diagnostics), fitted, traces, method, replications)


def fit(core: Core, data: Training, settings: BohkRauSettings) -> BohkRauFit:
    target, references = data.target, sorted(settings.references)
    estimates = {
        code: _estimate(core, data.reference(code), settings, data.seed)
        for code in dict.fromkeys([target.population, *references])
    }
    own = estimates[target.population]
    raw = Improvements.of(target.log_mx, target.years, data.filled_years)
    correlation = sex_correlation(raw, target.deaths)
    return BohkRauFit(
        origin=data.origin,
        origin_log_mx=np.log(data.jump_off_mx),
        own=own.trend,
        references=tuple(estimates[code].trend for code in references),
        sex_correlation=correlation,
        settings=settings,
        report=_report(core, list(estimates.values()), correlation),
    )
