"""The one contract that every model keeps. `docs/adding-a-model.md` walks through it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, Protocol, TypeVar, runtime_checkable

import numpy as np
from pydantic import BaseModel, ConfigDict

from .axes import Array
from .coverage import Coverage
from .draws import Draws
from .errors import FitError
from .mortality import Mortality

JumpOff = Literal["observed", "smoothed", "fitted"]
ShockRule = Literal["learned", "excluded"]


class Options(BaseModel):
    """Typed, frozen settings that refuse unknown names. A field's docstring is its help."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )


class ModelSettings(Options):
    """Settings that every model has. A model's subclass adds its own and may change defaults."""

    jump_off: JumpOff = "smoothed"
    """Rates that paths start from: the last year's as observed, smoothed over age, or fitted."""

    shock_years: tuple[int, ...] = (2020, 2021, 2022)
    """Years of a shock, such as a pandemic, which must not set the trend."""

    shock_rule: ShockRule = "learned"
    """Learn how much of a shock passes and how much lasts, or exclude its years outright."""


@dataclass(frozen=True, eq=False)
class Training:
    """All that a model may see: data up to the origin, with shock years taken out.

    `target` has no gap. `others` holds the remaining populations, for models that borrow;
    they have no gap either, but may start later or end earlier than the target. For a model
    with `models_shocks` the shocks stay in, and the others may also end later.
    """

    target: Mortality
    others: Mapping[str, Mortality] = field(default_factory=dict)
    jump_off: JumpOff = "smoothed"
    filled_years: tuple[int, ...] = ()
    """Shock years, whose deaths were adjusted. They say nothing about volatility."""
    seed: int = 0
    """For fits that are themselves random: bootstraps and samplers."""

    @property
    def origin(self) -> int:
        return self.target.last_year

    @property
    def everyone(self) -> dict[str, Mortality]:
        """The target and the others, in order of their codes."""
        return dict(sorted({**self.others, self.target.population: self.target}.items()))

    @cached_property
    def jump_off_mx(self) -> Array:
        """Positive rates by [sex, age] at the origin; smoothed unless `jump_off` is observed."""
        return jump_off_rates(self.target, self.jump_off)

    def reference(self, population: str) -> Mortality:
        known = self.everyone
        if population not in known:
            raise FitError(
                f"Reference population {population!r} has no data up to {self.origin}. "
                f"Ingest it, or choose from {', '.join(known)}."
            )
        return known[population]


def jump_off_rates(data: Mortality, jump_off: JumpOff) -> Array:
    """The last year's rates. An observed zero would stay zero for ever, so it is smoothed."""
    smoothed = data.smoothed_mx(data.last_year)
    if jump_off != "observed":
        return smoothed
    return np.where(data.mx[:, -1] > 0, data.mx[:, -1], smoothed)


@dataclass(frozen=True, eq=False)
class ShockParts:
    """What shocks add to the log rates at the origin, by [sex, age], and paths still lack."""

    passing: Array
    lasting: Array | None = None
    error: Array | None = None
    """By [direction, sex, age]: times standard normals, how wrong the split may be."""


@dataclass(frozen=True, eq=False)
class Parameter:
    """Fitted values along one axis, or a scalar when `axis` is None."""

    name: str
    values: Array
    sex: str | None = None
    axis: Literal["age", "year", "cohort", "label"] | None = None
    index: tuple[int, ...] | tuple[str, ...] = ()


@dataclass(frozen=True)
class Diagnostic:
    """A measured property of a fit. One that is blocking and failed withholds the forecast."""

    name: str
    value: float
    passed: bool = True
    message: str = ""
    sex: str | None = None
    blocking: bool = True

    @property
    def complaint(self) -> str:
        """What to say if it has failed."""
        return self.message or f"{self.name} is {self.value:g}."


@dataclass(frozen=True, eq=False)
class Replication:
    """An observed series, beside the same series drawn from the posterior predictive."""

    name: str
    years: Array
    observed: Array
    band: Array
    """The 2.5%, 50% and 97.5% points, by [point, year]."""


@dataclass(frozen=True, eq=False)
class FitReport:
    parameters: tuple[Parameter, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    fitted_log_mx: Array | None = None
    """By [sex, year, age] over the training years, NaN where the model fits nothing."""
    traces: Mapping[str, Array] = field(default_factory=dict)
    """A few scalar parameters by [chain, draw], for trace and autocorrelation plots."""
    method: str = ""
    """How it was estimated, such as `svd`, `nuts` or `laplace (approximate)`."""
    replications: tuple[Replication, ...] = ()
    """For posterior predictive plots."""

    @property
    def failures(self) -> tuple[Diagnostic, ...]:
        """The diagnostics that withhold the forecast."""
        return tuple(d for d in self.diagnostics if d.blocking and not d.passed)


class Fit(Protocol):
    """A frozen dataclass made of arrays, scalars, tuples, dicts, settings and the like."""

    @property
    def report(self) -> FitReport: ...

    def simulate(self, horizon: int, draws: Draws) -> Array:
        """Log rates by [path, sex, year, age], for the origin and the `horizon` years after it.

        Year 0 holds the path's own value at the origin, from which the jump-off shift is taken.
        """
        ...


@runtime_checkable
class Mixture(Protocol):
    """A fit whose paths come from several models."""

    def path_models(self, draws: Draws) -> list[str]: ...


@runtime_checkable
class ShockModel(Protocol):
    """A fit of a model with `models_shocks`. Its paths leave out the fading of `shock`."""

    shock: ShockParts


SettingsT = TypeVar("SettingsT", bound=ModelSettings)


@dataclass(frozen=True)
class Model(Generic[SettingsT]):
    name: str
    summary: str
    settings: type[SettingsT]
    fit: Callable[[Training, SettingsT], Fit]
    min_years: int = 10
    borrows: Callable[[SettingsT], bool | tuple[str, ...]] = lambda _: False
    """Which other populations the fit reads: none, all, or those named."""
    backtest_settings: Mapping[str, Any] = field(default_factory=dict)
    """Defaults that differ in backtests, such as an approximate sampler."""
    accepts: Callable[[SettingsT, Coverage], bool] = lambda _, coverage: coverage.is_complete
    """Whether it can be fitted to a target that has only these sexes and ages."""
    models_shocks: bool = False
    """Whether the fit itself allows for shocks, provisional years and the others' later years."""

    def check_coverage(self, settings: SettingsT, target: Mortality) -> None:
        if self.accepts(settings, target.coverage):
            return
        both_sexes = Coverage((target.coverage.first_age,) * 2)
        needs = "both sexes" if self.accepts(settings, both_sexes) else "every age from 0"
        if not self.accepts(settings, Coverage((0, None))) and needs != "both sexes":
            needs = "both sexes and every age from 0"
        raise FitError(
            f"{target.population} has data for {target.coverage} only, and {self.name} needs "
            f"{needs}. Add the rest, or use the default model."
        )
