"""Actual against expected deaths, by lives and by amounts.

Deaths A are Poisson with mean r E, and the interval for r is Jeffreys': the quantiles of
Gamma(A + 1/2) / E. Amounts that die have variance r s E, where s is the mean amount weighted by
expected amounts. In units of s they have the mean and variance of a Poisson count, and are
treated as one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from ..axes import SEXES, Array
from ..bases.rating import Factors
from ..errors import InputError
from .exposure import AMOUNTS, COUNTS

ROLE = "role"
"""The column that says which of a basis's tables a life is on."""
RATING = "expected_rating"
"""The column that holds the product of a life's rating factors."""
EXPECTED = {
    "exposure": "expected",
    "exposure_amount": "expected_amount",
    "exposure_amount_squared": "expected_amount_squared",
}


@dataclass(frozen=True, eq=False)
class ExpectedRates:
    """The force of mortality that a study is set against."""

    name: str
    years: Array
    hazards: Array
    """By [sex, year, age from 0]. NaN where there is no rate; the last age holds above it."""
    by_role: Mapping[str, Array] = field(default_factory=dict)
    """The same for lives whose `ROLE` has a table of its own."""
    factors: Factors = field(default_factory=dict)
    """The basis's rating factors."""


def with_expected(cells: pl.DataFrame, rates: ExpectedRates) -> pl.DataFrame:
    """Each cell takes its own calendar year's rate, or the mean of all years if it has none."""
    sex = cells["sex"].replace_strict(SEXES, range(2)).to_numpy()
    hazards = np.stack([rates.hazards, *rates.by_role.values()])
    age = np.minimum(cells["age"].to_numpy(), hazards.shape[-1] - 1)
    role = np.zeros(len(cells), dtype=int)
    for number, name in enumerate(rates.by_role if ROLE in cells.columns else (), 1):
        role[(cells[ROLE].cast(pl.String) == name).fill_null(False).to_numpy()] = number
    if cells["year"].has_nulls():
        hazard = hazards.mean(axis=2)[role, sex, age]
    else:
        if absent := sorted(set(cells["year"].unique()) - set(rates.years.tolist())):
            raise InputError(f"{rates.name} has no rates for {absent[0]}. Change --start or --end.")
        hazard = hazards[role, sex, np.searchsorted(rates.years, cells["year"].to_numpy()), age]
    if len(bare := cells.filter(~np.isfinite(hazard))):
        lacking = bare.filter(sex=bare["sex"][0])
        raise InputError(
            f"{rates.name} has no rates for {lacking['sex'][0]} lives at ages "
            f"{lacking['age'].min()} to {lacking['age'].max()}. Give a table that has them, or "
            "leave these lives out with --ages or --sex."
        )
    return at_hazard(cells, pl.Series(hazard) * cells.get_column(RATING, default=1.0))


def at_hazard(cells: pl.DataFrame, hazard: pl.Series) -> pl.DataFrame:
    return cells.with_columns(
        (pl.col(exposure) * hazard).alias(expected)
        for exposure, expected in EXPECTED.items()
        if exposure in cells.columns
    )


def sum_by(cells: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    totals = [
        pl.col(name).sum()
        for name in (*COUNTS, *AMOUNTS, *EXPECTED.values())
        if name in cells.columns
    ]
    return cells.group_by(keys).agg(totals).sort(keys) if keys else cells.select(totals)


def effective_counts(totals: pl.DataFrame) -> tuple[Array, Array]:
    """Actual and expected amounts, as the numbers of equal pensions that would tell as much."""
    unit = totals["expected_amount_squared"] / totals["expected_amount"]
    return (totals["death_amount"] / unit).to_numpy(), (totals["expected_amount"] / unit).to_numpy()


def poisson_interval(actual: Array, expected: Array, level: float) -> tuple[Array, Array]:
    tail = (1 - level) / 2
    lower = np.where(actual > 0, gammaincinv(actual + 0.5, tail), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return lower / expected, gammaincinv(actual + 0.5, 1 - tail) / expected


def _finite(name: str, values: Array | pl.Series) -> pl.Expr:
    column = pl.lit(pl.Series(values, dtype=pl.Float64))
    return pl.when(column.is_finite()).then(column).alias(name)


def actual_against_expected(cells: pl.DataFrame, keys: Sequence[str], level: float) -> pl.DataFrame:
    """One row a group. Without expected deaths the ratios are null, and the crude rate remains."""
    totals = sum_by(cells, keys)
    unknown = pl.Series(np.full(len(totals), np.nan))
    deaths, expected = totals["deaths"], totals.get_column("expected", default=unknown)
    lower, upper = poisson_interval(deaths.to_numpy(), expected.to_numpy(), level)
    figures = {
        "crude_rate": deaths / totals["exposure"],
        "expected": expected,
        "ratio": deaths / expected,
        "lower": lower,
        "upper": upper,
    }
    if "death_amount" in totals.columns:
        expected = totals.get_column("expected_amount", default=unknown)
        lower = upper = unknown
        if "expected_amount_squared" in totals.columns:
            lower, upper = poisson_interval(*effective_counts(totals), level)
        figures |= {
            "death_amount": totals["death_amount"],
            "exposure_amount": totals["exposure_amount"],
            "expected_amount": expected,
            "amount_ratio": totals["death_amount"] / expected,
            "amount_lower": lower,
            "amount_upper": upper,
        }
    return totals.select(*keys, *COUNTS, *(_finite(*figure) for figure in figures.items()))
