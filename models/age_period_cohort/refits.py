"""Bootstrap refits by the chord method: Newton's, with the estimate's own information matrix.

Resampled deaths barely change that matrix, so one factorisation serves every refit, and a batch
of them takes its steps together. A refit that does not settle goes to Newton's method proper.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from ..axes import Array
from .cells import Cells
from .newton import Curvature, Estimate, Newton

# So many surfaces stay in the processor's cache.
_BATCH = 10
_MOST_STEPS = 25
# The fall in deviance that a further step promises: under 1% of a standard error is left.
_TOLERANCE = 1e-5


class _Move(NamedTuple):
    """Each by [fit, parameter]."""

    scores: Array
    step: Array
    target: Array

    def accelerated(self, before: "_Move | None") -> Array:
        """The blend of two moves' targets that leaves the least score (Anderson 1965)."""
        assert before is not None
        change = self.step - before.step
        share = (self.scores * change).sum(1) / ((self.scores - before.scores) * change).sum(1)
        return self.target - share[:, None] * (self.target - before.target)


class _Batch:
    """The Poisson score of several sets of deaths, at points by [fit, parameter]."""

    def __init__(self, newton: Newton, exposure: Array) -> None:
        self.newton, self.exposure = newton, exposure
        self.by_year = [term for term in newton.terms if term.index.axis == "year"]
        self.by_cohort = [term for term in newton.terms if term.index.axis == "cohort"]
        years, ages = exposure.shape
        # Written through `cells`, each cohort lies down one column of `skewed`.
        self.skewed = np.zeros((_BATCH, years, years + ages - 1))
        fit, row, column = self.skewed.strides
        self.cells = as_strided(self.skewed, (_BATCH, years, ages), (fit, row + column, column))

    def _factors(self, points: Array) -> tuple[Array, Array]:
        """The year terms' indices by [fit, year, term] and loadings by [fit, term, age]."""
        (years, ages), terms = self.exposure.shape, len(self.by_year)
        indices, loadings = (
            np.empty((len(points), years, terms)),
            np.empty((len(points), terms, ages)),
        )
        for number, term in enumerate(self.by_year):
            indices[..., number] = self.newton.values(term.index, points)
            loadings[:, number] = self.newton.values(term.loading, points)
        return indices, loadings

    def _along_cohorts(self, index: Array) -> Array:
        youngest_first = np.ascontiguousarray(index[..., ::-1])
        return sliding_window_view(youngest_first, self.exposure.shape[1], axis=-1)[..., ::-1, :]

    def log_rates(self, points: Array) -> Array:
        indices, loadings = self._factors(points)
        log_mx = indices @ loadings
        for loading, index in self.by_cohort:
            surface = self._along_cohorts(self.newton.values(index, points))
            if loading.spread is not None or (loading.values != 1).any():
                surface = surface * self.newton.values(loading, points)[..., None, :]
            log_mx += surface
        return log_mx

    def scores(self, points: Array, deaths: Array) -> Array:
        newton, fits = self.newton, len(points)
        residual = self.log_rates(points)
        np.exp(residual, out=residual)
        residual *= self.exposure
        np.subtract(deaths, residual, out=residual)
        indices, loadings = self._factors(points)
        by_age, by_year = indices.swapaxes(1, 2) @ residual, residual @ loadings.swapaxes(1, 2)
        found = {}
        for number, (loading, index) in enumerate(self.by_year):
            found |= {loading.name: by_age[:, number], index.name: by_year[..., number]}
        for loading, index in self.by_cohort:
            weights = newton.values(loading, points)[..., None, :]
            np.multiply(residual[:, ::-1], weights, out=self.cells[:fits])
            found[index.name] = (np.ones(residual.shape[1]) @ self.skewed[:fits])[:, ::-1]
            if loading.spread is not None:
                surface = self._along_cohorts(newton.values(index, points))
                found[loading.name] = (residual * surface).sum(axis=1)
        return newton.prior_score(points) + np.hstack([found[e.name] for e in newton.free])

    def solve(self, curvature: Curvature, start: Array, deaths: Array) -> list[Estimate | None]:
        """None for a refit that does not settle."""
        points = np.tile(start, (len(deaths), 1))
        promised, steps = np.full(len(deaths), np.inf), np.zeros(len(deaths), dtype=int)
        active, before = np.arange(len(deaths)), None
        with np.errstate(all="ignore"):
            while len(active) and steps.max() < _MOST_STEPS:
                scores = self.scores(points[active], deaths[active])
                step = curvature.steps(scores)
                now = _Move(scores, step, points[active] + step)
                points[active] = now.accelerated(before) if steps.max() > 1 else now.target
                fall = (scores * step).sum(axis=1)
                promised[active] = np.where(fall < 2 * promised[active], fall, np.nan)
                steps[active] += 1
                going = promised[active] >= _TOLERANCE
                active, before = active[going], _Move(*(part[going] for part in now))
            log_mx = self.log_rates(points)
        promised[~np.isfinite(points).all(axis=1)] = np.nan
        return [
            self.newton.estimate(point, surface, int(taken), True) if left < _TOLERANCE else None
            for point, surface, taken, left in zip(points, log_mx, steps, promised, strict=True)
        ]


def _batches(count: int) -> Iterator[range]:
    return (range(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH))


def refit(
    newton: Newton, cells: Cells, best: Estimate, count: int, generator: np.random.Generator
) -> Sequence[Estimate]:
    """`count` refits to resampled deaths. `newton` has just found `best`."""
    curvature, batch, refits = newton.curvature, _Batch(newton, cells.exposure), []
    for numbers in _batches(count):
        samples = [cells.resampled(best.log_mx, generator) for _ in numbers]
        quick: list[Estimate | None] = [None] * len(samples)
        if curvature is not None and cells.errors == "poisson":
            deaths = np.stack([sample.deaths for sample in samples])
            quick = batch.solve(curvature, newton.point(best), deaths)
        refits += [
            found or newton.solve(sample, best)
            for found, sample in zip(quick, samples, strict=True)
        ]
    return refits
