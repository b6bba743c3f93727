"""One model for each transition age, weighted by how well it predicts left-out cells.

Every age gets a short run. One that earns weight is sampled in full and checked, and the weights
are found again, until all the weight lies on full runs.
"""

from dataclasses import dataclass, fields

import numpy as np

from ...axes import Array
from ...errors import FitError
from ..sampling import Posterior
from ..sampling.stacking import leave_one_out, stacking_weights
from .design import Design, build_design
from .likelihood import Cells, gain_over_pivot, pivot_series, series_terms
from .program import sample_gam
from .settings import GamSettings
from .surface import Terms, build_terms, log_rates

_LOO_DRAWS = 1000
_LOO_BATCH = 20
# Data that want a trend in the cohort effect can buy it under the paper's constraints, with one
# huge step at the first cohort. That inflates the cohort volatility, about 0.05 in the UK, and
# with it every forecast.
_EVADED_COHORT_SD = 0.12


@dataclass(frozen=True, eq=False)
class Component:
    transition: int
    design: Design
    posterior: Posterior
    in_full: bool
    loo: Array
    """The log predictive density of each cell when it is left out."""
    doubtful_cells: int
    fitted_log_mx: Array


@dataclass(frozen=True, eq=False)
class Stack:
    components: tuple[Component, ...]
    weights: Array
    paper_constraints: bool

    @property
    def weighted(self) -> list[tuple[float, Component]]:
        return [(float(w), c) for w, c in zip(self.weights, self.components, strict=True) if w]


def _pointwise(
    posterior: Posterior, design: Design, cells: Cells, series: Array
) -> tuple[Array, Array]:
    """The log likelihood by [draw, used cell], and the mean log rates."""
    rows = np.linspace(0, posterior.size - 1, min(posterior.size, _LOO_DRAWS)).astype(int)
    sites = posterior.take(rows)
    terms, spread = build_terms(sites, design), sites["overdispersion"].astype(np.float32)
    parts = [getattr(terms, field.name).astype(np.float32) for field in fields(terms)]
    design = Design(*(a.astype(np.float32) if a.dtype == float else a for a in design))
    cells = Cells(*(a.astype(np.float32) for a in cells))
    polynomials = series_terms(sites["overdispersion"]).astype(np.float32).swapaxes(0, 1)
    at_pivot = polynomials @ series.reshape(*series.shape[:2], -1).astype(np.float32)
    values = at_pivot.swapaxes(0, 1).reshape(len(rows), *cells.deaths.shape)
    total = np.zeros(cells.deaths.shape)
    for first in range(0, len(rows), _LOO_BATCH):
        batch = slice(first, first + _LOO_BATCH)
        log_mx = log_rates(Terms(*(part[batch] for part in parts)), design)
        values[batch] += gain_over_pivot(log_mx, spread[batch], cells)
        total += log_mx.sum(0)
    return values.reshape(len(rows), -1).compress(cells.pivot.ravel() > 0, 1), total / len(rows)


def _transition_ages(cells: Cells, settings: GamSettings, label: str) -> list[int]:
    deaths = {
        age: cells.deaths[..., age:].sum(axis=(1, 2)).min() for age in settings.transition_ages
    }
    if ages := [age for age, count in deaths.items() if count >= settings.min_old_deaths]:
        return ages
    first = settings.transition_ages[0]
    raise FitError(
        f"{label}: the old-age model of bayesian_gam needs {settings.min_old_deaths} deaths of "
        f"each sex from age {first} on, but the window holds {deaths[first]:.0f}. Widen the "
        "window, or lower `transition_ages` or `min_old_deaths`."
    )


def fit_stack(
    years: Array, cells: Cells, settings: GamSettings, seed: tuple[int, ...], label: str
) -> Stack:
    ages = _transition_ages(cells, settings, label)
    series = pivot_series(cells)
    screening = settings
    if settings.screening_draws < settings.draws:
        screening = settings.model_copy(update={"draws": settings.screening_draws, "retries": 0})

    def fit(age: int, effort: GamSettings, near: Component | None) -> Component:
        design = build_design(years, cells, age, settings)
        start = near.posterior.mode if near else None
        # One seed for all ages, so that chance cancels when they are compared.
        name = f"{label} (transition age {age})"
        posterior = sample_gam(design, cells, series, effort, seed, start, name)
        log_likelihood, fitted = _pointwise(posterior, design, cells, series)
        loo, doubtful = leave_one_out(log_likelihood)
        in_full = effort is settings
        return Component(age, design, posterior, in_full, loo, int(doubtful.sum()), fitted)

    components: list[Component] = []
    for age in ages:
        components.append(fit(age, screening, components[-1] if components else None))
        cohort_sd = components[-1].posterior.mode["cohort_sd"].max()
        if settings.cohort_constraints == "auto" and cohort_sd > _EVADED_COHORT_SD:
            firmer = settings.model_copy(update={"cohort_constraints": "quadratic"})
            return fit_stack(years, cells, firmer, seed, label)
    while True:
        weights = stacking_weights(np.stack([component.loo for component in components]))
        wanted = weights * [not component.in_full for component in components]
        if not wanted.any():
            return Stack(tuple(components), weights, settings.cohort_constraints != "quadratic")
        best = int(wanted.argmax())
        components[best] = fit(ages[best], settings, components[best])
