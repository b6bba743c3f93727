"""Why did the number move? Go from one forecast to another, changing one thing at a time.

The steps are taken in the order of `CAUSES`. A step is a cause only if it changes what the model
is given, so a revision of years that are not fitted is none. Until the last step, every forecast
meets the same random numbers.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..axes import BASES, OPEN_AGE, SEXES, Array
from ..errors import FarrError, InputError
from ..forecasting.forecaster import Forecaster, fit_window
from ..forecasting.scenarios import Scenarios
from ..forecasting.window import Window, cut_window
from ..registry import get_model
from .causes import CAUSES, steps_between, what_changed
from .causes import Specification as Specification
from .measures import Measure
from .path_values import path_values

PARTS = ("revised_history", "new_years", "settings_or_model", "simulation_noise")
# Stored paths are rounded, which moves a mean by less than this.
_ROUNDING = 5e-4
_MEASURES: tuple[Measure, ...] = ("ex", "annuity")
_ROWS = tuple(itertools.product(range(len(SEXES)), _MEASURES, BASES))


@dataclass(frozen=True, eq=False)
class Attribution:
    parts: pl.DataFrame
    """A row for each sex, measure and basis. Empty if the causes could not be measured."""
    causes: pl.DataFrame
    """The same rows for each cause, with what changed and its effect: null if not measured."""


@dataclass(frozen=True, eq=False)
class _Valuer:
    """Values specifications, and never repeats a fit or a simulation that it has made."""

    year: int
    age: int
    interest: float
    windows: dict[str, Window] = field(default_factory=dict)
    fits: dict[str, Forecaster] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)

    def measure(self, scenarios: Scenarios) -> Array:
        """By [row, path]."""
        row = self.year - int(scenarios.years[0])
        values = [
            path_values(
                scenarios, sex, measure, basis, self.interest, years=row + 1, ages=[self.age]
            )
            for sex, measure, basis in _ROWS
        ]
        return np.array(values, dtype=np.float64)[..., row, 0]

    def _window(self, spec: Specification) -> Window:
        given = (spec.first_year, spec.last_year, spec.seed)
        digests = sorted(data.digest for data in (spec.target, *spec.others.values()))
        settings = spec.model_settings
        key = repr((spec.model, settings, digests, given))
        if key not in self.windows:
            model = get_model(spec.model)
            self.windows[key] = cut_window(model, settings, spec.target, spec.others, *given)
        return self.windows[key]

    def seen(self, spec: Specification) -> dict[str, str]:
        """The digest of each population's data, as the model is given them."""
        try:
            window = self._window(spec)
            given = (window.observed, *window.training.others.values())
        except FarrError:  # half way, the old settings may not suit the new data
            given = (spec.target, *spec.others.values())
        return {data.population: data.digest for data in given}

    def _fit_key(self, spec: Specification) -> str:
        return repr((spec.model, spec.model_settings, self.seen(spec), spec.seed))

    def _horizon(self, spec: Specification) -> int:
        return max(spec.horizon, self.year - spec.origin)

    def key(self, spec: Specification) -> str:
        """Specifications with the same key give the same paths."""
        centre = None if spec.official is None else spec.official.write_csv()
        run = (spec.assumptions, centre, self._horizon(spec), spec.paths)
        return repr((self._fit_key(spec), run))

    def __call__(self, spec: Specification) -> Array:
        if (run := self.key(spec)) not in self.values:
            if (fit := self._fit_key(spec)) not in self.fits:
                model = get_model(spec.model)
                self.fits[fit] = fit_window(model, spec.model_settings, self._window(spec))
            scenarios = self.fits[fit].simulate(
                self._horizon(spec), spec.paths, spec.seed, spec.assumptions, official=spec.official
            )
            self.values[run] = self.measure(scenarios)
        return self.values[run]


def _common_year(old: Specification, new: Specification, year: int | None) -> int:
    first = max(old.origin, new.origin) + 1
    last = min(old.origin + old.horizon, new.origin + new.horizon)
    if first > last:
        raise InputError("The two forecasts have no year in common. Lengthen the earlier horizon.")
    if year is not None and not first <= year <= last:
        raise InputError(f"Both forecasts cover only {first} to {last}; choose a year in them.")
    return year or first


def _check_comparable(old: Specification, new: Specification, age: int) -> None:
    if old.target.population != new.target.population:
        raise InputError(
            f"The forecasts are of {old.target.population} and {new.target.population}. "
            "Choose two of the same population."
        )
    if not 0 <= age <= OPEN_AGE:
        raise InputError(f"age is {age}; choose 0 to {OPEN_AGE}.")
    if not (old.target.coverage.given & new.target.coverage.given)[:, age].any():
        raise InputError(
            f"The forecasts of {new.target.population} do not both have age {age}: one is of "
            f"{old.target.coverage}, and the other of {new.target.coverage}. Choose another age."
        )


