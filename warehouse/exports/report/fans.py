"""Fan charts of life expectancy, with official projections laid over them."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from .chart import Chart, Mark, draw, extent, y_extent
from .reading import Rows
from .subject import Subject

HISTORY_YEARS = 60
_OVERVIEW_YEARS = 35
_OFFICIAL_COLOURS = 4

PEOPLE = {"female": "Women", "male": "Men"}


@dataclass(frozen=True)
class Fans:
    charts: dict[str, list[Chart]]
    """By sex."""
    offices: dict[str, str]
    """The style of each official edition that is drawn."""
    has_variants: bool


def fan(forecast: pl.DataFrame) -> list[Mark]:
    years = forecast["year"]
    return [
        Mark("band", years, forecast["p025"], forecast["p975"]),
        Mark("band", years, forecast["p10"], forecast["p90"]),
        Mark("median", years, forecast["p50"]),
    ]


def _official_lines(figures: pl.DataFrame, offices: dict[str, str]) -> list[Mark]:
    """Every variant of each office's newest edition. New editions are added to `offices`."""
    lines = []
    for series in figures.partition_by("source", "variant"):
        first = series.row(0, named=True)
        edition = f"{first['source']} {first['edition']}"
        style = offices.setdefault(edition, f"office office{len(offices) % _OFFICIAL_COLOURS}")
        style += "" if first["central"] else " variant"
        label = f"{edition}, {first['variant']}"
        lines.append(Mark(style, series["year"], series["value"], label=label))
    return lines


def life_expectancy_fans(subject: Subject, rows: Rows) -> Fans:
    charts: dict[str, list[Chart]] = {sex: [] for sex in subject.sexes}
    offices: dict[str, str] = {}
    recent = rows("observed_ex").filter(pl.col("year") > subject.origin - HISTORY_YEARS)
    forecast, official = (
        rows("ex", set_id=subject.headline["set_id"]),
        rows("official", measure="ex"),
    )
    for basis, age in subject.panels:
        marks, where = {}, f"at {age or 'birth'}"
        for sex in subject.sexes:
            marks[sex] = fan(forecast.filter(sex=sex, basis=basis, age=age))
            marks[sex] += _official_lines(official.filter(sex=sex, basis=basis, age=age), offices)
            if basis == "period":
                observed = recent.filter(sex=sex, age=age)
                marks[sex].append(Mark("dots", observed["year"], observed["ex"]))
        span = y_extent([mark for sex in subject.sexes for mark in marks[sex]])
        for sex in subject.sexes:
            charts[sex].append(draw(f"{PEOPLE[sex]} {where}, {basis}", marks[sex], y_span=span))
    drawn = (mark for own in charts.values() for chart in own for mark, _ in chart.paths)
    return Fans(charts, offices, any("variant" in mark.style for mark in drawn))


def overview_fans(
    subjects: Sequence[Subject], observed: pl.DataFrame, ex: pl.DataFrame
) -> list[Chart]:
    """Period life expectancy at 65: a chart for each population, all on the same axes."""
    marks: dict[str, list[Mark]] = {}
    for subject in subjects:
        shown = pl.col("year").is_between(
            subject.common_year - _OVERVIEW_YEARS, subject.common_year + _OVERVIEW_YEARS
        )
        for sex in subject.sexes if subject.age == 65 else ():
            seen = observed.filter(shown, population=subject.code, sex=sex, age=65)
            own = ex.filter(
                shown, set_id=subject.headline["set_id"], sex=sex, age=65, basis="period"
            )
            marks.setdefault(subject.code, []).extend(
                [
                    Mark(f"band {sex}", own["year"], own["p025"], own["p975"]),
                    Mark(f"median {sex}", own["year"], own["p50"]),
                    Mark(f"dots {sex}", seen["year"], seen["ex"]),
                ]
            )
    every = [mark for own in marks.values() for mark in own]
    x_span, y_span = extent([mark.x for mark in every]), y_extent(every)
    return [
        draw(s.name, marks[s.code], x_span=x_span, y_span=y_span)
        for s in subjects
        if s.code in marks
    ]


def backtest_fans(subject: Subject, rows: Rows) -> dict[str, Chart]:
    """The earliest backtest of the headline model, or else of the first that has one."""
    backtests = rows("first_backtests")
    if backtests["p50"].drop_nans().drop_nulls().is_empty():
        return {}
    model = subject.headline.get("model")
    model = model if model in backtests["model"].to_list() else backtests["model"][0]
    charts = {}
    for sex in subject.sexes:
        forecast = backtests.filter(model=model, sex=sex)
        if forecast.is_empty():
            continue
        origin, last = forecast["origin"][0], forecast["year"][-1]
        seen = rows("observed_ex", sex=sex, age=65)
        seen = seen.filter(pl.col("year").is_between(origin - HISTORY_YEARS // 3, last))
        title = f"{PEOPLE[sex]} at 65, forecast by {model} from {origin}"
        charts[sex] = draw(title, [*fan(forecast), Mark("dots", seen["year"], seen["ex"])])
    return charts
