"""The tables that rest on the headline forecast."""

from collections.abc import Iterator

import polars as pl

from ....models.published.settings import PublicationSettings
from .subject import Subject, labelled
from .table import Heading, Table

_YEARS_AHEAD = 50
_NEAR = pl.col("year") < pl.min("year") + _YEARS_AHEAD
_YEAR, _SEX = Heading("year", "Year"), Heading("people", "Sex")
_POINTS = {
    "p50": "Median",
    "p10": "Lower 80% limit",
    "p90": "Upper 80% limit",
    "p025": "Lower 95% limit",
    "p975": "Upper 95% limit",
}


def _points(decimals: int) -> list[Heading]:
    return [Heading(column, label, decimals) for column, label in _POINTS.items()]


def projections(subject: Subject, settings: PublicationSettings) -> Iterator[Table]:
    headline = ("population = ? AND model = ?", subject.code, subject.model)
    ex = subject.rows("forecast_ex", *headline).filter(_NEAR, basis="period")
    if len(ex):
        ex = ex.filter((pl.col("age") == pl.min("age")) | (pl.col("age") == 65))
        yield Table(
            "Projected life expectancy",
            "Projected period life expectancy, in years",
            labelled(ex, ("age", "sex", "year")),
            (_YEAR, _SEX, Heading("age", "At age"), *_points(2)),
            f"The median and the intervals of the paths that the model {subject.model} simulates.",
        )
    ratios = subject.rows("survivorship_ratios", *headline).filter(
        _NEAR, pl.col("age") <= settings.closing_age, timing="calendar_year"
    )
    if len(ratios):
        ages = pl.col("age").cast(pl.String).replace("-1", "Born in the year")
        yield Table(
            "Survivorship ratios",
            "The share of those alive on 1 January who are alive a year later",
            labelled(ratios.with_columns(ages=ages), ("sex", "year", "age")),
            (
                *(_YEAR, _SEX, Heading("ages", "Age")),
                Heading("principal", "At the median rates", 6),
                Heading("ex_p10_variant", "With life expectancy at its lower 80% limit", 6),
                Heading("ex_p90_variant", "With life expectancy at its upper 80% limit", 6),
            ),
            "For a population projection. The limits are points of the forecast, not assumptions.",
        )
    rules = subject.rows("rule_values", "population = ?", subject.code)
    if len(rules):
        words = pl.col("law", "measure", "status").str.replace_all("_", " ").str.to_titlecase()
        yield Table(
            "Statutory rules",
            "The values that statutory rules give",
            rules.with_columns(words).sort("rule", "year"),
            (
                *(Heading(name, name.title()) for name in ("rule", "law", "measure")),
                *(_YEAR, Heading("status", "Status"), *_points(5)),
            ),
            "Each law is run on every path of the forecast. Ages are in years, with a fraction.",
        )
