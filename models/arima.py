"""ARIMA(p, d, q) by exact maximum likelihood, kept as arrays that simulate all paths at once.

With w the series differenced d times,
w(t) - mean = sum ar[i] (w(t - 1 - i) - mean) + e(t) + sum ma[j] e(t - 1 - j).
"""

import itertools
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .axes import Array

Order = tuple[int, int, int]
# Kwiatkowski, Phillips, Schmidt and Shin (1992), table 1: the 5% point for a constant level.
_KPSS_CRITICAL = 0.463
# The choice passes over models with a root near the unit circle (Hyndman and Khandakar 2008).
_LARGEST_INVERSE_ROOT = 0.999


@dataclass(frozen=True, eq=False)
class Arima:
    order: Order
    ar: Array
    ma: Array
    mean: float
    """Of the differenced series: the level if d = 0 and the drift if d = 1. Zero if not fitted."""
    mean_error: float
    """The standard error of `mean`."""
    volatility: float
    """The standard deviation of e."""
    aic: float
    series: Array
    residuals: Array
    """One-step errors, aligned with `series`; NaN for its first d values."""

    def simulate(self, normals: Array, mean_normals: Array | None = None) -> Array:
        """Values by [..., 1 + step], starting with the last observed, for normals by [..., step].

        `mean_normals` by [...] gives each path its own mean, from the estimate's distribution.
        Zeros give the point forecast.
        """
        p, d, q = self.order
        *leading, steps = normals.shape
        mean = np.full(leading, self.mean)
        if mean_normals is not None:
            mean += self.mean_error * mean_normals
        differenced = np.diff(self.series, d)
        values = [value - mean for value in differenced[len(differenced) - p :]]
        errors: list[Any] = list(self.residuals[len(self.residuals) - q :])
        future = np.empty((*leading, steps))
        for step in range(steps):
            error = self.volatility * normals[..., step]
            value = error + sum(a * values[-1 - i] for i, a in enumerate(self.ar))
            value = value + sum(m * errors[-1 - j] for j, m in enumerate(self.ma))
            values.append(value)
            errors.append(error)
            future[..., step] = value + mean
        for level in reversed(range(d)):
            future = np.diff(self.series, level)[-1] + np.cumsum(future, axis=-1)
        return np.concatenate([np.full((*leading, 1), self.series[-1]), future], axis=-1)


def _white_noise(series: Array, d: int, constant: bool) -> Arima:
    """ARIMA(0, d, 0), whose estimates have a closed form."""
    differenced = np.diff(series, d)
    size = len(differenced)
    mean = float(differenced.mean()) if constant else 0.0
    variance = float(np.mean((differenced - mean) ** 2))
    aic = size * (np.log(2 * np.pi * max(variance, 1e-300)) + 1) + 2 * (1 + constant)
    residuals = np.concatenate([np.full(d, np.nan), differenced - mean])
    error, none = constant * (variance / size) ** 0.5, np.zeros(0)
    return Arima((0, d, 0), none, none, mean, error, variance**0.5, float(aic), series, residuals)


class _Arma(NamedTuple):
    ar: Array
    ma: Array
    mean: float
    variance: float
    aic: float
    residuals: Array


def _first_order(values: Array, constant: bool) -> _Arma:
    """AR(1). Given the coefficient the rest has a closed form, so a grid search finds it.

    The cohort indices take this order, and statsmodels would take a second to import.
    """
    size, low, high = len(values), -1.0, 1.0
    for _ in range(6):
        grid = np.linspace(low, high, 41)
        ar = grid[1:-1, None]
        # Prais and Winsten's transformation, of the values and of the constant.
        first = np.sqrt(1 - ar**2)
        innovations = np.hstack([first * values[0], values[1:] - ar * values[:-1]])
        ones = np.hstack([first, np.repeat(1 - ar, size - 1, axis=1)])
        mean = constant * (ones * innovations).sum(axis=1) / (ones**2).sum(axis=1)
        variance = ((innovations - mean[:, None] * ones) ** 2).mean(axis=1)
        deviance = size * (np.log(2 * np.pi * variance + 1e-300) + 1) - 2 * np.log(first[:, 0])
        best = int(deviance.argmin())
        low, high = grid[best], grid[best + 2]
        found = (ar[best], float(mean[best]), float(variance[best]), float(deviance[best]))
    coefficient, level, noise, least = found  # pyright: ignore[reportPossiblyUnboundVariable]
    residuals = values - level - coefficient * np.append(0, values[:-1] - level)
    return _Arma(coefficient, np.zeros(0), level, noise, least + 2 * (2 + constant), residuals)


