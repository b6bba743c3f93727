"""Whittaker-Henderson graduation by penalised Poisson likelihood (Biessy 2023).

    maximise  sum(d theta - e exp(theta)) - lambda |D theta|^2 / 2

where theta is the log force of mortality and D takes second differences. Lambda maximises the
Laplace approximation to the marginal likelihood. As it grows, the curve tends to Gompertz's line.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ..axes import Array
from ..errors import FitError

ORDER = 2
_LOG_SMOOTHING = np.log(10) * np.arange(-1.0, 10)
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Graduation:
    log_rates: Array
    standard_errors: Array
    smoothing: float
    degrees_of_freedom: float
    log_marginal_likelihood: float


def _fit(deaths: Array, exposure: Array, smoothing: float) -> Graduation:
    differences = np.diff(np.eye(len(deaths)), ORDER, axis=0)
    penalty = smoothing * differences.T @ differences

    def objective(theta: Array) -> float:
        roughness = smoothing * np.sum(np.diff(theta, ORDER) ** 2)
        with np.errstate(over="ignore", invalid="ignore"):
            return deaths @ theta - exposure @ np.exp(theta) - roughness / 2

    theta = np.full(len(deaths), np.log(deaths.sum() / exposure.sum()))
    for _ in range(_MOST_STEPS):
        fitted = exposure * np.exp(theta)
        information = np.diag(fitted) + penalty
        gradient = deaths - fitted - smoothing * differences.T @ np.diff(theta, ORDER)
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-9:
            break
        while not objective(theta + step) >= objective(theta) - 1e-9:
            step /= 2
        theta = theta + step
    else:
        raise FitError("The graduation does not converge: there are too few deaths.")
    variances = np.diag(np.linalg.inv(information))
    volume = len(differences) * np.log(smoothing) - np.linalg.slogdet(information)[1]
    return Graduation(
        theta,
        np.sqrt(variances),
        smoothing,
        float(variances @ fitted),
        objective(theta) + volume / 2,
    )


def whittaker_henderson(
    deaths: Array, exposure: Array, smoothing: float | None = None
) -> Graduation:
    """Graduate deaths and central exposure at consecutive ages. An age may have no exposure."""
    deaths, exposure = np.asarray(deaths, dtype=float), np.asarray(exposure, dtype=float)
    if np.count_nonzero(deaths) <= ORDER:
        raise FitError(f"A graduation needs deaths at {ORDER + 1} ages or more.")
    if smoothing is not None:
        return _fit(deaths, exposure, smoothing)

    def loss(log_smoothing: float) -> float:
        return -_fit(deaths, exposure, np.exp(log_smoothing)).log_marginal_likelihood

    # The likelihood can have two peaks, and is flat where the curve is straight.
    peak = int(np.argmin([loss(value) for value in _LOG_SMOOTHING]))
    around = _LOG_SMOOTHING[np.clip([peak - 1, peak + 1], 0, len(_LOG_SMOOTHING) - 1)]
    best = minimize_scalar(loss, bounds=tuple(around), options={"xatol": 1e-5})
    return _fit(deaths, exposure, float(np.exp(best.x)))  # type: ignore[attr-defined]
