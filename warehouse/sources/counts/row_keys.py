"""What each row of a sheet is about: its population, measure, sex, year and ages."""

import re
from collections.abc import Callable
from typing import Any

import polars as pl

from ..vocabulary import labels
from ..vocabulary.ages import NO_AGE, parse_ages
from ..vocabulary.words import UNKNOWN, plain
from ..vocabulary.years import parse_period
from .layout import Layout

OTHER = "other"
"""The measure or sex of a row that Farr has no use for."""
_LEAST_BLANK_SHARE = 0.3


def _measure(cell: str) -> str | None:
    return labels.exact_labels(cell).get("measure") or labels.measure_labels(cell).get("measure")


def _sex(cell: str) -> str | None:
    return labels.parse_sex(cell) or (OTHER if UNKNOWN.fullmatch(plain(cell)) else None)


def _part(parse: Callable[[str], Any], index: int) -> Callable[[str], Any]:
    return lambda cell: (parse(cell) or (None, None))[index]


KEYS: dict[str, tuple[str, Callable[[str], Any], type[pl.DataType]]] = {
    "measure": ("measure", lambda cell: _measure(cell) or (OTHER if cell else None), pl.String),
    "scale": ("measure", lambda cell: labels.mentioned_labels(cell).get("scale"), pl.String),
    "day": ("measure", lambda cell: labels.mentioned_labels(cell).get("day"), pl.String),
    "sex": ("sex", _sex, pl.String),
    "year": ("year", _part(parse_period, 0), pl.Int32),
    "date": ("year", _part(parse_period, 1), pl.String),
    "age": ("age", _part(parse_ages, 0), pl.Int32),
    "last_age": ("age", _part(parse_ages, 1), pl.Int32),
}
"""Each key, with the axis whose text gives it, the parser and its type."""


def mapped(texts: pl.Series, parse: Callable[[str], Any], kind: type[pl.DataType]) -> pl.Series:
    distinct = texts.drop_nulls().unique()
    meanings = pl.Series([parse(text) for text in distinct], dtype=kind)
    return texts.replace_strict(distinct, meanings, default=None, return_dtype=kind).cast(kind)


def fill_down(layout: Layout, columns: list[pl.Series], has_values: pl.Series) -> list[pl.Series]:
    """Table builders write an outer label once, and leave blanks below it."""
    filled = list(columns)
    for index in range(min(layout.values)):
        is_blank = columns[index] == ""
        if int(is_blank.filter(has_values).sum()) > _LEAST_BLANK_SHARE * int(has_values.sum()):
            filled[index] = columns[index].set(is_blank, None).forward_fill().fill_null("")
    return filled


def row_keys(layout: Layout, columns: list[pl.Series]) -> pl.DataFrame:
    """A column for each key that the rows give. It is null where the text cannot be read."""
    blank = pl.repeat(None, len(columns[0]), dtype=pl.String, eager=True)
    texts = {
        axis: blank.clone().scatter(list(rows), list(rows.values())).forward_fill()
        for axis, rows in layout.sections.items()
    }
    texts |= {axis: columns[column] for axis, column in layout.axes.items()}
    return pl.DataFrame(
        {key: mapped(texts[axis], *how) for key, (axis, *how) in KEYS.items() if axis in texts}  # pyright: ignore[reportArgumentType]
        | {"row": pl.int_range(len(blank), eager=True)}
    )


def is_unused(keys: pl.DataFrame) -> pl.Series:
    """Sums over ages, and rows of another measure or of no known sex."""
    marks = {"age": NO_AGE, "measure": OTHER, "sex": OTHER}
    tests = [pl.col(key).eq_missing(mark) for key, mark in marks.items() if key in keys.columns]
    return keys.select(pl.any_horizontal(pl.col("row") < 0, *tests)).to_series()


def place_name(cell: str) -> str:
    return re.sub(r", place of (residence|occurrence)[ 0-9]*$", "", " ".join(cell.split()))


def population_names(
    layout: Layout, columns: list[pl.Series], used: pl.Series
) -> tuple[pl.Series | None, str | None]:
    """Each row's population as typed, or else the one place that all rows name."""
    names = None
    if "population" in layout.axes:
        names = mapped(columns[layout.axes["population"]], place_name, pl.String)
    places = [mapped(columns[column], place_name, pl.String) for column in layout.places]
    # Of a code and a name for the same places, the name is shown.
    places.sort(key=lambda place: bool(place.filter(used).str.contains(r"\d").all()))
    for place in places:
        if names is None:
            names = place if place.filter(used).n_unique() > 1 else None
        elif (names + "\0" + place).filter(used).n_unique() > names.filter(used).n_unique():
            part = mapped(place, lambda c: "" if labels.is_total(c) else f", {c}", pl.String)
            names = names + part
    only = [place.filter(used)[0] for place in places if names is None and used.any()]
    return names, next((name for name in only if name and not labels.is_total(name)), None)
