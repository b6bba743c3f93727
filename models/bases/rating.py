"""Adjustments of a basis by age, and by the values in any column of the members."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from .base_table import TABLE_AGES, BaseTable

BLANK = "(blank)"

BySexAndAge = float | Mapping[Any, Any]
"""One value, values at some ages as in `{60: 0.8, 90: 0.4}`, or either for each sex by name."""
Factors = Mapping[str, Mapping[str, float]]
"""For a column, what each of its levels multiplies the force of mortality by."""

_NUMBER = r"(-?[0-9.]+(?:e[+-]?[0-9]+)?)"
_BAND = re.compile(rf"(?:{_NUMBER} to )?under {_NUMBER}|{_NUMBER} and over")


def at_ages(value: BySexAndAge, sex: int, ages: Array) -> Array:
    """Straight between the ages that are given, and level beyond them."""
    own = value.get(SEXES[sex], value) if isinstance(value, Mapping) else value
    points = sorted(own.items()) if isinstance(own, Mapping) else [(0, own)]
    return np.interp(ages, *np.array(points, dtype=float).T)


def label_keys(labels: pl.Series) -> pl.Series:
    """The same for labels that differ only in case, in spacing or in a closing stop."""
    texts = labels.cast(pl.String).str.to_lowercase().str.replace_all(r"[\s_]+", " ")
    texts = texts.str.strip_chars_end(" .,;").str.strip_chars_start()
    return texts.str.replace(r"^(-?[0-9]+)\.0+$", "$1").replace("", None).fill_null(BLANK)


def has_label(column: pl.Series, label: str) -> Array:
    """A label is a value, or a band: `under 5`, `5 to under 9` or `9 and over`."""
    key = label_keys(pl.Series([label]))[0]
    found = label_keys(column) == key
    if band := _BAND.fullmatch(key):
        low, high = float(band[1] or band[3] or "-inf"), float(band[2] or "inf")
        numbers = column.cast(pl.String).cast(pl.Float64, strict=False)
        found |= numbers.is_between(low, high, closed="left").fill_null(False)
    return found.to_numpy()


def level_factors(column: pl.Series, levels: Mapping[str, float]) -> Array:
    """Each row's factor; NaN where its value is none of the levels."""
    values = column.unique()
    found = np.full(len(values), np.nan)
    for label, factor in levels.items():
        found[has_label(values, label)] = factor
    return column.replace_strict(values, found, return_dtype=pl.Float64).to_numpy()


def rating(table: pl.DataFrame, factors: Factors) -> Array:
    """The product of each row's factors. An unknown level has the average, which is 1."""
    product = np.ones(len(table))
    for name, levels in factors.items():
        if name in table.columns:
            product *= np.nan_to_num(level_factors(table[name], levels), nan=1.0)
    return product


def percentages_by_age(table: BaseTable, percentages: BySexAndAge) -> BaseTable:
    """That percentage of each age's q_x. Certain death stays certain."""
    shares = np.stack([at_ages(percentages, sex, TABLE_AGES) / 100 for sex in range(len(SEXES))])
    qx = np.where(table.qx == 1, 1, np.minimum(table.qx * shares[:, None], 1))
    name = f"{table.name}, times {shares.min():.0%} to {shares.max():.0%} by age"
    return replace(table, name=name, qx=qx)
