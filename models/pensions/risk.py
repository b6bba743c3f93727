"""Longevity risk in its three parts: the trend, the level of the basis, and who happens to die."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..axes import Array
from ..bases.basis import MortalityBasis
from .cash_flows import Scheme
from .discount import Discount
from .lifelines import Rates
from .member_values import MemberValues
from .members import Members

CAPITAL_LEVEL = 0.995
LEAST_OUTCOMES = 10_000
SIMULATED_LIVES = 100
"""The largest pensions, whose deaths are drawn. The sum over all the others is nearly normal."""
_LEVELS = {"p05": 0.05, "p95": 0.95, "p995": CAPITAL_LEVEL}


def outcome_count(paths: int) -> int:
    """Each path is used equally often."""
    return paths * -(-LEAST_OUTCOMES // paths)


def life_numbers(members: Members) -> Array:
    """The same number for the rows of one person: those that agree in id, sex and age."""
    table = members.table.with_row_index("_row")
    if "id" not in table.columns:
        return table["_row"].to_numpy()
    first = pl.col("_row").min().over("id", "sex", "age")
    named = pl.col("id").cast(pl.String).fill_null("") != ""
    return table.select(pl.when(named).then(first).otherwise("_row")).to_series().to_numpy()


def head_counts(members: Members) -> Array:
    if "count" not in members.table.columns:
        return np.ones(len(members))
    return members.table["count"].cast(pl.Float64).fill_null(1).to_numpy()


def largest_members(members: Members) -> Array:
    """The places of the lives with the largest pensions: one row for each."""
    lives, pensions = life_numbers(members), members.table["pension"].to_numpy()
    order = np.lexsort((-pensions, -np.bincount(lives, pensions)[lives]))
    order = order[head_counts(members)[order] == 1]
    return order[np.sort(np.unique(lives[order], return_index=True)[1])][:SIMULATED_LIVES]


def individual_departures(
    members: Members, each: MemberValues, outcomes: int, chance: np.random.Generator
) -> tuple[Array, float]:
    """Draws of what is paid less its mean, at known rates, and their exact standard deviation."""
    lives = life_numbers(members)
    deviations = np.bincount(lives, np.sqrt(each.variances / np.maximum(head_counts(members), 1)))
    variance = rest = float(deviations @ deviations)
    departures = np.zeros(outcomes)
    for member, residuals in each.residuals.items():
        departures += deviations[lives[member]] * residuals
        rest -= deviations[lives[member]] ** 2
    departures += np.sqrt(max(rest, 0)) * chance.standard_normal(outcomes)
    return departures - departures.mean(), variance**0.5


def trend_values(
    scheme: Scheme, rates: Rates, year: float, discount: Discount, values: Array
) -> Array:
    """The liability on each path if the level of the basis were known."""
    if isinstance(rates, MortalityBasis) and rates.has_level_risk:
        return scheme.cash_flows(replace(rates, level_sd=0.0), year).value(discount)
    return values


def risk_table(
    values: Array, trend: Array, individual: Array, individual_sd: float
) -> tuple[pl.DataFrame, Array]:
    """The table, and draws of the present value that is actually paid.

    `values` hold the trend and the level, and `trend` the trend alone.
    """
    best = float(values.mean())
    paid = np.resize(values, len(individual)) * (1 + individual / (best or 1))
    level = values - trend
    parts = {
        "trend": (trend, trend.std(), f"{len(trend):,} paths of the forecast"),
        "level": (level, level.std(), "a lognormal error in the force of mortality"),
        "individual": (individual, individual_sd, "each life's own time of death"),
    }
    total_variance = sum(sd**2 for _, sd, _ in parts.values())
    parts["total"] = (paid, total_variance**0.5, "the three together, as independent")
    left_out = {
        "trend": len(trend) == 1 and "not measured: the improvement is taken as certain",
        "level": not level.any() and "not measured: the basis has no level_sd",
    }
    rows = [
        {
            "source": source,
            "sd": float(sd),
            "share": float(sd / best) if best else None,
            "share_of_variance": float(sd**2 / total_variance) if total_variance else None,
            **{n: best + float(np.quantile(draws - draws.mean(), p)) for n, p in _LEVELS.items()},
            "method": left_out.get(source) or method,
        }
        for source, (draws, sd, method) in parts.items()
    ]
    fractions = {"share": pl.Float64, "share_of_variance": pl.Float64}
    return pl.DataFrame(rows, schema_overrides=fractions), paid