def _general(values: Array, p: int, q: int, constant: bool) -> _Arma | None:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = ARIMA(values, order=(p, 0, q), trend="c" if constant else "n")
            result: Any = model.fit(cov_type="none")
        except (np.linalg.LinAlgError, ValueError):
            return None
    if not np.isfinite(result.aic):
        return None
    ar, ma = np.array(result.arparams), np.array(result.maparams)
    mean, variance = constant * float(result.params[0]), float(result.params[-1])
    return _Arma(ar, ma, mean, variance, float(result.aic), result.resid)


def fit_arima(series: Array, order: Order, constant: bool = True) -> Arima:
    """Exact maximum likelihood, stationary and invertible.

    A series that is constant after differencing, or too short for the order, or on which the
    likelihood cannot be evaluated, gets ARIMA(0, d, 0); `order` of the result shows it.
    """
    p, d, q = order
    series = np.asarray(series, dtype=float)
    plain = _white_noise(series, d, constant)
    size, scale = len(series) - d, plain.volatility
    if p + q == 0 or size < p + q + 4 or scale <= 1e-12 * np.abs(series).max():
        return plain
    # The optimiser is most reliable on a series of unit size.
    scaled = (np.diff(series, d) - plain.mean) / scale
    found = _first_order(scaled, constant) if (p, q) == (1, 0) else _general(scaled, p, q, constant)
    if found is None:
        return plain
    ar, ma, volatility = found.ar, found.ma, scale * found.variance**0.5
    # The information in the first value bounds the error where an AR root is close to one.
    long_run = volatility * abs(1 + ma.sum()) / max(1 - ar.sum(), 1e-9)
    return Arima(
        order=order,
        ar=ar,
        ma=ma,
        mean=plain.mean + scale * found.mean,
        mean_error=constant * float(min(long_run / size**0.5, scale)),
        volatility=volatility,
        aic=float(found.aic + 2 * size * np.log(scale)),
        series=series,
        residuals=np.concatenate([np.full(d, np.nan), scale * found.residuals]),
    )


def differences_needed(series: Array, most: int = 1) -> int:
    """Difference until the KPSS test accepts a constant level at 5%."""
    from statsmodels.tsa.stattools import kpss

    for d in range(most):
        values = np.diff(series, d)
        if np.ptp(values) == 0:
            return d
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result: Any = kpss(values, nlags=int(3 * len(values) ** 0.5 / 13))
        if result[0] < _KPSS_CRITICAL:
            return d
    return most


def _is_stable(model: Arima) -> bool:
    roots = [np.roots([1, *-model.ar]), np.roots([1, *model.ma])]
    return bool((np.abs(np.concatenate(roots)) < _LARGEST_INVERSE_ROOT).all())


def _oscillates(model: Arima) -> bool:
    return bool((np.roots([1, *-model.ar]).real < 0).any())


def choose_arima(
    series: Array,
    *,
    max_p: int = 2,
    max_q: int = 2,
    d: int | None = None,
    constant: bool | None = None,
    oscillating: bool = True,
) -> Arima:
    """The lowest AIC over p, q and, unless it is given, whether there is a constant.

    AIC cannot compare orders of differencing, so a `d` left out comes from the KPSS test. An
    undifferenced series always has its mean fitted unless `constant` is False. With
    `oscillating` False, models whose point forecast swings from year to year are passed over.
    """
    d = differences_needed(series) if d is None else d
    constants = (constant,) if constant is not None else (True,) if d == 0 else (False, True)
    candidates = (
        fit_arima(series, (p, d, q), with_constant)
        for p, q, with_constant in itertools.product(range(max_p + 1), range(max_q + 1), constants)
    )
    candidates = (model for model in candidates if oscillating or not _oscillates(model))
    return min(filter(_is_stable, candidates), key=lambda model: model.aic)
