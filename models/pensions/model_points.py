"""Members gathered by sex and whole age, so that a valuation's cost does not grow with them.

A member between two whole ages is a weighted mix of both, and likewise for the retirement age.
Survival under a multiplier k is exp(-k H), which is smooth in log k: interpolating it from a few
Chebyshev nodes serves any number of distinct multipliers, to within `TOLERANCE`.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.polynomial import chebyshev

from ..axes import SEXES, Array
from .measures import LIMITING_AGE
from .members import Benefits, Members

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class ModelPoint:
    sex: int
    age: int
    multipliers: Array
    pensions: Array
    """Due to members who are alive, by [year, multiplier]."""
    spouses: tuple[tuple[int, int], ...]
    """The sex and age of each kind of spouse."""
    spouse_pensions: Array
    """Due to the living spouses of members who have died, by [year, spouse, multiplier]."""


def multiplier_nodes(multipliers: Array) -> tuple[Array, Array]:
    """A few multipliers, and the [member, node] weights that give each member's from them."""
    distinct, which = np.unique(multipliers, return_inverse=True)
    low, high = np.log(distinct[[0, -1]])
    middle, half = (low + high) / 2, max((high - low) / 2, 1e-12)
    # exp(-H e^u) is bounded for |Im u| < pi / 2, which sets the rate of convergence.
    count = int(np.ceil(np.log(4 / TOLERANCE) / np.arcsinh(np.pi / 2 / half))) + 1
    if len(distinct) <= count:
        return distinct, np.eye(len(distinct))[which]
    nodes = chebyshev.chebpts1(count)
    terms = chebyshev.chebvander((np.log(multipliers) - middle) / half, count - 1)
    return np.exp(middle + half * nodes), terms @ np.linalg.inv(
        chebyshev.chebvander(nodes, count - 1)
    )


def _between_whole_years(rows: pl.DataFrame) -> pl.DataFrame:
    """Share each pension among the neighbouring pairs of whole age and retirement age.

    The two are rounded up together as far as their fractions allow. Rounding each by itself
    would defer part of a pension that is about to start.
    """
    age, retirement = pl.col("age"), pl.col("retirement_age")
    both = pl.min_horizontal(age % 1, retirement % 1)
    shares = {
        (0, 0): 1 - pl.max_horizontal(age % 1, retirement % 1),
        (1, 0): age % 1 - both,
        (0, 1): retirement % 1 - both,
        (1, 1): both,
    }
    return pl.concat(
        rows.filter(share > 0).with_columns(
            age.floor().cast(pl.Int64) + older,
            retirement.floor().cast(pl.Int64) + later,
            pension=pl.col("pension") * share,
        )
        for (older, later), share in shares.items()
    )


def _whole_ages(members: Members, benefits: Benefits) -> pl.DataFrame:
    age, retirement = pl.col("age"), pl.col("retirement_age")
    sex, spouse_sex = (
        pl.col(name).cast(pl.Enum(SEXES)).to_physical().cast(pl.Int64)
        for name in ("sex", "spouse_sex")
    )
    spouse_sex = spouse_sex.fill_null(1 - sex)
    usual_gap = benefits.husband_older_by * (spouse_sex - sex)
    rows = members.table.select(
        age,
        "pension",
        pl.col("spouse_share").fill_null(0),
        pl.col("multiplier").fill_null(1),
        pl.col("escalation").fill_null(benefits.escalation),
        sex=sex,
        spouse_sex=spouse_sex,
        retirement_age=pl.when(retirement > age).then(retirement).otherwise(0.0),
        gap=(pl.col("spouse_age") - age).round().cast(pl.Int64).fill_null(usual_gap),
    )
    rows = _between_whole_years(rows)
    return rows.with_columns(spouse_age=(age + pl.col("gap")).clip(0, LIMITING_AGE))


def _model_point(rows: pl.DataFrame, benefits: Benefits) -> ModelPoint:
    column = {name: rows[name].to_numpy() for name in rows.columns}
    age, married = int(column["age"][0]), column["spouse_share"] > 0
    years = np.arange(LIMITING_AGE + 1 - column["spouse_age"][married].min(initial=age))
    deferral = np.maximum(column["retirement_age"] - age, 0)[:, None]
    growth = np.log1p(benefits.revaluation) * np.minimum(years, deferral)
    growth += np.log1p(column["escalation"])[:, None] * np.maximum(years - deferral, 0)
    accrued = column["pension"][:, None] * np.exp(growth)
    due = accrued * (years >= deferral)
    inherited = accrued if benefits.spouse_before_retirement else due

    multipliers, weights = multiplier_nodes(column["multiplier"])
    kind = np.where(married, column["spouse_sex"] * (LIMITING_AGE + 1) + column["spouse_age"], -1)
    kinds = np.unique(kind[married]).tolist()
    spouse_pensions = np.empty((len(years), len(kinds), len(multipliers)))
    for i, chosen in enumerate(kind == k for k in kinds):
        shares = column["spouse_share"][chosen, None]
        spouse_pensions[:, i] = inherited[chosen].T @ (shares * weights[chosen])
    spouses = tuple(divmod(k, LIMITING_AGE + 1) for k in kinds)
    return ModelPoint(
        int(column["sex"][0]), age, multipliers, due.T @ weights, spouses, spouse_pensions
    )


def model_points(members: Members, benefits: Benefits) -> list[ModelPoint]:
    rows = _whole_ages(members, benefits).sort("sex", "age", maintain_order=True)
    return [_model_point(part, benefits) for part in rows.partition_by("sex", "age")]