def _labels(value: _Valuer) -> pl.DataFrame:
    rates = {"ex": None, "annuity": value.interest}
    labels = [
        (SEXES[sex], measure, basis, value.year, value.age, rates[measure])
        for sex, measure, basis in _ROWS
    ]
    schema = dict.fromkeys(("sex", "measure", "basis"), pl.String)
    schema |= {"year": pl.Int32, "age": pl.Int32, "interest": pl.Float64}
    return pl.DataFrame(labels, schema=schema, orient="row")


def _parts(before: Array, after: Array, effects: dict[str, Array], paired: bool) -> pl.DataFrame:
    if paired:
        variance = (after - before).var(axis=1) / before.shape[1]
    else:
        variance = sum(values.var(axis=1) / values.shape[1] for values in (before, after))
    old, new = before.mean(axis=1), after.mean(axis=1)
    figures = {"old": old, "new": new, "change": new - old}
    for part in PARTS:
        own = (effect for cause, effect in effects.items() if CAUSES[cause] == part)
        figures[part] = sum(own, np.zeros(len(_ROWS)))
    return pl.DataFrame(figures | {"standard_error": np.sqrt(variance)})


def attribute_change(
    old: Specification,
    new: Specification,
    interest: float = 0.03,
    *,
    year: int | None = None,
    age: int = 65,
    old_paths: Callable[[], Scenarios] | None = None,
    new_paths: Callable[[], Scenarios] | None = None,
    same_methods: bool = True,
    refit: bool = True,
) -> Attribution:
    """The causes of the change in mean life expectancy and annuity value, and their effects.

    Given the published paths of both forecasts, a single cause needs no refit. Unless
    `same_methods`, other code made the old paths, and that is the first cause if it moves them.
    Where refits are needed and `refit` is false, the causes are named but not measured.
    """
    _check_comparable(old, new, age)
    value = _Valuer(_common_year(old, new, year), age, interest)
    steps, at = [], old
    for cause, after in steps_between(old, new):
        if value.key(after) != value.key(at):
            steps.append((cause, at, after))
        at = after
    details: dict[str, str] = {}
    for cause, before, after in steps:
        details.setdefault(cause, what_changed(cause, before, after, value.seen))

    published = value.measure(old_paths()) if old_paths else None
    if published is not None and same_methods:
        value.values[value.key(old)] = published
    if new_paths:
        value.values[value.key(new)] = value.measure(new_paths())
    specs, effects = [old, *(after for _, _, after in steps)], {}
    labels, given = _labels(value), (old.target.coverage.given & new.target.coverage.given)[:, age]
    shown = pl.col("sex").is_in([sex for sex, has in zip(SEXES, given, strict=True) if has])
    measurable = refit or all(value.key(spec) in value.values for spec in specs)
    if measurable and (same_methods or published is not None):
        values = [value(spec) for spec in specs]
        first = values[0] if published is None else published
        means = np.array([paths.mean(axis=1) for paths in (first, *values)])
        methods, *differences = np.diff(means, axis=0)
        if np.nanmax(np.abs(methods)) > _ROUNDING:
            details, effects = {"methods": ""} | details, {"methods": methods}
        else:
            first = values[0]
        for (cause, _, _), effect in zip(steps, differences, strict=True):
            effects[cause] = effects.get(cause, 0) + effect
        paired = (old.seed, old.paths) == (new.seed, new.paths)
        parts = labels.hstack(_parts(first, values[-1], effects, paired)).filter(shown)
    else:
        parts = pl.DataFrame()
        details = details if same_methods else {"methods": ""} | details
    rows = [
        labels.with_columns(
            cause=pl.lit(cause),
            detail=pl.lit(detail),
            effect=pl.Series(effects[cause]) if effects else pl.lit(None, pl.Float64),
        )
        for cause, detail in details.items()
    ]
    empty = labels.with_columns(cause=pl.lit(""), detail=pl.lit(""), effect=0.0).clear()
    return Attribution(parts, pl.concat([empty, *rows]).filter(shown))


def explain_change(
    old: Specification,
    new: Specification,
    interest: float = 0.03,
    *,
    year: int | None = None,
    age: int = 65,
) -> pl.DataFrame:
    """The change in mean life expectancy and annuity value, for each sex and basis.

    The `PARTS` sum to `change`. `year` is by default the first that both forecasts cover.
    `standard_error` is the simulation error of `change`.
    """
    return attribute_change(old, new, interest, year=year, age=age).parts
