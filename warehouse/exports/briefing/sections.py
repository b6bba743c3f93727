"""What each section of the briefing shows. One without its input is None."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ....models.axes import SEXES
from ....models.published.settings import PublicationSettings
from ..publication.suppression import suppress, too_few, too_uncertain
from ..report.chart import Chart, Mark, Scale, draw, extent, y_extent
from ..report.fans import PEOPLE, fan
from ..report.wording import number
from .reading import Reader

Section = dict[str, Any]
_CHANGE_YEARS = 10
_EXCESS_YEARS = 5
_MOST_REGIONS = 8
_OUTLOOK_YEARS = 25
_MOST_OFFICES = 2
_RULE_YEARS = 40
_MOST_STEPS = 4


def _counts_chart(title: str, x: pl.Series, rows: pl.DataFrame, style: str) -> Chart:
    marks = [
        Mark("band", x, rows["expected_lower"], rows["expected_upper"]),
        Mark("median baseline", x, rows["expected"]),
        Mark(style, x, rows["deaths"]),
    ]
    unit, name = (1000, "Thousands") if y_extent(marks)[1] >= 10_000 else (1, "")
    scaled = [
        replace(
            m, y=np.divide(m.y, unit), upper=None if m.upper is None else np.divide(m.upper, unit)
        )
        for m in marks
    ]
    return draw(title, scaled, y_title=name, x_title="")


def expectancy(read: Reader, settings: PublicationSettings) -> Section | None:
    rows = read("expectancy").filter(pl.col("year") == pl.max("year"))
    if rows.is_empty():
        return None
    return {"rows": rows.to_dicts(), "running": read("running").to_dicts()}


def change(read: Reader, settings: PublicationSettings) -> Section | None:
    held = read("expectancy").filter(pl.col("sex").is_in(SEXES))
    years = sorted(set(held["year"]))
    if len(years) < 2:
        return None
    since = min(years[:-1], key=lambda year: abs(years[-1] - _CHANGE_YEARS - year))
    age = held.select(pl.min("age").over("sex").max()).item()
    sexes = held["sex"].unique(maintain_order=True)
    rows = pl.concat(read("change", sex=sex, since=since, year=years[-1], age=age) for sex in sexes)
    return {
        "since": since,
        "year": years[-1],
        "age": age,
        "rows": rows.to_dicts(),
        "scale": Scale(extent([rows["years"], [0]])),
    }


def excess(read: Reader, settings: PublicationSettings) -> Section | None:
    rows = read("excess_years")
    if rows.is_empty():
        return None
    rows = suppress(rows, settings.suppress_below, ["age_group"], ["year"])
    totals, weeks = rows.filter(age_group="all"), read("excess_weeks")
    # A chart would give away the counts that a table withholds.
    drawn = weeks.filter(too_few(settings.suppress_below)).is_empty()
    if len(weeks) and drawn and weeks["year"][-1] >= totals["year"][-1]:
        when = weeks["year"] + (weeks["week"] - 0.5) / 53
        chart = _counts_chart("Deaths in each week", when, weeks, "observed")
    else:
        whole = totals.filter(pl.col("weeks").fill_null(52) >= 52, ~pl.col("withheld"))
        chart = _counts_chart("Deaths in each year", whole["year"], whole, "dots")
    latest = rows.filter(pl.col("year") == pl.max("year"), pl.col("age_group") != "all")
    return {
        "years": totals.tail(_EXCESS_YEARS).to_dicts(),
        "ages": latest.to_dicts(),
        "chart": chart,
        "has_weeks": len(weeks) > 0,
    }


def regions(read: Reader, settings: PublicationSettings) -> Section | None:
    rows = read("regions").drop_nulls("ratio")
    rows = rows.filter(~too_few(settings.suppress_below)).with_columns(
        pl.when(~too_uncertain(pl.col("person_years_at_risk"))).then("ex")
    )
    if rows.is_empty():
        return None
    is_cut = len(rows) > _MOST_REGIONS
    if is_cut:
        rows = pl.concat([rows.head(_MOST_REGIONS // 2), rows.tail(_MOST_REGIONS // 2)])
    return {
        "rows": rows.to_dicts(),
        "is_cut": is_cut,
        "scale": Scale(extent([rows["ratio_lower"], rows["ratio_upper"], [100]])),
    }


def outlook(read: Reader, settings: PublicationSettings) -> Section | None:
    forecast = read("outlook")
    if forecast.is_empty():
        return None
    official = read("official").filter(pl.col("year").is_in(forecast["year"].implode()))
    # At birth, unless the offices give age 65 alone.
    age = (official if len(official) else forecast).select(pl.min("age")).item()
    forecast, observed = forecast.filter(age=age), read("expectancy").filter(age=age)
    offices = official.filter(age=age).partition_by("source")[:_MOST_OFFICES]
    shared = set(forecast["year"]).intersection(*(office["year"] for office in offices))
    target = 10 * round((forecast["year"][0] + _OUTLOOK_YEARS) / 10)
    year = min(shared or set(forecast["year"]), key=lambda year: (abs(year - target), year))
    marks = {}
    for sex in forecast["sex"].unique(maintain_order=True):
        seen = observed.filter(sex=sex)
        marks[sex] = [*fan(forecast.filter(sex=sex)), Mark("dots", seen["year"], seen["ex"])]
        for place, office in enumerate(own.filter(sex=sex) for own in offices):
            marks[sex].append(Mark(f"office office{place}", office["year"], office["value"]))
    span = y_extent([mark for own in marks.values() for mark in own])
    return {
        "age": age,
        "year": year,
        "rows": forecast.filter(year=year).to_dicts(),
        "offices": [office.row(0, named=True) for office in offices],
        "official": [row for office in offices for row in office.filter(year=year).to_dicts()],
        "charts": {s: draw(PEOPLE[s], own, y_span=span, x_title="") for s, own in marks.items()},
    }


def _odds(steps: pl.DataFrame, years: list[int]) -> list[tuple[float, list[float | None]]]:
    """Of the steps that are in doubt in one of these years, a few that are evenly spread."""
    steps = steps.filter(pl.col("year").is_in(years))
    in_doubt = pl.col("percent").is_between(5, 95).any().over("step")
    steps = steps.filter(in_doubt | ~in_doubt.any())
    for size in (1 / 12, 0.25, 0.5, 1, 2):
        whole = (pl.col("step") / size - (pl.col("step") / size).round()).abs() < 1e-3
        if steps["step"].n_unique() > _MOST_STEPS and len(fewer := steps.filter(whole)):
            steps = fewer
    by_step = steps.partition_by("step")[:_MOST_STEPS]
    chances = [dict(own.select("year", "percent").rows()) for own in by_step]
    return [
        (own["step"][0], [chance.get(year) for year in years])
        for own, chance in zip(by_step, chances, strict=True)
    ]


def pension_age(read: Reader, settings: PublicationSettings) -> Section | None:
    rows = read("rule")
    if rows.is_empty():
        return None
    known = rows.filter(pl.col("status") != "forecast")
    start = known["year"][-1] if len(known) else rows["year"][0]
    rows = rows.filter(pl.col("year").is_between(start - 10, start + _RULE_YEARS))
    ahead = rows.filter(pl.col("year") > start)["year"].to_list() or [start]
    years = [year for year in ahead if year % 10 == 0 and year > start + 2][:3] or ahead[-1:]
    is_age = rows["measure"][0] == "pension_age"
    title = rows["measure"][0].replace("_", " ").capitalize()
    return {
        "title": title,
        "is_age": is_age,
        "known": known.tail(1).to_dicts(),
        "rows": rows.filter(pl.col("year").is_in(years)).to_dicts(),
        "odds": _odds(read("odds", rule=rows["rule"][0]), years) if is_age else [],
        "chart": draw(title, fan(rows), x_title="", y_title="Years" if is_age else ""),
    }


def years_and_months(age: float) -> str:
    years, months = divmod(round(12 * age), 12)
    return f"{years}y\u00a0{months}m" if months else f"{years}"


def chance(percent: float | None) -> str:
    """A share of simulated paths never shows that something is certain."""
    if percent is None:
        return "–"
    return "<1%" if percent < 1 else ">99%" if percent > 99 else f"{number(percent, 0)}%"


SECTIONS: dict[str, Callable[[Reader, PublicationSettings], Section | None]] = {
    section.__name__: section
    for section in (expectancy, change, excess, regions, outlook, pension_age)
}
