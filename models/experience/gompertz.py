"""Gompertz's law by maximum likelihood, allowing for late entry and for survivors.

    mu(x) = exp((x - mode) / scale) / scale

The parameters are those of Frees, Carriere and Valdez (1996).
"""

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

_SLOPES = (0.005, 0.5)
_CENTRE = 75.0
_FEWEST_DEATHS = 10


def _fit(spells: pl.DataFrame) -> tuple[float, float] | None:
    entry, leaving, weight, died = (
        spells[name].to_numpy() for name in ("entry", "exit", "weight", "died")
    )
    deaths = died.sum()
    if deaths < _FEWEST_DEATHS:
        return None
    mean_age = died @ (spells.get_column("death_age", default=spells["exit"]).to_numpy()) / deaths

    def integral(slope: float) -> float:
        ends = np.exp(slope * (leaving - _CENTRE)) - np.exp(slope * (entry - _CENTRE))
        return float(weight @ ends) / slope

    # For a given slope the best level is deaths over the integral, which leaves one dimension.
    best = minimize_scalar(
        lambda slope: np.log(integral(slope)) - slope * (mean_age - _CENTRE),
        bounds=_SLOPES,
        options={"xatol": 1e-8},
    )
    slope = float(best.x)  # type: ignore[attr-defined]
    if not _SLOPES[0] * 1.01 < slope < _SLOPES[1] * 0.99:
        return None
    return _CENTRE - np.log(deaths / integral(slope) / slope) / slope, 1 / slope


def spread_over_ages(cells: pl.DataFrame) -> pl.DataFrame:
    """Grouped counts as spells: a cell's exposure and deaths are even over its year of age."""
    age = pl.col("age").cast(pl.Float64)
    return cells.select(
        "sex", entry=age, exit=age + 1, weight="exposure", died="deaths", death_age=age + 0.5
    )


def fit_gompertz(spells: pl.DataFrame) -> pl.DataFrame:
    """From ages at `entry` and `exit`. A sex has no row if its deaths do not rise with age."""
    fits = {sex: _fit(own) for (sex,), own in spells.group_by("sex")}
    rows = [(sex, *fit) for sex, fit in sorted(fits.items()) if fit]
    schema = {"sex": pl.String, "mode": pl.Float64, "scale": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
