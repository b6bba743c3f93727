"""Rating factors by a Poisson generalised linear model.

    log E[deaths] = log expected + intercept + one effect for each factor's level

Without expected deaths the offset is the log of exposure and age has a slope, which is
Gompertz's law with proportional hazards.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from scipy.special import chdtrc, ndtri

from ..axes import Array
from ..errors import InputError
from .ratios import sum_by

_CENTRE = 75
_LARGEST_DESIGN = 20_000_000
_SCHEMA = {
    "factor": pl.String,
    "level": pl.String,
    "deaths": pl.Float64,
    **dict.fromkeys(("estimate", "standard_error", "multiplier", "lower", "upper"), pl.Float64),
    "factor_p_value": pl.Float64,
}


def _levels(cells: pl.DataFrame, factor: str, reference: str | None) -> list[Any]:
    """The reference level first: the one named, or else the one with the most deaths."""
    totals = sum_by(cells, [factor])
    levels = totals[factor].to_list()
    if reference is None:
        chosen = levels[totals["deaths"].arg_max() or 0]
    else:
        named = [level for level in levels if str(level).casefold() == reference.casefold()]
        if not named:
            raise InputError(
                f"No deaths have the {factor} {reference!r}. Choose a reference among: "
                f"{', '.join(map(str, levels[:20]))}."
            )
        chosen = named[0]
    return [chosen, *(level for level in levels if level != chosen)]


def _poisson_fit(deaths: Array, design: Array, offset: Array) -> Any:
    import warnings

    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings():
        # One factor alone fits its totals exactly, which statsmodels takes for separation.
        warnings.simplefilter("ignore")
        return GLM(deaths, design, family=Poisson(), offset=offset).fit()


def rating_factors(
    cells: pl.DataFrame, factors: Mapping[str, str | None], level: float
) -> pl.DataFrame:
    """Each level's effect on mortality by lives, with the other factors held equal.

    `factors` gives each column's reference level, or None. `factor_p_value` is the
    likelihood-ratio test of leaving the whole factor out. A level without deaths has no estimate.
    """
    against = "expected" if "expected" in cells.columns else "exposure"
    has_slope = against == "exposure" and "age" not in factors
    keys = [*factors, "age"] if has_slope else list(factors)
    every = sum_by(cells, keys).filter(pl.col(against) > 0)
    cells = every.filter(pl.col("deaths").sum().over(factor) > 0 for factor in factors)
    if cells.is_empty():
        raise InputError("There are no deaths, so no rating factors can be fitted.")
    levels = {factor: _levels(cells, factor, reference) for factor, reference in factors.items()}
    if len(cells) * sum(map(len, levels.values())) > _LARGEST_DESIGN:
        raise InputError("The rating factors have too many levels. Fit fewer, or merge levels.")

    terms: dict[tuple[str, Any], Array] = {("(intercept)", None): np.ones(len(cells))}
    if has_slope:
        terms["(age)", f"a year, from {_CENTRE}"] = cells["age"].to_numpy() + 0.5 - _CENTRE
    for factor, (_, *others) in levels.items():
        terms |= {(factor, other): (cells[factor] == other).to_numpy() for other in others}
    design = np.column_stack(list(terms.values())).astype(float)
    if np.linalg.matrix_rank(design) < len(terms):
        raise InputError(
            f"The effects of {', '.join(keys)} cannot be told apart, since one follows from the "
            "others. Leave a factor out."
        )
    deaths, offset = cells["deaths"].to_numpy().astype(float), np.log(cells[against].to_numpy())
    fit = _poisson_fit(deaths, design, offset)
    effects = dict(zip(terms, zip(fit.params, fit.bse, strict=True), strict=True))

    def row(factor: str, name: Any, count: float, p_value: float | None) -> tuple[Any, ...]:
        label = None if name is None else str(name)
        if not count:
            return factor, label, 0.0, *[None] * 5, p_value
        if (factor, name) not in effects:
            return factor, label, count, 0.0, None, 1.0, None, None, p_value
        estimate, error = effects[factor, name]
        with np.errstate(over="ignore"):
            bounds = np.exp(estimate + ndtri((1 + level) / 2) * error * np.array([0, -1, 1]))
        return factor, label, count, estimate, error, *bounds, p_value

    rows = [row(*term, deaths.sum(), None) for term in terms if term[0] not in factors]
    for factor in factors:
        kept = np.array([name != factor for name, _ in terms])
        p_value = None
        if not kept.all():
            change = _poisson_fit(deaths, design[:, kept], offset).deviance - fit.deviance
            p_value = float(chdtrc((~kept).sum(), max(change, 0)))
        for name, count in sum_by(every, [factor]).select(factor, "deaths").iter_rows():
            rows.append(row(factor, name, count, p_value))
    return pl.DataFrame(rows, _SCHEMA, orient="row")
