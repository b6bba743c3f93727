"""Currie, Durban and Eilers (2004): log m = B_year A B_age', with the future as missing data.

The weights of the penalty are chosen by BIC on the observed years. The basis is then carried on
into the future, where the penalty alone decides the coefficients. Paths are drawn from the normal
distribution behind the paper's confidence bands: covariance (B'WB + P)^-1.

Currie, I. D., Durban, M. and Eilers, P. H. C. (2004). Smoothing and forecasting mortality rates.
    Statistical Modelling 4, 279-298.

>>> result = farr.forecast(data, "SYNTH_NORTH", "pspline", first_year=1980)
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.linalg.lapack import dtbtrs  # pyright: ignore[reportAttributeAccessIssue]

from ..age_period_cohort.age_range import Age, AgeRange, AgeRangeSettings
from ..age_period_cohort.cells import Cells
from ..axes import SEXES, Array
from ..contract import Diagnostic, FitReport, Model, Parameter, Training
from ..draws import Draws
from ..partial import for_either_sex
from ..time_series import RandomWalk, correlation_root
from .basis import default_intervals, spline_basis
from .surface import SplineProblem, Surface, smooth_surface

# The basis always runs this far, so that no path depends on the horizon. Then paths go straight.
EXTENSION_YEARS = 100
_MOST_DISPERSION_ROUNDS = 5


class PsplineSettings(AgeRangeSettings):
    first_age: Age = 1
    """The youngest age fitted. Younger ones move as the five youngest fitted ages do."""

    overdispersion: bool = True
    """Allow for more scatter than Poisson's, which smooths more. The paper does not."""

    lambda_age: float | None = Field(default=None, ge=1e-4, le=1e8)
    """The weight of the penalty over age. By default BIC chooses it."""

    lambda_year: float | None = Field(default=None, ge=1e-4, le=1e8)
    """The weight of the penalty over time. By default BIC chooses it."""


@dataclass(frozen=True, eq=False)
class PsplineFit:
    ages: AgeRange
    year_basis: Array
    """From the origin on."""
    age_basis: Array
    coefficients: Array
    """By [sex, year spline, age spline]."""
    roots: Array
    """For each sex, the Cholesky factor of B'WB + P in lower band storage."""
    correlation: float
    report: FitReport

    def _years(self, horizon: int) -> Array:
        basis = self.year_basis
        beyond = np.arange(1, horizon + 2 - len(basis))[:, None]
        return np.vstack([basis[: horizon + 1], basis[-1] + beyond * (basis[-1] - basis[-2])])

    def simulate(self, horizon: int, draws: Draws) -> Array:
        shape = self.coefficients.shape[1:]
        normals = draws.own("coefficients").standard_normal((draws.paths, 2, np.prod(shape)))
        normals = correlation_root(self.correlation) @ normals
        years, ages = self._years(horizon).astype(np.float32), self.age_basis.T.astype(np.float32)
        log_mx = self.ages.empty_paths(draws.paths, horizon)
        for sex in range(len(SEXES)):
            errors = dtbtrs(self.roots[sex], normals[:, sex].T, uplo="L", trans="T")[0]
            drawn = (self.coefficients[sex] + errors.T.reshape(-1, *shape)).astype(np.float32)
            np.matmul(years @ drawn, ages, out=log_mx[:, sex, :, self.ages.fitted])
        return self.ages.complete(log_mx)


def _smooth(cells: Cells, settings: PsplineSettings) -> tuple[Surface, float]:
    """The surface and its dispersion. Dividing the counts by that gives the quasi-likelihood."""
    dispersion, rounds = 1.0, 1
    while True:
        surface = smooth_surface(
            cells.deaths / dispersion,
            cells.exposure / dispersion,
            lambda_age=settings.lambda_age,
            lambda_year=settings.lambda_year,
        )
        freedom = max(cells.used.sum() - surface.effective_dimension, 1)
        found = max(dispersion * surface.deviance / freedom, 1)
        settled = abs(found / dispersion - 1) < 0.05 or rounds == _MOST_DISPERSION_ROUNDS
        if settled or not settings.overdispersion:
            return surface, float(dispersion)
        dispersion, rounds = found, rounds + 1


def _parameters(surface: Surface, dispersion: float, sex: str) -> list[Parameter]:
    values = {
        "lambda_age": surface.lambda_age,
        "lambda_year": surface.lambda_year,
        "effective_dimension": surface.effective_dimension,
        "dispersion": dispersion,
    }
    return [Parameter(name, np.asarray(value), sex) for name, value in values.items()]


def fit(data: Training, settings: PsplineSettings) -> PsplineFit:
    ages, years = AgeRange.of(data, settings), len(data.target.years)
    width = ages.last - ages.first + 1
    year_basis = spline_basis(years, default_intervals(years), EXTENSION_YEARS)
    age_basis = spline_basis(width, default_intervals(width))
    coefficients, roots, fitted, parameters, diagnostics = [], [], [], [], []
    for sex, name in enumerate(SEXES):
        cells = Cells.cut(data.target, sex, ages.first, ages.last)
        surface, dispersion = _smooth(cells, settings)
        deaths, exposure = (
            np.pad(counts / dispersion, ((0, EXTENSION_YEARS), (0, 0)))
            for counts in (cells.deaths, cells.exposure)
        )
        problem = SplineProblem.of(deaths, exposure, year_basis, age_basis)
        extended = problem.fit(surface.lambda_age, surface.lambda_year)
        coefficients.append(extended.coefficients)
        roots.append(problem.precision_root(extended))
        fitted.append(surface.log_mx)
        parameters += _parameters(surface, dispersion, name)
        settled = surface.converged and extended.converged
        message = "" if settled else f"The {name} surface did not converge. Raise the lambdas."
        diagnostics += [
            Diagnostic("converged", float(settled), settled, message, name),
            Diagnostic("deviance", surface.deviance * dispersion, sex=name),
            Diagnostic("bic", surface.bic, sex=name),
        ]
    report = FitReport(
        tuple(parameters), tuple(diagnostics), ages.padded(np.stack(fitted)), method="p-splines"
    )
    # The surfaces know nothing of each other; their errors move together as the sexes' e0 does.
    steps = RandomWalk.fit(data.target.ex[..., 0], data.target.years, data.filled_years).covariance
    correlation = float(steps[0, 1] / max(np.sqrt(steps[0, 0] * steps[1, 1]), 1e-300))
    return PsplineFit(
        ages,
        year_basis[years - 1 :],
        age_basis,
        np.stack(coefficients),
        np.stack(roots),
        correlation,
        report,
    )


MODEL = for_either_sex(
    Model(
        "pspline",
        "A smooth surface, carried on by its penalty (Currie, Durban and Eilers 2004)",
        PsplineSettings,
        fit,
    )
)
