"""Two-dimensional Poisson P-splines (Currie, Durban and Eilers 2004).

log m = B_year A B_age', with second differences of A penalised along both axes and the two
weights chosen by BIC. The normal equations come from array arithmetic (Currie, Durban and
Eilers 2006) and are solved as a band matrix; the Kronecker product of the bases is never formed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from ..axes import Array
from ..errors import FitError
from ..mortality import Mortality
from ..poisson import deviance_terms
from .banded import inverse_band
from .basis import DEGREE, default_intervals, difference_penalty, spline_basis

# The grid of MortalitySmooth (Camarda 2012): powers of ten from -4 to 6, in halves.
LAMBDA_GRID: Array = 10 ** np.arange(-4, 6.25, 0.5)
_FIRST_GUESS = 12
# Keeps a surface finite where a whole region has no deaths. Elsewhere it is below rounding.
_RIDGE = 1e-8
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Surface:
    log_mx: Array
    """Smooth log rates by [year, age], also where there were no data."""
    lambda_age: float
    lambda_year: float
    effective_dimension: float
    deviance: float
    bic: float
    coefficients: Array
    """By [year spline, age spline]."""
    converged: bool


@dataclass(frozen=True, eq=False)
class SplineProblem:
    """Counts by [year, age] and their bases. Cells without exposure carry no weight."""

    deaths: Array
    exposure: Array
    year_basis: Array
    age_basis: Array

    @classmethod
    def of(
        cls, deaths: Array, exposure: Array, year_basis: Array, age_basis: Array
    ) -> "SplineProblem":
        used = np.isfinite(deaths) & (exposure > 0)
        if not used.any():
            raise FitError("There is nothing to smooth: no cell has both deaths and exposure.")
        return cls(np.where(used, deaths, 0), np.where(used, exposure, 0), year_basis, age_basis)

    @property
    def shape(self) -> tuple[int, int]:
        return self.year_basis.shape[1], self.age_basis.shape[1]

    def log_rates(self, coefficients: Array) -> Array:
        return self.year_basis @ coefficients.reshape(self.shape) @ self.age_basis.T

    @cached_property
    def _row_tensors(self) -> tuple[Array, Array]:
        """Products of each spline with those that overlap it, by [point, offset and spline]."""

        def products(basis: Array, offsets: range) -> Array:
            padded = np.pad(basis, ((0, 0), (DEGREE, DEGREE)))
            size = basis.shape[1]
            return np.hstack([basis * padded[:, DEGREE + k : DEGREE + k + size] for k in offsets])

        return (
            products(self.year_basis, range(DEGREE + 1)),
            products(self.age_basis, range(-DEGREE, DEGREE + 1)),
        )

    def _empty_band(self) -> Array:
        return np.zeros((DEGREE * (self.shape[1] + 1) + 1, *self.shape))

    def information(self, weights: Array) -> Array:
        """B'WB in LAPACK's lower band storage."""
        years, ages = self.shape
        by_year, by_age = self._row_tensors
        sums = (by_year.T @ weights @ by_age).reshape(DEGREE + 1, years, 2 * DEGREE + 1, ages)
        band = self._empty_band()
        band[: DEGREE + 1] = sums[0, :, DEGREE:].swapaxes(0, 1)
        for lag in range(1, DEGREE + 1):
            band[lag * ages - DEGREE : lag * ages + DEGREE + 1] += sums[lag].swapaxes(0, 1)
        return band.reshape(len(band), -1)

    def penalty(self, lambda_age: float, lambda_year: float) -> Array:
        """The penalty in the same storage."""
        years, ages = self.shape
        by_year, by_age = difference_penalty(years), difference_penalty(ages)
        band = self._empty_band()
        for lag in range(3):
            band[lag, :, : ages - lag] += lambda_age * np.diagonal(by_age, lag)
            band[lag * ages, : years - lag] += lambda_year * np.diagonal(by_year, lag)[:, None]
        band[0] += _RIDGE
        return band.reshape(len(band), -1)

    def _solve(self, weights: Array, weighted: Array, penalty: Array) -> tuple[Array, Array]:
        root = cholesky_banded(self.information(weights) + penalty, lower=True, check_finite=False)
        right = (self.year_basis.T @ weighted @ self.age_basis).ravel()
        return cho_solve_banded((root, True), right, check_finite=False), root

    def precision_root(self, surface: Surface) -> Array:
        """The Cholesky factor of B'WB + P at a fitted surface, in lower band storage."""
        expected = self.exposure * np.exp(surface.log_mx * (self.exposure > 0))
        penalty = self.penalty(surface.lambda_age, surface.lambda_year)
        return self._solve(expected, expected, penalty)[1]

    def fit(self, lambda_age: float, lambda_year: float, start: Array | None = None) -> Surface:
        """Penalised iteratively reweighted least squares."""
        penalty = self.penalty(lambda_age, lambda_year)
        used = self.exposure > 0
        if start is None:
            weights = (self.deaths + 0.1) * used
            crude = np.log((self.deaths + 0.1) / np.maximum(self.exposure, 0.1))
            start = self._solve(weights, weights * crude, penalty)[0]
        coefficients, steps = start.ravel(), 0
        while True:
            log_mx = self.log_rates(coefficients) * used
            expected = self.exposure * np.exp(log_mx)
            target, root = self._solve(expected, expected * (log_mx - 1) + self.deaths, penalty)
            change = self.log_rates(target - coefficients) * used
            coefficients = coefficients + (target - coefficients) / max(change.max() / 2, 1)
            converged, steps = bool((expected * change**2).sum() < 1e-5), steps + 1
            if converged or steps == _MOST_STEPS:
                break
        log_mx = self.log_rates(coefficients)
        deviance = float(deviance_terms(self.deaths, self.exposure * np.exp(log_mx * used)).sum())
        shares = inverse_band(root) * self.information(expected)
        dimension = float(2 * shares.sum() - shares[0].sum())
        bic = deviance + float(np.log(used.sum())) * dimension
        coefficients = coefficients.reshape(self.shape)
        return Surface(
            log_mx, lambda_age, lambda_year, dimension, deviance, bic, coefficients, converged
        )


