"""Cut the data that a model may see, and take the shock years out of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..axes import Array
from ..contract import Model, ModelSettings, ShockParts, Training
from ..errors import FitError
from ..mortality import Mortality
from .shocks import separate_shocks, without_shocks

DEFAULT_FIRST_YEAR = 1960


@dataclass(frozen=True, eq=False)
class Window:
    """`observed` ends at the origin. So does `training`, unless it ends in excluded shock years."""

    observed: Mortality
    training: Training
    shock: ShockParts | None = None
    """What was taken out of the origin's rates in `training`."""


def describe_years(years: Array) -> str:
    """For example `1914-1918, 1940`."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _unbroken(data: Mortality) -> Mortality:
    """A reference with a gap is used from the year after its last gap."""
    present = np.setdiff1d(data.years, data.missing_years)
    if len(present) == 0:
        return data.window(last_year=-1)
    if len(present) < len(data.years):
        start = present[np.flatnonzero(np.diff(present, prepend=present[0] - 2) > 1)[-1]]
        data = data.window(int(start), int(present[-1]))
    return data


def _check_target(model: Model[Any], whole: Mortality, observed: Mortality, shocks: int) -> None:
    if len(observed.years) - shocks < model.min_years:
        aside = f" besides {shocks} shock years" if shocks else ""
        raise FitError(
            f"{whole.population}: {model.name} needs at least {model.min_years} years, but the "
            f"window holds {len(observed.years) - shocks}{aside}. The data run from "
            f"{whole.first_year} to {whole.last_year}; widen --first-year or --last-year."
        )
    if len(gap := observed.missing_years):
        raise FitError(
            f"{whole.population}: the window {observed.first_year}-{observed.last_year} has a "
            f"gap, with no data for {describe_years(gap)}. Set --first-year {gap[-1] + 1} or later."
        )


def cut_window(
    model: Model[Any],
    settings: ModelSettings,
    target: Mortality,
    others: Mapping[str, Mortality],
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    seed: int = 0,
) -> Window:
    """The window is `first_year` to `last_year`, or as much of it as the target has.

    A model that has shocks of its own also sees the others' years after the target's last, up to
    `last_year`.
    """
    shock_years = settings.shock_years
    model.check_coverage(settings, target)
    observed = target.window(first_year, last_year)
    _check_target(model, target, observed, int(np.isin(observed.years, shock_years).sum()))

    def prepared(data: Mortality) -> tuple[Mortality, ShockParts | None]:
        if settings.shock_rule == "excluded" or np.isin(data.years, shock_years).all():
            return without_shocks(data, shock_years), None
        return (data, None) if model.models_shocks else separate_shocks(data, shock_years)

    shock_free, shock = prepared(observed)
    one_world = model.models_shocks and settings.shock_rule == "learned"
    last_year = last_year if one_world else shock_free.last_year

    borrowed = model.borrows(settings)
    named = borrowed if isinstance(borrowed, tuple) else ()
    if unknown := [code for code in named if code not in others and code != target.population]:
        raise FitError(
            f"{model.name}: unknown reference population {', '.join(map(repr, unknown))}. "
            f"Ingest it, or choose from {', '.join(sorted({*others, target.population}))}."
        )
    if partial := [c for c in named if c in others and not others[c].coverage.is_complete]:
        raise FitError(
            f"{model.name}: {partial[0]} cannot be a reference, as it has data for "
            f"{others[partial[0]].coverage} only. Choose one with both sexes and all ages."
        )
    references = {}
    for code in sorted(set(others if borrowed is True else named) - {target.population}):
        if not others[code].coverage.is_complete:
            continue
        reference, _ = prepared(_unbroken(others[code].window(first_year, last_year)))
        if len(reference.years):
            references[code] = reference
    filled = tuple(int(year) for year in shock_free.years if year in shock_years)
    return Window(
        observed, Training(shock_free, references, settings.jump_off, filled, seed), shock
    )
