"""Columns as groups: few enough to read, and too few to point at a person."""

from itertools import pairwise

import numpy as np
import polars as pl

from ..errors import InputError

BLANK = "(blank)"
MOST_LEVELS = 250
_MOST_NUMBERS = 20
_BANDS = 5


def _bands(numbers: pl.Series) -> pl.Series:
    """About fifths of the rows, cut at figures rounded to two digits."""
    points = np.quantile(numbers.drop_nulls().to_numpy(), np.arange(1, _BANDS) / _BANDS)
    spread = points[-1] - points[0]
    # Numbers far from zero, such as years, need more digits to be told apart.
    digits = 2 + (max(round(np.log10(np.abs(points).max() / spread)), 0) if spread else 0)
    cuts = sorted({float(f"{point:.{digits}g}") for point in points})
    shown = [f"{cut:.10g}" for cut in cuts]
    labels = [
        f"under {shown[0]}",
        *(f"{low} to under {high}" for low, high in pairwise(shown)),
        f"{shown[-1]} and over",
        BLANK,
    ]
    band = np.searchsorted(cuts, numbers.fill_null(0).to_numpy(), side="right")
    band[numbers.is_null().to_numpy()] = len(labels) - 1
    return pl.Series(numbers.name, labels, pl.Enum(labels)).gather(band)


def as_groups(column: pl.Series) -> pl.Series:
    """Labels in their natural order. A column of many numbers is cut into bands."""
    if column.dtype.is_numeric() and column.n_unique() > _MOST_NUMBERS:
        return _bands(column)
    values = column.drop_nulls().unique().sort()
    if len(values) > MOST_LEVELS or (len(values) > _MOST_NUMBERS and len(values) > len(column) / 2):
        raise InputError(
            f"The column {column.name!r} has {len(values):,} different values, so its groups "
            "would be single people or nearly. Merge them into fewer."
        )
    labels = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]
    kind = pl.Enum(list(dict.fromkeys([*labels, BLANK])))
    if not labels:
        return pl.Series(column.name, [BLANK] * len(column), kind)
    return column.replace_strict(values, labels, default=BLANK, return_dtype=pl.String).cast(kind)
