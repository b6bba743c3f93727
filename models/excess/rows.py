"""The columns of the views `excess_deaths` and `weekly_excess_deaths`."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ..axes import Array
from .forecast import ForecastDeaths

Columns = dict[str, ArrayLike]
_CELL = {"sex": pl.String, "age_group": pl.String, "age": pl.Int32, "last_age": pl.Int32}
_FIGURES = dict.fromkeys(
    (
        *("deaths", "expected", "expected_lower", "expected_upper"),
        *("excess", "excess_lower", "excess_upper", "excess_share"),
    ),
    pl.Float64,
)
_BASELINE = {
    "provisional": pl.Boolean,
    "baseline": pl.String,
    "baseline_model": pl.String,
    "baseline_first_year": pl.Int32,
    "baseline_last_year": pl.Int32,
}
_TO_DATE = ("excess_to_date", "excess_to_date_lower", "excess_to_date_upper")
YEARLY = pl.Schema(
    {"source": pl.String, "year": pl.Int32, "weeks": pl.Int32} | _CELL | _FIGURES | _BASELINE
)
WEEKLY = pl.Schema(
    {"year": pl.Int32, "week": pl.Int32}
    | _CELL
    | _FIGURES
    | dict.fromkeys(_TO_DATE, pl.Float64)
    | _BASELINE
)


def figures(deaths: Array, expected: Array, lower: Array, upper: Array) -> dict[str, Array]:
    excess = deaths - expected
    share = np.divide(excess, expected, out=np.full(excess.shape, np.nan), where=expected > 0)
    values = (deaths, expected, lower, upper, excess, deaths - upper, deaths - lower, share)
    return dict(zip(_FIGURES, values, strict=True))


def stated(years: Sequence[int], forecast: ForecastDeaths | None) -> Columns:
    """What the baseline rests on. A forecast's own window is its model's business."""
    return {
        "baseline": "forecast" if forecast else "linear",
        "baseline_model": forecast.model if forecast else "",
        "baseline_first_year": np.nan if forecast else years[0],
        "baseline_last_year": forecast.origin if forecast else years[-1],
    }


def as_frame(blocks: Sequence[Columns], schema: pl.Schema) -> pl.DataFrame:
    """The columns of each block are broadcast to the shape of its deaths."""
    if not blocks:
        return schema.to_frame()
    columns = {
        name: np.concatenate(
            [np.broadcast_to(block[name], np.shape(block["deaths"])).ravel() for block in blocks]
        )
        for name in schema
    }
    frame = pl.DataFrame(columns, nan_to_null=True).cast(schema)
    return frame.with_columns(pl.col("baseline_model").replace("", None))
