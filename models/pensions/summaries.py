"""Values on each path, as rows of summary columns."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from ..axes import AGES, Array
from ..forecasting.scenarios import SUMMARY_COLUMNS, summarise


def _frame(summary: Array, axes: Mapping[str, Array], labels: Mapping[str, str]) -> pl.DataFrame:
    index = np.meshgrid(*axes.values(), indexing="ij")
    columns = {name: i.ravel().astype(np.int32) for name, i in zip(axes, index, strict=True)}
    columns |= {name: s.ravel() for name, s in zip(SUMMARY_COLUMNS, summary, strict=True)}
    constants = (pl.lit(label).alias(name) for name, label in labels.items())
    frame = pl.DataFrame(columns).with_columns(constants).select(*labels, *columns)
    # NaN stands for a sex or an age that the population lacks.
    return frame.filter(pl.col("mean").is_not_nan()) if np.isnan(summary[0]).any() else frame


def summary_frame(values: Array, axes: Mapping[str, Array], **labels: str) -> pl.DataFrame:
    """One row for each cell of [path, *axes] values, after the constant `labels`."""
    return _frame(summarise(values), axes, labels)


def frame_by_age(summaries: Mapping[int, Array], years: Array, **labels: str) -> pl.DataFrame:
    """One row for each year and age, from each age's summary by [column, year]."""
    summary = np.full((len(SUMMARY_COLUMNS), len(years), len(AGES)), np.nan)
    for age, columns in summaries.items():
        summary[..., age] = columns
    return _frame(summary, {"year": years, "age": AGES}, labels)


def summary_by_age(ages: Iterable[tuple[int, Array]], years: Array, **labels: str) -> pl.DataFrame:
    """One row for each year and age, from each age's values by [year, path]."""
    summaries = {age: summarise(values[: len(years)].T) for age, values in ages}
    return frame_by_age(summaries, years, **labels)
