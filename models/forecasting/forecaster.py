"""Fit any model to a window, and simulate scenarios from it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..axes import AGES, Array
from ..contract import (
    Diagnostic,
    Fit,
    Mixture,
    Model,
    ModelSettings,
    ShockModel,
    ShockParts,
    jump_off_rates,
)
from ..coverage import Coverage
from ..draws import Draws
from ..errors import FitError, InputError
from .assumptions import Assumptions
from .centring import centring_change
from .overlays import fading, future_shocks, long_term_change, variant_change
from .scenarios import Scenarios
from .window import Window

if TYPE_CHECKING:
    import polars as pl

BLOCK_PATHS = 500
RATE_RANGE = (1e-9, 20.0)
# Life expectancy in the open group is the inverse of its rate, and would grow without bound.
LEAST_OPEN_RATE = 0.05
# The trend that carries cohorts past the horizon is read over TAIL_YEARS years, and no earlier
# than this far out, where the jump-off no longer shows.
SHORTEST_SIMULATION = 30
TAIL_YEARS = 10
# After so many half-lives an excess is far below what stored paths can show.
_HALVINGS = 20


def withheld_message(population: str, model: str, objections: Sequence[str]) -> str:
    return f"{population}: {model} is withheld. {' '.join(objections)}"


def _closing_fall(log_mx: Array) -> Array:
    """The yearly fall over the last years of [..., year, age] values."""
    return (log_mx[..., -1 - TAIL_YEARS, :] - log_mx[..., -1, :]) / TAIL_YEARS


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A fit, with what is needed to start its paths from the origin."""

    population: str
    model: str
    fit: Fit
    origin: int
    """The last observed year."""
    fit_origin: int
    """The last year that the model saw: earlier than `origin` after excluded shock years."""
    jump_off_log_mx: Array | None
    """Where paths start at `fit_origin`, by [sex, age]; None for a fitted jump-off."""
    origin_log_mx: Array
    """Rates at `origin`, by [sex, age]."""
    shock: ShockParts | None = None
    level_error: float = 0.0
    """The standard deviation of the error in the log rates of a provisional `origin`."""

    def __repr__(self) -> str:
        return f"<Forecaster: {self.model} fitted to {self.population} up to {self.origin}>"

    @property
    def coverage(self) -> Coverage:
        """The sexes and ages that were given. Paths are NaN at the others."""
        return Coverage.of(self.origin_log_mx[:, None])

    @property
    def failures(self) -> tuple[Diagnostic, ...]:
        return self.fit.report.failures

    @property
    def objections(self) -> list[str]:
        """Why the fit must not be published; empty if it may."""
        return [d.complaint for d in self.failures]

    def blocks(self, paths: int, seed: int) -> Iterator[tuple[slice, Draws]]:
        for start in range(0, paths, BLOCK_PATHS):
            size = min(BLOCK_PATHS, paths - start)
            yield slice(start, start + size), Draws(seed, self.population, size, f"{start}")

    def _split_error(self, draws: Draws) -> Array | float:
        """By [path, sex, age], how much more of the excess lasts than is expected to."""
        if self.shock is None or self.shock.error is None:
            return 0.0
        normals = draws.shared("lasting excess").standard_normal(
            ((draws.paths + 1) // 2, len(self.shock.error))
        )
        mirrored = np.stack([normals, -normals], axis=1).reshape(-1, normals.shape[1])
        return np.tensordot(mirrored[: draws.paths], self.shock.error, 1)

    def _fill(self, log_mx: Array, draws: Draws) -> None:
        """Write one block of `underlying_log_rates`."""
        lead, years = self.origin - self.fit_origin, log_mx.shape[2]
        block = self.fit.simulate(lead + years - 1, draws)
        for year in range(years):  # a year at a time is reordered within the cache
            log_mx[:, :, year] = block[:, :, lead + year]
        shift = np.zeros((draws.paths, 2, len(AGES)))
        if self.jump_off_log_mx is not None:
            shift += self.jump_off_log_mx - block[:, :, 0]
        if self.shock is not None and self.shock.lasting is not None:
            shift += self.shock.lasting + self._split_error(draws)
        if self.level_error:
            shift += self.level_error * draws.own("provisional").standard_normal(
                (draws.paths, 1, 1)
            )
        if shift.any():
            log_mx += shift[:, :, None].astype(np.float32, order="F")

    def block(self, horizon: int, draws: Draws) -> Array:
        """One block of log rates from the origin on, under the default assumptions."""
        log_mx = np.empty((draws.paths, 2, horizon + 1, len(AGES)), dtype=np.float32, order="F")
        self._fill(log_mx, draws)
        self._add_excess(log_mx, draws, Assumptions().shock_half_life)
        return log_mx

    def underlying_log_rates(self, horizon: int, paths: int, seed: int) -> Array:
        """Log rates by [path, sex, year, age] from the origin on, without any passing excess."""
        log_mx = np.empty((paths, 2, horizon + 1, len(AGES)), dtype=np.float32, order="F")
        for rows, draws in self.blocks(paths, seed):
            self._fill(log_mx[rows], draws)
            finite = np.asarray(np.isfinite(log_mx[rows]).all(axis=(0, 2)))
            if not finite[self.coverage.given].all():
                raise FitError(
                    f"{self.population}: {self.model} simulated rates that are not finite. "
                    "Try another window or model."
                )
        return self.coverage.blank(log_mx)

    def passing_excess(self) -> Array:
        """By [sex, age], the expected excess in the origin's log rates that is yet to fade."""
        if self.shock is not None:
            return self.shock.passing
        if self.origin == self.fit_origin:
            return np.zeros_like(self.origin_log_mx)
        return self.origin_log_mx - self.underlying_log_rates(0, 2, 0).mean(0)[:, 0]

    def _add_excess(self, log_mx: Array, draws: Draws, half_life: float) -> None:
        """Add a shock's passing part to one block, and let it fade."""
        years = log_mx.shape[2]
        if self.shock is not None:
            excess = self.shock.passing - self._split_error(draws)
            years = min(years, math.ceil(_HALVINGS * half_life))
        elif self.origin != self.fit_origin:
            excess = self.origin_log_mx - log_mx[:, :, 0]
        else:
            return
        excess = excess.astype(np.float32, order="F")
        for step in range(years):
            log_mx[:, :, step] += excess * np.float32(fading(step, half_life))

    def _centring(self, log_mx: Array, name: str, official: "pl.DataFrame | None") -> Array:
        if official is None or official.is_empty():
            raise InputError(
                f"{self.population}: centre_on names {name}, but there are no figures from it for "
                "this population. Ingest it with --official, or name another."
            )
        return centring_change(log_mx, self.origin, official, f"{self.population}: {name}")

    def _apply(
        self,
        log_mx: Array,
        seed: int,
        assumptions: Assumptions,
        official: "pl.DataFrame | None",
        with_tail: bool,
    ) -> Array:
        """Lay the assumptions over the paths in place, and return the tail improvement."""
        tail = np.full((2, len(AGES)), np.nan)
        if with_tail:
            tail = _closing_fall(log_mx).mean(axis=0, dtype=np.float64)

        def move(change: Array) -> None:
            np.add(log_mx, change.astype(np.float32), out=log_mx)
            if with_tail:
                np.add(tail, _closing_fall(change), out=tail)

        if assumptions.long_term_rate is not None:
            move(long_term_change(log_mx, assumptions.long_term_rate, assumptions))
        for rows, draws in self.blocks(len(log_mx), seed):
            self._add_excess(log_mx[rows], draws, assumptions.shock_half_life)
        if assumptions.centre_on is not None:
            move(self._centring(log_mx, str(assumptions.centre_on), official))
        if assumptions.variant != "central":
            move(variant_change(log_mx.shape[2], assumptions))
        if assumptions.level_stress:
            log_mx += np.float32(np.log1p(assumptions.level_stress))
        if assumptions.shock_probability:
            for rows, draws in self.blocks(len(log_mx), seed):
                excess = future_shocks(draws, self.origin, log_mx.shape[2] - 1, assumptions)
                log_mx[rows, :, 1:] += excess[:, None, :, None].astype(np.float32)
        return tail

    def simulate(
        self,
        horizon: int = 100,
        paths: int = 1000,
        seed: int = 0,
        assumptions: Assumptions | None = None,
        *,
        with_tail: bool = True,
        official: "pl.DataFrame | None" = None,
    ) -> Scenarios:
        """`with_tail=False` saves time where only period values are read, as in backtests.

        `official` holds this population's figures from the projection that `centre_on` names, in
        the columns sex, measure, basis, year, age, value and, if any is not 1, span.
        """
        assumptions = assumptions or Assumptions()
        simulated = max(horizon, SHORTEST_SIMULATION) if with_tail else horizon
        if with_tail and assumptions.changes_improvement:
            simulated = max(simulated, assumptions.convergence_years + TAIL_YEARS)
        log_mx = self.underlying_log_rates(simulated, paths, seed)
        tail = self._apply(log_mx, seed, assumptions, official, with_tail)
        np.clip(log_mx, *np.log(RATE_RANGE, dtype=np.float32), out=log_mx)
        np.maximum(log_mx[..., -1], np.float32(np.log(LEAST_OPEN_RATE)), out=log_mx[..., -1])
        mx = np.exp(log_mx, out=log_mx)[:, :, 1 : horizon + 1]
        path_models: list[str] = []
        if isinstance(self.fit, Mixture):
            for _, draws in self.blocks(paths, seed):
                path_models += self.fit.path_models(draws)
        years = self.origin + 1 + np.arange(horizon)
        return Scenarios(self.population, self.model, years, mx, tail, tuple(path_models))


def fit_window(model: Model[Any], settings: ModelSettings, window: Window) -> Forecaster:
    training, observed = window.training, window.observed
    adjusted = observed.last_year != training.origin or window.shock is not None
    at_origin = jump_off_rates(observed, settings.jump_off) if adjusted else training.jump_off_mx
    fit, shock, jump_off = model.fit(training, settings), window.shock, np.log(training.jump_off_mx)
    if isinstance(fit, ShockModel) and settings.shock_rule == "learned":
        shock, jump_off = fit.shock, jump_off - fit.shock.passing
    allowed_for = model.models_shocks and settings.jump_off == "fitted"
    return Forecaster(
        population=observed.population,
        model=model.name,
        fit=fit,
        origin=observed.last_year,
        fit_origin=training.origin,
        jump_off_log_mx=None if settings.jump_off == "fitted" else jump_off,
        origin_log_mx=np.log(at_origin),
        shock=shock,
        level_error=0.0 if allowed_for else observed.provisional.get(training.origin, 0.0),
    )
