"""The steps from one forecast to another, each with one cause, and what each changes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from ..contract import ModelSettings
from ..forecasting.assumptions import Assumptions
from ..forecasting.fitting import model_settings
from ..forecasting.window import DEFAULT_FIRST_YEAR, describe_years
from ..mortality import Mortality
from ..registry import get_model

CAUSES = {
    "methods": "settings_or_model",
    "own_revision": "revised_history",
    "others_revision": "revised_history",
    "own_years": "new_years",
    "others_years": "new_years",
    "pool": "new_years",
    "model": "settings_or_model",
    "settings": "settings_or_model",
    "simulation_noise": "simulation_noise",
}
"""Each cause, in the order of the steps, and the one of the `PARTS` that holds it."""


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
    variant: str | None = None
    """The name under which the model runs with these settings, if it is not its own."""

    @property
    def origin(self) -> int:
        return min(self.last_year or self.target.last_year, self.target.last_year)

    @property
    def name(self) -> str:
        return self.variant or self.model

    @property
    def model_settings(self) -> ModelSettings:
        return model_settings(get_model(self.model), self.settings)

    @property
    def borrows_from_all(self) -> bool:
        return get_model(self.model).borrows(self.model_settings) is True


def steps_between(old: Specification, new: Specification) -> Iterator[tuple[str, Specification]]:
    """Each step's cause, and the forecast after it."""
    at = old
    if new.origin < old.origin:  # revisions are measured on the years that both have
        cut = {"last_year": new.last_year} if new.origin == new.last_year else {}
        yield "own_years", (at := replace(at, target=at.target.window(None, new.origin), **cut))
    yield "own_revision", (at := replace(at, target=new.target.window(None, at.origin)))
    kept = {code: new.others[code] for code in old.others if code in new.others}
    revised = {code: data.window(None, old.others[code].last_year) for code, data in kept.items()}
    yield "others_revision", (at := replace(at, others={**old.others, **revised}))
    yield "own_years", (at := replace(at, target=new.target, last_year=new.last_year))
    yield "others_years", (at := replace(at, others={**old.others, **kept}))
    # Where the new settings name the references, those settings are why any has gone.
    others = new.others if new.borrows_from_all else {**old.others, **new.others}
    yield "pool", (at := replace(at, others=others))
    if old.name != new.name:
        yield "model", replace(at, model=new.model, variant=new.variant, settings=new.settings)
    yield "settings", replace(new, seed=old.seed, paths=old.paths)
    yield "simulation_noise", new


def _choices(spec: Specification) -> dict[str, Any]:
    """All that the settings file says of a forecast but its model and its last year."""
    assumptions = {f"assumptions.{name}": value for name, value in spec.assumptions}
    run = {name: getattr(spec, name) for name in ("first_year", "horizon", "paths", "seed")}
    return dict(spec.model_settings) | assumptions | run


def _changed_choices(before: Specification, after: Specification) -> str:
    def shown(value: Any) -> str:
        return "none" if value is None else str(list(value) if isinstance(value, tuple) else value)

    old, new = _choices(before), _choices(after)
    changed = [
        f"{name} from {shown(old.get(name))} to {shown(value)}"
        for name, value in new.items()
        if old.get(name) != value
    ]
    return ", ".join(changed) or "the official figures that the paths are centred on"


def _revised_cells(before: Specification, after: Specification) -> str:
    windows = [spec.target.window(spec.first_year, spec.origin) for spec in (before, after)]
    first = max(window.first_year for window in windows)
    old, new = (window.window(first) for window in windows)
    differs = np.zeros(old.deaths.shape, dtype=bool)
    for was, now in ((old.deaths, new.deaths), (old.exposure, new.exposure)):
        differs |= (was != now) & ~(np.isnan(was) & np.isnan(now))
    if not differs.any():
        return "which years are given, or which are provisional"
    cells, years = int(differs.sum()), old.years[differs.any(axis=(0, 2))]
    span = "-".join(dict.fromkeys(map(str, years[[0, -1]])))
    return f"{cells:,} {'cell' if cells == 1 else 'cells'} in {span}"


def what_changed(
    cause: str,
    before: Specification,
    after: Specification,
    seen: Callable[[Specification], dict[str, str]],
) -> str:
    """`seen` gives the digest of each population's data, as the model is given them."""
    if cause == "own_revision":
        return _revised_cells(before, after)
    if cause == "own_years":
        low, high = sorted((before.origin, after.origin))
        if low == high:
            return "the last year that may be used"
        years = describe_years(np.arange(low + 1, high + 1))
        return f"{years} {'added' if after.origin > before.origin else 'dropped'}"
    if cause == "model":
        return f"{before.name} to {after.name}"
    if cause in ("settings", "simulation_noise"):
        return _changed_choices(before, after)
    old, new = seen(before), seen(after)
    codes = [code for code in sorted(old | new) if old.get(code) != new.get(code)]
    if cause == "pool":
        codes = [f"{code} {'added' if code in new else 'removed'}" for code in codes]
    return ", ".join(codes)
