"""The rows of a population's tables, for one sex at a time. A missing figure is None."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..labels import percent
from .official import central_lines
from .reading import Rows
from .subject import Row, Subject

_QX_AGES = (0, 40, 65, 75, 85, 95)
_PENSION_AGE_STEP, _PENSION_AGE_COHORTS = 10, 4


@dataclass(frozen=True)
class Line:
    """A row that has the last observed value, and then a summary for each forecast year."""

    label: str
    note: str
    observed: float | None
    forecasts: list[Row | None]
    decimals: int = 1


def index(frame: pl.DataFrame, *keys: str) -> dict[Any, Row]:
    return frame.rows_by_key(keys, named=True, include_key=True, unique=True)


def headline_lines(subject: Subject, rows: Rows, sex: str) -> list[Line]:
    own = {"sex": sex, "set_id": subject.headline["set_id"]}
    ex = index(
        rows("ex", **own).filter(pl.col("year").is_in(subject.years)), "basis", "age", "year"
    )
    observed = dict(rows("observed_ex", sex=sex, year=subject.origin)["age", "ex"].iter_rows())
    lines = [
        Line(
            f"Life expectancy at {age or 'birth'}",
            basis,
            observed.get(age) if basis == "period" else None,
            [ex.get((basis, age, year)) for year in subject.years],
        )
        for basis, age in subject.panels
    ]
    annuities = index(rows("annuities", age=subject.age, **own), "basis", "interest", "year")
    label = f"Annuity at {subject.age}"
    for rate in sorted({rate for _, rate, _ in annuities}):
        for basis in ("period", "cohort"):
            values = [annuities.get((basis, rate, year)) for year in subject.years]
            lines.append(Line(label, f"{basis}, {percent(rate)}", None, values, 2))
    return lines


def qx_lines(subject: Subject, rows: Rows, sex: str) -> list[Line]:
    """Per thousand."""
    shown = pl.col("age").is_in(_QX_AGES)
    forecast = rows("qx", sex=sex).filter(shown).with_columns(pl.col("p025", "p50", "p975") * 1000)
    qx = index(forecast, "age", "year")
    seen = rows("observed_qx", sex=sex, year=subject.origin).select("age", pl.col("qx") * 1000)
    observed = dict(seen.iter_rows())
    return [
        Line(
            f"Age {age}",
            "",
            observed.get(age),
            [qx.get((age, year)) for year in subject.years],
            2 if age <= 65 else 1,
        )
        for age in _QX_AGES
        if age >= subject.first_age
    ]


def model_lines(subject: Subject, rows: Rows, sex: str) -> list[Row]:
    """Every set's figures in the headline's years, at the headline's lowest interest rate."""
    first, later = subject.years[0], subject.outlook_year
    ex = rows("ex", sex=sex)
    at_65 = index(ex.filter(basis="cohort", age=subject.age, year=first), "set_id")
    at_birth = index(ex.filter(basis="period", age=subject.first_age, year=later), "set_id")
    annuities = rows("annuities", sex=sex, basis="cohort", age=subject.age, year=first)
    rate = annuities.filter(set_id=subject.headline["set_id"])["interest"].min()
    annuity = index(annuities.filter(pl.col("interest").eq_missing(rate)), "set_id")
    return [
        scenario_set
        | {"headline": scenario_set is subject.headline, "interest": rate}
        | {
            name: figures.get(scenario_set["set_id"])
            for name, figures in (("e65", at_65), ("e0", at_birth), ("annuity", annuity))
        }
        for scenario_set in sorted(subject.sets, key=lambda s: s is not subject.headline)
    ]


def official_lines(subject: Subject, rows: Rows, sex: str) -> list[Row]:
    return central_lines(subject, rows("official", sex=sex))


def pension_age_lines(rows: Rows, sex: str) -> list[Row]:
    ages = index(rows("pension_ages", sex=sex), "birth_year", "rule")
    cohorts = sorted({year for year, _ in ages})[_PENSION_AGE_STEP // 2 :]
    shown = [year for year in cohorts if year % _PENSION_AGE_STEP == 0][:_PENSION_AGE_COHORTS]
    return [
        {"years": ages[year, "constant_years"], "share": ages[year, "constant_share"]}
        for year in shown
    ]


def findings(subject: Subject, rows: Rows) -> pl.DataFrame:
    """Errors, and the warnings about years that were fitted."""
    found = rows("findings").filter(pl.col("severity") != "info")
    if not subject.headline:
        return found
    fitted = pl.col("last_year") >= subject.headline["first_year"]
    fitted &= pl.col("first_year") <= subject.origin
    return found.filter(fitted.fill_null(True) | (pl.col("severity") == "error"))


def common_span(summaries: Iterable[Row | None]) -> tuple[float, float]:
    """A scale on which the 95% intervals of all these summaries fit."""
    ends = [s.get(end, s["p50"]) for s in summaries if s for end in ("p025", "p975")]
    return (min(ends) - 0.05, max(ends) + 0.05) if ends else (0, 1)
