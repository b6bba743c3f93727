"""Estimate a declared model for both sexes, refit it to resampled deaths, and report it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..axes import SEXES, Array
from ..contract import Diagnostic, FitReport, Parameter, Training
from ..draws import Draws
from .age_range import AgeRange
from .cells import Cells, Errors
from .newton import Estimate, Newton
from .refits import refit
from .settings import CohortSettings, FamilySettings
from .terms import Term

Declaration = Callable[[Cells], tuple[Term, ...]]


@dataclass(frozen=True, eq=False)
class SexEstimate:
    cells: Cells
    terms: tuple[Term, ...]
    best: Estimate
    refits: tuple[Estimate, ...]

    @property
    def usable_refits(self) -> list[Estimate]:
        """The estimate stands in for a refit that failed, and for a bootstrap not asked for."""
        return [refit if refit.converged else self.best for refit in self.refits] or [self.best]


@dataclass(frozen=True, eq=False)
class Estimates:
    sexes: tuple[SexEstimate, ...]

    @property
    def terms(self) -> tuple[Term, ...]:
        """The females' terms: names and axes are the same for both sexes."""
        return self.sexes[0].terms

    def best(self, name: str) -> Array:
        """An effect by [sex, position]."""
        return np.stack([sex.best.values[name] for sex in self.sexes])

    def replicates(self, name: str) -> Array:
        """An effect by [replicate, sex, position]."""
        return np.stack([[r.values[name] for r in sex.usable_refits] for sex in self.sexes], 1)

    def report(self, ages: AgeRange, parameters: tuple[Parameter, ...]) -> FitReport:
        """The estimated effects, followed by `parameters`."""
        pairs = list(zip(SEXES, self.sexes, strict=True))
        fitted = [np.where(sex.cells.used, sex.best.log_mx, np.nan) for sex in self.sexes]
        return FitReport(
            (*(p for name, sex in pairs for p in _effects(sex, name)), *parameters),
            tuple(d for name, sex in pairs for d in _diagnostics(sex, name)),
            ages.padded(np.stack(fitted)),
            method=f"newton ({self.sexes[0].cells.errors})",
        )


def _effects(estimate: SexEstimate, sex: str) -> list[Parameter]:
    parameters = []
    for effect in (e for term in estimate.terms for e in term if e.spread is not None):
        shown = estimate.cells.estimated_cohorts if effect.axis == "cohort" else slice(None)
        values, labels = estimate.best.values[effect.name], estimate.cells.labels(effect.axis)
        index = tuple(labels[shown].tolist())
        parameters.append(Parameter(effect.name, values[shown], sex, effect.axis, index))
    return parameters


def _diagnostics(estimate: SexEstimate, sex: str) -> list[Diagnostic]:
    cells, best = estimate.cells, estimate.best
    failed = sum(not refit.converged for refit in estimate.refits)
    stalled = (
        f"The {sex} fit did not converge in {best.steps} Newton steps. "
        "Try a longer window, other ages or a simpler model."
    )
    replaced = f"{failed} {sex} bootstrap refits did not converge; the estimate stands in for them."
    return [
        Diagnostic("newton_steps", best.steps, best.converged, stalled * (not best.converged), sex),
        Diagnostic("deviance", cells.deviance(best.log_mx), sex=sex),
        Diagnostic("cells", int(cells.used.sum()), sex=sex),
        Diagnostic("failed_bootstraps", failed, not failed, replaced * (failed > 0), sex, False),
    ]


def estimate_sexes(
    data: Training, settings: FamilySettings, declare: Declaration, errors: Errors = "poisson"
) -> Estimates:
    clipped = settings.clipped_cohorts if isinstance(settings, CohortSettings) else 0
    draws = Draws(data.seed, data.target.population, settings.bootstraps)
    sexes = []
    for sex, name in enumerate(SEXES):
        cells = Cells.cut(data.target, sex, settings.first_age, settings.last_age, clipped, errors)
        cells = replace(cells, shrink=settings.shrink_sparse)
        terms = declare(cells)
        newton, generator = Newton(terms, cells), draws.own(f"bootstrap {name}")
        best = newton.solve(cells)
        count = settings.bootstraps if best.converged else 0
        refits = tuple(refit(newton, cells, best, count, generator))
        sexes.append(SexEstimate(cells, terms, best, refits or (best,) * settings.bootstraps))
    return Estimates(tuple(sexes))
