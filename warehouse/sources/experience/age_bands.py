"""Counts whose ages are in bands, such as `60-64` and `90+`."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from ....models.errors import InputError
from ..records.cells import Cells
from ..vocabulary.ages import parse_ages

Bands = dict[int, int]
"""The last age of each band, by the number that stands for it."""

_FEWEST_BANDS = 3
_WIDTH = 5
_MOST_LABELS = 200


def as_first_ages(cells: Cells) -> tuple[Cells, Bands]:
    """The sheet with each band of its column of ages replaced by the first age."""
    for column in cells.frame.get_columns():
        if (
            column.n_unique() > _MOST_LABELS
            or not column.str.contains(r"(?i)^(ages?|x)\b|^age_").any()
        ):
            continue
        spans = {text: span for text in column.unique() if (span := parse_ages(text))}
        spans = {text: span for text, span in spans.items() if 0 <= span[0] <= span[1]}
        if wide := {text: str(first) for text, (first, last) in spans.items() if last > first}:
            ordered = sorted(set(spans.values()))
            touching = all(a[1] == b[0] for a, b in pairwise(ordered))
            ends = {first: last - (touching and len(ordered) > 1) for first, last in ordered}
            if len(ends) < len(ordered) or (np.array([*ends.values()][:-1]) >= [*ends][1:]).any():
                raise InputError(
                    f"{cells.place()}: the bands of age overlap. Remove the rows that are totals."
                )
            return replace(cells, frame=cells.frame.with_columns(column.replace(wide))), ends
    return cells, {}


def implied_bands(ages: pl.Series, place: str) -> Bands:
    """Ages such as 60, 65 and 70 start five-year bands."""
    firsts = ages.unique().sort().cast(pl.Int64).to_numpy()
    if len(firsts) < _FEWEST_BANDS or (np.diff(firsts) % _WIDTH).any():
        return {}
    if firsts[0] % _WIDTH or np.diff(firsts).min() != _WIDTH:
        raise InputError(
            f"{place}: the ages seem to stand for bands, such as five-year bands. Write each with "
            "its first and last age, like 60-64."
        )
    return {int(first): int(first) + _WIDTH - 1 for first in firsts}
