"""Why did the number move? Go from one forecast to another, changing one thing at a time.

The steps are taken in this order: revised history, new years, settings or model, and last the
seed and number of paths. Until that last step, every forecast meets the same random numbers.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from ..axes import BASES, OPEN_AGE, SEXES, Array
from ..errors import InputError
from ..forecasting.assumptions import Assumptions
from ..forecasting.fitting import model_settings
from ..forecasting.forecaster import Forecaster, fit_window
from ..forecasting.scenarios import Scenarios
from ..forecasting.window import DEFAULT_FIRST_YEAR, cut_window
from ..mortality import Mortality
from ..registry import get_model
from .measures import Measure
from .path_values import path_values

PARTS = ("revised_history", "new_years", "settings_or_model", "simulation_noise")
_MEASURES: tuple[Measure, ...] = ("ex", "annuity")
_ROWS = tuple(itertools.product(range(len(SEXES)), _MEASURES, BASES))


@dataclass(frozen=True, eq=False)
class Specification:
    """All that decides a scenario set."""

    model: str
    target: Mortality
    others: Mapping[str, Mortality] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    assumptions: Assumptions = field(default_factory=Assumptions)
    first_year: int = DEFAULT_FIRST_YEAR
    last_year: int | None = None
    paths: int = 1000
    horizon: int = 100
    seed: int = 0
    official: pl.DataFrame | None = None
    """The projection on which the assumptions centre the paths. It counts as a setting."""

    @property
    def origin(self) -> int:
        return min(self.last_year or self.target.last_year, self.target.last_year)


@dataclass(frozen=True, eq=False)
class _Valuer:
    """Values specifications, and never repeats a fit or a simulation that it has made."""

    year: int
    age: int
    interest: float
    fits: dict[str, Forecaster] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)

    def _measure(self, scenarios: Scenarios) -> Array:
        row = self.year - int(scenarios.years[0])
        values = [
            path_values(
                scenarios, sex, measure, basis, self.interest, years=row + 1, ages=[self.age]
            )
            for sex, measure, basis in _ROWS
        ]
        return np.array(values, dtype=np.float64)[..., row, 0]

    def __call__(self, spec: Specification) -> Array:
        """By [row, path]."""
        model = get_model(spec.model)
        settings = model_settings(model, spec.settings)
        window = cut_window(
            model, settings, spec.target, spec.others, spec.first_year, spec.last_year, spec.seed
        )
        seen = [data.digest for data in (window.observed, *window.training.others.values())]
        fit = repr((spec.model, settings, seen, spec.seed))
        horizon = max(spec.horizon, self.year - spec.origin)
        centre = None if spec.official is None else spec.official.write_csv()
        run = repr((fit, spec.assumptions, centre, horizon, spec.paths))
        if fit not in self.fits:
            self.fits[fit] = fit_window(model, settings, window)
        if run not in self.values:
            scenarios = self.fits[fit].simulate(
                horizon, spec.paths, spec.seed, spec.assumptions, official=spec.official
            )
            self.values[run] = self._measure(scenarios)
        return self.values[run]


def _common_year(old: Specification, new: Specification, year: int | None) -> int:
    first = max(old.origin, new.origin) + 1
    last = min(old.origin + old.horizon, new.origin + new.horizon)
    if first > last:
        raise InputError("The two forecasts have no year in common. Lengthen the earlier horizon.")
    if year is not None and not first <= year <= last:
        raise InputError(f"Both forecasts cover only {first} to {last}; choose a year in them.")
    return year or first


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
    value = _Valuer(_common_year(old, new, year), age, interest)
    # Revisions are measured on the years that both have, whichever forecast starts later.
    shared = old if old.origin <= new.origin else replace(old, last_year=new.origin)
    revised_others = {
        code: new.others.get(code, data).window(last_year=data.last_year)
        for code, data in old.others.items()
    }
    revised = replace(
        shared, target=new.target.window(last_year=shared.origin), others=revised_others
    )
    others = {**old.others, **new.others}
    extended = replace(old, target=new.target, others=others, last_year=new.last_year)
    respecified = replace(new, seed=old.seed, paths=old.paths)
    steps = [value(spec) for spec in (old, shared, revised, extended, respecified, new)]
    means = np.array([step.mean(axis=1) for step in steps])
    dropped, revision, added, settings, noise = np.diff(means, axis=0)

    before, after = steps[0], steps[-1]
    if (old.seed, old.paths) == (new.seed, new.paths):
        variance = (after - before).var(axis=1) / old.paths
    else:
        variance = before.var(axis=1) / old.paths + after.var(axis=1) / new.paths
    labels = [
        (SEXES[sex], measure, basis, value.year, age, interest if measure == "annuity" else None)
        for sex, measure, basis in _ROWS
    ]
    schema = dict.fromkeys(("sex", "measure", "basis"), pl.String)
    schema |= {"year": pl.Int32, "age": pl.Int32, "interest": pl.Float64}
    figures = {"old": means[0], "new": means[-1], "change": means[-1] - means[0]}
    figures |= zip(PARTS, (revision, dropped + added, settings, noise), strict=True)
    figures["standard_error"] = np.sqrt(variance)
    parts = pl.DataFrame(labels, schema=schema, orient="row").hstack(pl.DataFrame(figures))
    return parts.drop_nans("change")  # a sex that was not given
