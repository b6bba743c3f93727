"""The long table that holds every official projection."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl


class OfficialSeries(NamedTuple):
    """What a run of official figures is about."""

    source: str
    edition: str
    variant: str
    population: str
    sex: str
    measure: str
    basis: str
    central: bool
    """Whether this is the edition's principal, median or baseline variant."""


class Figure(NamedTuple):
    year: int
    age: int
    value: float
    estimate: bool = False
    """Whether the year had passed when the edition was made."""
    span: int = 1
    """1 for a calendar year; 5 for the five years centred on the start of `year`."""


SCHEMA = pl.Schema(
    {
        "source": pl.String,
        "edition": pl.String,
        "variant": pl.String,
        "population": pl.String,
        "sex": pl.String,
        "measure": pl.String,
        "basis": pl.String,
        "year": pl.Int32,
        "age": pl.Int32,
        "value": pl.Float64,
        "estimate": pl.Boolean,
        "span": pl.Int32,
        "central": pl.Boolean,
    }
)
PROJECTION = ("source", "edition", "variant", "population", "sex")
SERIES = (*PROJECTION, "measure", "basis")
KEY = (*SERIES, "year", "age")


def official_table(entries: Iterable[tuple[OfficialSeries, Figure]] = ()) -> pl.DataFrame:
    schema = {name: SCHEMA[name] for name in (*OfficialSeries._fields, *Figure._fields)}
    rows = [(*series, *figure) for series, figure in entries]
    return pl.DataFrame(rows, schema=schema, orient="row").select(SCHEMA.names())


def conform(official: pl.DataFrame) -> pl.DataFrame:
    """The table's own columns, with defaults for those that a user's frame may lack."""
    defaults = {"estimate": False, "span": 1, "central": True}
    absent = [pl.lit(v).alias(name) for name, v in defaults.items() if name not in official.columns]
    return official.with_columns(absent).select(pl.col(n).cast(kind) for n, kind in SCHEMA.items())


def calendar_weights(year: int, span: int) -> dict[int, float]:
    """The calendar years behind a figure. The UN's periods run from 1 July to 1 July."""
    if span == 1:
        return {year: 1.0}
    first = year - (span + 1) // 2
    return {
        y: (0.5 if y in (first, first + span) else 1) / span for y in range(first, first + span + 1)
    }
