"""What each row of a sheet is about: its population, measure, sex, year and ages."""

import re
from collections.abc import Callable
from typing import Any

import polars as pl

from ..vocabulary import labels
from ..vocabulary.ages import NOT_A_COUNT, OPEN, is_age, parse_ages
from ..vocabulary.words import plain
from ..vocabulary.years import parse_period
from .layout import TableLayout

OTHER = "other"
"""The measure of a row that Farr has no use for."""
_LEAST_BLANK_SHARE = 0.3


def _measure(cell: str) -> str | None:
    return labels.exact_labels(cell).get("measure") or labels.measure_labels(cell).get("measure")


def birth_years(cell: str) -> tuple[int, int] | None:
    """The last year of birth and, as for ages, the same again or `OPEN` if earlier ones count."""
    if found := re.fullmatch(r"(\D*)([0-9]{4})(\D*)", cell):
        year, before, after = int(found[2]), plain(found[1]), plain(found[3])
        if not before and not after:
            return year, year
        if re.search(r"earlier|before|fruher|eerder|avant|antes|tidigare|^-$", after):
            return year, OPEN
        return {"before": (year - 1, OPEN), "<": (year - 1, OPEN), "<=": (year, OPEN)}.get(before)
    return None if is_age(cell) else parse_ages(cell)


def _part(parse: Callable[[str], Any], index: int) -> Callable[[str], Any]:
    return lambda cell: (parse(cell) or (None, None, None))[index]


KEYS: dict[str, tuple[str, Callable[[str], Any], type[pl.DataType]]] = {
    "measure": ("measure", lambda cell: _measure(cell) or (OTHER if cell else None), pl.String),
    "scale": ("measure", lambda cell: labels.mentioned_labels(cell).get("scale"), pl.String),
    "day": ("measure", lambda cell: labels.mentioned_labels(cell).get("day"), pl.String),
    "sex": ("sex", labels.parse_sex, pl.String),
    "year": ("year", _part(parse_period, 0), pl.Int32),
    "date": ("year", _part(parse_period, 1), pl.String),
    "provisional": ("year", _part(parse_period, 2), pl.Boolean),
    "age": ("age", _part(parse_ages, 0), pl.Int32),
    "last_age": ("age", _part(parse_ages, 1), pl.Int32),
}
"""Each key, with the axis whose text gives it, the parser and its type."""


def mapped(texts: pl.Series, parse: Callable[[str], Any], kind: type[pl.DataType]) -> pl.Series:
    distinct = texts.drop_nulls().unique()
    meanings = pl.Series([parse(text) for text in distinct], dtype=kind)
    if meanings.null_count() == len(meanings):
        return meanings.clear(len(texts)).alias(texts.name)
    return texts.replace_strict(distinct, meanings, default=None, return_dtype=kind).cast(kind)


def fill_down(
    layout: TableLayout, columns: list[pl.Series], has_values: pl.Series
) -> list[pl.Series]:
    """Table builders write an outer label once, and leave blanks below it."""
    filled = list(columns)
    for index in range(min(layout.values)):
        is_blank = columns[index] == ""
        if int(is_blank.filter(has_values).sum()) > _LEAST_BLANK_SHARE * int(has_values.sum()):
            filled[index] = columns[index].set(is_blank, None).forward_fill().fill_null("")
    return filled


def row_keys(layout: TableLayout, columns: list[pl.Series]) -> pl.DataFrame:
    """A column for each key that the rows give. It is null where the text cannot be read."""
    blank = pl.repeat(None, len(columns[0]), dtype=pl.String, eager=True)
    texts = {
        axis: blank.clone().scatter(list(rows), list(rows.values())).forward_fill()
        for axis, rows in layout.sections.items()
    }
    texts |= {axis: columns[column] for axis, column in layout.axes.items()}
    keys = dict(KEYS)
    if layout.by_birth_year:
        keys["age"], keys["last_age"] = (("age", _part(birth_years, n), pl.Int32) for n in (0, 1))
    return pl.DataFrame(
        {key: mapped(texts[a], parse, kind) for key, (a, parse, kind) in keys.items() if a in texts}
        | {"row": pl.int_range(len(blank), eager=True)}
    )


def is_unused(keys: pl.DataFrame) -> pl.Series:
    """Rows of another measure, or of a statistic such as the median age."""
    marks = {"age": NOT_A_COUNT, "measure": OTHER}
    tests = [pl.col(key).eq_missing(mark) for key, mark in marks.items() if key in keys.columns]
    return keys.select(pl.any_horizontal(pl.col("row") < 0, *tests)).to_series()


def place_name(cell: str) -> str:
    return re.sub(r", place of (residence|occurrence)[ 0-9]*$", "", " ".join(cell.split()))


def population_names(
    layout: TableLayout, columns: list[pl.Series], used: pl.Series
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