def _descend(fit: Callable[[tuple[int, int], Surface | None], Surface]) -> Surface:
    """Walk the grid, in strides and then in single steps, until no neighbour has a lower BIC."""
    place = (_FIRST_GUESS, _FIRST_GUESS)
    seen: set[tuple[int, int]] = {place}
    best = fit(place, None)
    for stride in (2, 1):
        moves = [(stride, 0), (-stride, 0), (0, stride), (0, -stride)]
        while True:
            for move in moves:
                trial = (place[0] + move[0], place[1] + move[1])
                if trial in seen or min(trial) < 0 or max(trial) >= len(LAMBDA_GRID):
                    continue
                seen.add(trial)
                if (surface := fit(trial, best)).bic < best.bic:
                    best, place = surface, trial
                    moves.sort(key=move.__ne__)  # try the same direction first
                    break
            else:
                break
    return best


def smooth_surface(
    deaths: Array,
    exposure: Array,
    *,
    lambda_age: float | None = None,
    lambda_year: float | None = None,
) -> Surface:
    """Smooth counts by [year, age]. A weight left out is chosen by BIC; NaN is missing.

    There is one interval between knots for every five ages or years.
    """
    years, ages = deaths.shape
    problem = SplineProblem.of(
        deaths,
        exposure,
        spline_basis(years, default_intervals(years)),
        spline_basis(ages, default_intervals(ages)),
    )
    if lambda_age and lambda_year:
        return problem.fit(lambda_age, lambda_year)

    def fit(place: tuple[int, int], near: Surface | None) -> Surface:
        weights = (
            lambda_age or float(LAMBDA_GRID[place[0]]),
            lambda_year or float(LAMBDA_GRID[place[1]]),
        )
        if near is not None and weights == (near.lambda_age, near.lambda_year):
            return near
        return problem.fit(*weights, None if near is None else near.coefficients)

    return _descend(fit)


def smoothed_log_rates(data: Mortality) -> Array:
    """Smooth log rates by [sex, year, age]; NaN in years without data.

    Infants are smoothed over time alone, since no spline follows the fall from age 0 to 1. At
    the oldest ages the counts are those that the life table's Kannisto rates imply, with at
    least one person at risk, so that the surface stays in range where nobody is left.
    """
    exposure = np.nan_to_num(data.exposure)
    unseen = min(100, data.last_age + 1)
    exposure[..., unseen:] = np.maximum(exposure[..., unseen:], 1)
    deaths = data.mx * exposure
    smooth = np.full(deaths.shape, np.nan)
    for sex, first in data.coverage.spans.items():
        if np.isnan(deaths[sex]).all():
            continue
        if first == 0:
            infants = smooth_surface(deaths[sex, :, :1], exposure[sex, :, :1], lambda_age=1.0)
            smooth[sex, :, :1] = infants.log_mx
        older = np.s_[sex, :, max(first, 1) :]
        smooth[older] = smooth_surface(deaths[older], exposure[older]).log_mx
    return np.where(np.isnan(data.mx), np.nan, smooth)
