"""Each sex's rates by age, graduated, and tests of how well they and the table fit the deaths."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtri

from .fit_tests import fit_tests
from .ratios import sum_by
from .whittaker import whittaker_henderson

FEWEST_DEATHS, FEWEST_AGES = 20, 5
_RATES = ("deaths", "exposure", "crude_rate", "rate", "lower", "upper", "qx", "table_rate")
_SCHEMAS: tuple[Any, ...] = (
    {"sex": pl.String, "age": pl.Int64, **dict.fromkeys(_RATES, pl.Float64)},
    {"sex": pl.String, "lambda": pl.Float64, "degrees_of_freedom": pl.Float64},
    dict.fromkeys(("sex", "curve", "test"), pl.String)
    | dict.fromkeys(("statistic", "degrees_of_freedom", "p_value"), pl.Float64),
)


class Graduated(NamedTuple):
    rates: pl.DataFrame
    smoothing: pl.DataFrame
    tests: pl.DataFrame


def graduate(cells: pl.DataFrame, level: float, smoothing: float | None = None) -> Graduated:
    """All years together, by lives. A sex with too few deaths has no rows.

    The curve `table` is the expected deaths scaled to the actual total, so its tests are of shape.
    """
    rates, fits, tests = [], [], []
    for (sex,), own in sum_by(cells, ["sex", "age"]).group_by("sex", maintain_order=True):
        if own["deaths"].sum() < FEWEST_DEATHS or (own["deaths"] > 0).sum() < FEWEST_AGES:
            continue
        ages = pl.DataFrame({"age": range(own["age"][0], own["age"][-1] + 1)})
        own = ages.join(own.drop("sex"), on="age", how="left", maintain_order="left").fill_null(0)
        deaths, exposure = (own[name].to_numpy().astype(float) for name in ("deaths", "exposure"))
        fit = whittaker_henderson(deaths, exposure, smoothing)
        rate, margin = np.exp(fit.log_rates), np.exp(ndtri((1 + level) / 2) * fit.standard_errors)
        curves = {"graduation": (rate * exposure, fit.degrees_of_freedom)}
        expected = np.full(len(own), np.nan)
        if "expected" in own.columns:
            expected = own["expected"].to_numpy()
            curves["table"] = (expected * deaths.sum() / expected.sum(), 1.0)
        with np.errstate(invalid="ignore"):
            crude, table = deaths / exposure, expected / exposure
        figures = (deaths, exposure, crude, rate, rate / margin, rate * margin, -np.expm1(-rate))
        rates += [(sex, *row) for row in zip(own["age"], *figures, table, strict=True)]
        fits.append((sex, fit.smoothing, fit.degrees_of_freedom))
        for curve, (fitted, parameters) in curves.items():
            tests += [(sex, curve, *test) for test in fit_tests(deaths, fitted, parameters)]
    return Graduated(
        *(
            pl.DataFrame(rows, schema, orient="row").fill_nan(None)
            for rows, schema in zip((rates, fits, tests), _SCHEMAS, strict=True)
        )
    )
