"""Newton's method for any sum of age, period and cohort terms, under linear constraints.

Two effects along the same axis meet only on a diagonal of the information matrix, and two
along different axes meet once in each cell, so the matrix is written without a design matrix.
The age effects are then eliminated age by age, which leaves a system of years and cohorts.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.blas import dsyrk  # pyright: ignore[reportAttributeAccessIssue]
from scipy.linalg.lapack import dpotrf, dpotrs  # pyright: ignore[reportAttributeAccessIssue]

from ..axes import Array
from .cells import Assessment, Axis, Cells
from .terms import Effect, Term

MOST_STEPS = 500
# The fall in deviance that a further step promises.
TOLERANCE = 1e-4
_MOST_HALVINGS = 30
# How far a position along each axis moves with a step in year, and with a step in age.
_MOVES: dict[Axis, tuple[int, int]] = {"age": (0, 1), "year": (1, 0), "cohort": (1, -1)}


@dataclass(frozen=True, eq=False)
class Estimate:
    values: dict[str, Array]
    """Every effect by its name, the given ones included."""
    log_mx: Array
    steps: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Curvature:
    """A factorised information matrix, which turns scores into constrained Newton steps."""

    whiten: Array
    """Inverse Cholesky factors of the eliminated effects' blocks, by [age, effect, effect]."""
    coupling: Array
    """Between the whitened age effects and those that are kept."""
    root: Array
    rules: Array
    restoring: Array
    """By [constraint, position]: the change in a step that undoes a unit breach."""

    def steps(self, scores: Array) -> Array:
        """By [fit, parameter], as `scores` are."""
        fits, (ages, count, _) = len(scores), self.whiten.shape
        by_age = scores[:, : ages * count].reshape(fits, count, ages)
        age_scores = (self.whiten @ by_age.T).reshape(ages * count, fits)
        right = scores[:, ages * count :].T - self.coupling.T @ age_scores
        kept = dpotrs(self.root, right, lower=0)[0]
        kept -= self.restoring.T @ (self.rules @ kept)
        rest = (age_scores - self.coupling @ kept).reshape(ages, count, fits)
        age_steps = (self.whiten.swapaxes(1, 2) @ rest).T.reshape(fits, ages * count)
        return np.hstack([age_steps, kept.T])


