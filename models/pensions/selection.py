"""Members chosen by the values in any of their columns."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ..axes import Array
from ..bases.rating import has_label
from ..errors import InputError
from .members import CATEGORIES, Members

Where = Mapping[str, str | Sequence[str]]
"""For each column, the values or bands that it may have. A member must meet every column's."""


def described(members: Members) -> pl.DataFrame:
    """The members as an experience study sees them: `pension` is that of one whole life."""
    table, pension = members.table, pl.col("pension")
    if "count" in table.columns:
        pension /= pl.col("count").cast(pl.Float64).fill_null(1).clip(1)
    if "id" in table.columns:
        named = pl.col("id").cast(pl.String).fill_null("") != ""
        pension = pl.when(named).then(pension.sum().over("id", "sex", "age")).otherwise(pension)
    return members.with_category().with_columns(pension=pension)


def selected(members: Members, where: Where) -> Array:
    """Whether each member meets the conditions."""
    table, chosen = described(members), np.ones(len(members), dtype=bool)
    for name, given in where.items():
        labels = [given] if isinstance(given, str) else list(given)
        if name not in table.columns:
            raise InputError(f"The members have no column {name!r} to be chosen by.")
        is_category = name == "category" and {label.lower() for label in labels} <= {*CATEGORIES}
        column = members.categories if is_category else table[name]
        chosen &= np.any([has_label(column, label) for label in labels], axis=0)
    return chosen
