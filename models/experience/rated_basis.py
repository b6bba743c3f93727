"""The rating factors that a saved basis takes from a study.

Each level's factor has a gamma prior with mean 1, as the scheme's ratio has. The factors are found
in turn until they settle (Bailey 1963), which with many deaths gives those of the Poisson model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..axes import Array
from .credibility import Weighting
from .ratios import EXPECTED

_ROUNDS = 200
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Rating:
    factors: dict[str, dict[str, float]]
    """By column and level. They average 1, so they leave the scheme's level as it is."""
    percentages: dict[float, float]
    """The factor `age`, as percentages of q_x at the middle of each band."""
    cells: pl.DataFrame
    """The counts, with the factors in their expected deaths."""


def _credible_factors(cells: pl.DataFrame, places: Sequence[Array], prior_sd: float) -> list[Array]:
    deaths, expected = (cells[name].to_numpy().astype(float) for name in ("deaths", "expected"))
    factors, k = [np.ones(place.max() + 1) for place in places], prior_sd**-2
    for _ in range(_ROUNDS):
        for own, place in zip(factors, places, strict=True):
            # The prior is on the levels' differences: the overall ratio is free.
            own[:] = 1
            fitted = expected * np.prod([f[p] for f, p in zip(factors, places, strict=True)], 0)
            actual, due = np.bincount(place, deaths), np.bincount(place, fitted)
            ratio = deaths.sum() / due.sum()
            for _ in range(5):
                own[:] = (k + actual) / (k + ratio * due)
                ratio *= own.mean()
    return factors


def credible_rating(
    cells: pl.DataFrame, names: Sequence[str], weighting: Weighting, prior_sd: float, age_band: int
) -> Rating:
    """`cells` have their ages in bands. Sex and year are held equal, but are not kept."""
    levels = [cells[name].unique().sort() for name in names]
    places = [(cells[name].rank("dense") - 1).to_numpy().astype(int) for name in names]
    keys = [*names, *(["sex"] if "sex" not in names else [])]
    places += [(cells["sex"].rank("dense") - 1).to_numpy().astype(int)] * (len(keys) > len(names))
    found = _credible_factors(cells, places, prior_sd)
    weights = cells["expected_amount" if weighting == "amounts" else "expected"].to_numpy()
    product, factors, percentages = np.ones(len(cells)), {}, {}
    for name, labels, place, own in zip(names, levels, places, found, strict=False):
        if name in ("sex", "year"):
            continue
        own = (own / np.average(own[place], weights=weights * product)).round(_DIGITS)
        product *= own[place]
        if name == "age":
            force = np.bincount(place, cells["expected"]) / np.bincount(place, cells["exposure"])
            share = np.expm1(-own * force.clip(min=1e-9)) / np.expm1(-force.clip(min=1e-9))
            middles = labels.to_numpy() + (age_band - 1) / 2
            percentages = dict(zip(middles.tolist(), (100 * share).round(3).tolist(), strict=True))
        else:
            factors[name] = dict(zip(map(str, labels), own.tolist(), strict=True))
    expected = [name for name in EXPECTED.values() if name in cells.columns]
    return Rating(factors, percentages, cells.with_columns(pl.col(expected) * pl.Series(product)))