class Newton:
    """The working arrays for one model on one rectangle, reused by its bootstrap refits."""

    def __init__(self, terms: tuple[Term, ...], cells: Cells) -> None:
        self.terms, self.shape = terms, cells.deaths.shape
        self.partner = {a.name: b for term in terms for a, b in (term, term[::-1])}
        free = [effect for term in terms for effect in term if effect.spread is not None]
        by_age = [e for e in free if e.axis == "age"]
        # A roughness penalty ties neighbouring ages, which then cannot be eliminated one by one.
        self.eliminated = by_age if all(e.roughness is None for e in by_age) else []
        self.free = self.eliminated + [e for e in free if e not in self.eliminated]
        ends = list(accumulate((len(e.values) for e in self.free), initial=0))
        self.place = {e.name: slice(*ends[i : i + 2]) for i, e in enumerate(self.free)}
        self.split = ends[len(self.eliminated)]
        self.precision, self.centre = np.empty((2, ends[-1]))
        for effect in self.free:
            self.precision[self.place[effect.name]] = (effect.spread or 0) ** -2
            self.centre[self.place[effect.name]] = effect.centre
        self.rough = [(self.place[e.name], e.roughness) for e in free if e.roughness is not None]
        self.constraints = self._stack_constraints(ends[-1])
        # Rows of the effects that are kept, against all columns; only the lower triangle is read.
        self.matrix = np.zeros((ends[-1] - self.split, ends[-1]))
        self.age_blocks = np.zeros((self.shape[1], len(self.eliminated), len(self.eliminated)))
        self.meetings = [
            (row, column, self._meeting(row, column))
            for i, row in enumerate(self.free)
            for column in self.free[: i + 1]
        ]
        self.fixed = np.diag(self.precision[self.split :])
        for place, roughness in self.rough:
            kept = slice(place.start - self.split, place.stop - self.split)
            self.fixed[kept, kept] += roughness.T @ roughness
        self.curvature: Curvature | None = None
        """Of the last step taken."""

    def _stack_constraints(self, size: int) -> Array:
        rows = [np.zeros((0, size))]
        for effect in self.free:
            if effect.constraints is not None:
                rows.append(np.zeros((len(effect.constraints), size)))
                rows[-1][:, self.place[effect.name]] = effect.constraints
        stacked = np.vstack(rows)[:, self.split :]
        return stacked / np.linalg.norm(stacked, axis=1, keepdims=True)

    def _meeting(self, row: Effect, column: Effect) -> Array:
        """A writable view of where two effects meet: a diagonal, or one entry for each cell."""
        if row in self.eliminated:
            return self.age_blocks[:, self.eliminated.index(row), self.eliminated.index(column)]
        top, left = self.place[row.name].start - self.split, self.place[column.name].start
        down, across = self.matrix.strides
        if row.axis == column.axis:
            return as_strided(self.matrix[top:, left:], (len(row.values),), (down + across,))
        # The first year's youngest age belongs to the cohort after those of all its older ages.
        top += (self.shape[1] - 1) * (row.axis == "cohort")
        left += (self.shape[1] - 1) * (column.axis == "cohort")
        moves = zip(_MOVES[row.axis], _MOVES[column.axis], strict=True)
        strides = [rows * down + columns * across for rows, columns in moves]
        return as_strided(self.matrix[top:, left:], self.shape, strides)

    def values(self, effect: Effect, point: Array) -> Array:
        return effect.values if effect.spread is None else point[..., self.place[effect.name]]

    def _evaluate(self, cells: Cells, point: Array) -> tuple[float, Array, Assessment]:
        """The penalised deviance, the log rates and their assessment."""
        log_mx = np.zeros(self.shape)
        for loading, index in self.terms:
            spread = cells.spread(self.values(index, point), index.axis)
            log_mx += spread * self.values(loading, point)
        assessment = cells.assess(log_mx)
        penalty = self.precision @ (point - self.centre) ** 2
        penalty += sum(np.sum((roughness @ point[place]) ** 2) for place, roughness in self.rough)
        return assessment.deviance + float(penalty), log_mx, assessment

    def prior_score(self, point: Array) -> Array:
        """Of the priors and roughness penalties, by [..., parameter]."""
        score = self.precision * (self.centre - point)
        for place, roughness in self.rough:
            score[..., place] -= point[..., place] @ roughness.T @ roughness
        return score

    def _fill(self, cells: Cells, point: Array, assessment: Assessment) -> Array:
        """Write the expected information, and return the score."""
        gradient = self.prior_score(point)
        slope, weighted = {}, {}
        for effect in self.free:
            partner = self.partner[effect.name]
            slope[effect.name] = cells.spread(self.values(partner, point), partner.axis)
            weighted[effect.name] = assessment.information * slope[effect.name]
            score = cells.total(assessment.score * slope[effect.name], effect.axis)
            gradient[self.place[effect.name]] += score
        for row, column, entries in self.meetings:
            product = weighted[row.name] * slope[column.name]
            entries[...] = cells.total(product, row.axis) if row.axis == column.axis else product
            if row is column and row in self.eliminated:
                entries += self.precision[self.place[row.name]]
        return gradient

    def _add_curvature(self, score: Array) -> bool:
        """Turn to the observed information, which differs where a loading meets its index."""
        pairs = [e for row, column, e in self.meetings if self.partner[row.name] is column]
        for entries in pairs:
            entries -= score
        return bool(pairs)

    def _factorise(self) -> Curvature | None:
        """None if the matrix is not positive definite."""
        split, count, ages = self.split, len(self.eliminated), self.shape[1]
        reduced = self.matrix[:, split:] + self.fixed
        whiten = _inverse_roots(self.age_blocks)
        coupling = self.matrix[:, :split].T.reshape(count, ages, len(reduced)).swapaxes(0, 1)
        coupling = (whiten @ coupling).reshape(split, len(reduced))
        # The constraints make the matrix definite; their multipliers then hold them exactly.
        rules = self.constraints
        for weight, rows in ((-1, coupling), (np.abs(self.matrix.diagonal(split)).mean(), rules)):
            if len(rows):
                reduced = dsyrk(weight, rows.T, 1, reduced.T, overwrite_c=1).T
        root, failed = dpotrf(reduced.T, lower=0, overwrite_a=1, clean=0)
        if failed:
            return None
        restoring = rules
        if len(rules):
            responses = dpotrs(root, rules.T, lower=0)[0]
            restoring = np.linalg.solve(rules @ responses, responses.T)
        return Curvature(whiten, coupling, root, rules, restoring)

    def point(self, estimate: Estimate | None) -> Array:
        """The free effects in one vector: as estimated, or else where estimation starts."""
        return np.concatenate(
            [estimate.values[e.name] if estimate else e.values for e in self.free]
        )

    def estimate(self, point: Array, log_mx: Array, steps: int, converged: bool) -> Estimate:
        values = {e.name: self.values(e, point) for term in self.terms for e in term}
        return Estimate(values, log_mx, steps, converged)

    def solve(self, cells: Cells, start: Estimate | None = None) -> Estimate:
        point = self.point(start)
        objective, log_mx, assessment = self._evaluate(cells, point)
        steps, converged = 0, False
        while steps < MOST_STEPS and not converged:
            steps += 1
            gradient = self._fill(cells, point, assessment)
            curved = self._add_curvature(assessment.score)
            self.curvature = self._factorise()
            if self.curvature is None and curved:  # far from the optimum, score as Fisher did
                self._add_curvature(-assessment.score)
                self.curvature = self._factorise()
            if self.curvature is None:
                break
            step = self.curvature.steps(gradient[None])[0]
            converged = bool(gradient @ step < TOLERANCE)
            for halving in range(_MOST_HALVINGS):
                trial = point + step * 0.5**halving
                outcome = self._evaluate(cells, trial)
                if outcome[0] <= objective + TOLERANCE * converged:
                    point, (objective, log_mx, assessment) = trial, outcome
                    break
            else:
                break
        return self.estimate(point, log_mx, steps, converged)


def _inverse_roots(blocks: Array) -> Array:
    """Inverse Cholesky factors of many tiny matrices, of which the lower triangles are given."""
    if not blocks.size:
        return blocks
    roots = np.linalg.cholesky(blocks)
    inverse = np.zeros_like(roots)
    for row in range(roots.shape[-1]):
        inverse[:, row, row] = 1
        inverse[:, row] -= (roots[:, row, :row, None] * inverse[:, :row]).sum(axis=1)
        inverse[:, row] /= roots[:, row, row, None]
    return inverse


def estimate(terms: tuple[Term, ...], cells: Cells) -> Estimate:
    return Newton(terms, cells).solve(cells)
