"""The rows of the reviewer's tables, each as published and as proposed, and the charts."""

from dataclasses import dataclass

import polars as pl

from ..labels import percent
from ..report.chart import Chart, Mark, draw
from ..report.fans import PEOPLE
from ..report.subject import Row, Subject
from ..report.tables import index
from .waiting import Review, State

_CHART_YEARS, _RULE_STEP, _RULE_YEARS = 40, 10, 5
# What else a valuation may have changed in, besides the forecast.
_SCHEME_INPUTS = {
    "valuation_date": "the valuation date",
    "members": "the members",
    "pensions": "the pensions",
    "interest": "the discount rate",
    "base_table": "the base table",
    "improvement": "the improvements",
}


@dataclass(frozen=True)
class Line:
    label: str
    note: str
    old: Row | None
    new: Row | None
    decimals: int = 2
    statistic: str = "p50"

    @property
    def change(self) -> float | None:
        if not (self.old and self.new):
            return None
        return self.new[self.statistic] - self.old[self.statistic]

    @property
    def percent(self) -> float | None:
        if self.change is None or not (self.old and self.old[self.statistic]):
            return None
        return 100 * self.change / self.old[self.statistic]


def _find(frame: pl.DataFrame, scenario_set: Row, **where: object) -> Row | None:
    found = frame.filter(set_id=scenario_set.get("set_id", ""), **where)
    return next(iter(found.to_dicts()), None)


def headline_lines(review: Review, subject: Subject, sex: str) -> list[Line]:
    states = (review.published, review.proposed)

    def both(table: str, **where: object) -> tuple[Row | None, Row | None]:
        old, new = (
            _find(getattr(state, table), state.headline(subject.code), sex=sex, **where)
            for state in states
        )
        return old, new

    lines, now = [], subject.years[0]
    for basis, age in subject.panels:
        year = now if basis == "cohort" else subject.outlook_year
        figures = both("ex", basis=basis, age=age, year=year)
        lines.append(Line(f"Life expectancy at {age or 'birth'}", f"{basis}, {year}", *figures))
    valued = (s.annuities.filter(set_id=s.headline(subject.code).get("set_id", "")) for s in states)
    for rate in sorted({rate for own in valued for rate in own["interest"]}):
        figures = both("annuities", basis="cohort", age=subject.age, year=now, interest=rate)
        lines.append(Line(f"Annuity at {subject.age}", f"{percent(rate)}, {now}", *figures))
    return lines


def set_lines(review: Review, subject: Subject) -> list[tuple[Row, dict[str, Line]]]:
    """Each set that would be new, with its cohort life expectancy against the set it replaces."""
    was = review.published.subjects.get(subject.code)
    published = {(s["model"], s["scenario"]): s for s in (was.sets if was else ())}
    where = {"basis": "cohort", "age": subject.age, "year": subject.years[0]}
    found = []
    for new in sorted(subject.sets, key=lambda s: s is not subject.headline):
        old = published.get((new["model"], new["scenario"]), {})
        if new is subject.headline:
            old = review.published.headline(subject.code)
        if old.get("set_id") != new["set_id"]:
            pair = ((review.published, old), (review.proposed, new))
            by_sex = {
                sex: [_find(state.ex, own, sex=sex, **where) for state, own in pair]
                for sex in subject.sexes
            }
            found.append((new, {s: Line("", "", was, now) for s, (was, now) in by_sex.items()}))
    return found


def scheme_lines(review: Review) -> list[Line]:
    old, lines = index(review.published.schemes, "scheme"), []
    for name, new in index(review.proposed.schemes, "scheme").items():
        was = old.get(name)
        if was is None:
            why = "Its first valuation."
        elif was["valuation_id"] == new["valuation_id"]:
            why = "Not affected."
        else:
            changed = [
                words for column, words in _SCHEME_INPUTS.items() if was[column] != new[column]
            ]
            if was["set_id"] != new["set_id"]:
                changed.insert(0, f"the forecast of {new['population'] or was['population']}")
            why = f"Changed: {', '.join(changed) or 'its files, settings or forecasts'}."
        lines.append(Line(name, why, was, new, 0, "mean"))
    return lines


def rule_lines(review: Review) -> dict[str, list[Line]]:
    """For each rule, the first year whose median moves, and round years. No line if none moves."""
    old, found = index(review.published.rules, "rule", "year"), {}
    for (name,), rows in review.proposed.rules.partition_by("rule", as_dict=True).items():
        lines = {
            row["year"]: Line(
                str(row["year"]),
                row["measure"].replace("_", " "),
                old.get((name, row["year"])),
                row,
                2 if row["measure"] in ("pension_age", "divisor") else 4,
            )
            for row in rows.to_dicts()
        }
        moved = [year for year, line in lines.items() if line.change != 0]
        if not moved:  # its interval may move all the same
            moved = [y for y, line in lines.items() if line.old != line.new]
        later = [year for year in lines if moved and year > moved[0] and year % _RULE_STEP == 0]
        found[str(name)] = [lines[year] for year in [*moved[:1], *later][:_RULE_YEARS]]
    return found


def charts(review: Review, subject: Subject) -> dict[str, Chart]:
    """The proposed fan of cohort life expectancy, with the published one as lines."""

    def series(state: State, sex: str) -> pl.DataFrame:
        set_id = state.headline(subject.code).get("set_id", "")
        own = state.ex.filter(set_id=set_id, sex=sex, basis="cohort", age=subject.age)
        return own.filter(pl.col("year") <= subject.origin + _CHART_YEARS)

    drawn = {}
    for sex in subject.sexes:
        old, new = series(review.published, sex), series(review.proposed, sex)
        marks = [
            Mark("band", new["year"], new["p025"], new["p975"]),
            Mark("median", new["year"], new["p50"]),
        ]
        if not old.is_empty():
            marks.append(Mark("office", old["year"], old["p50"]))
            marks += [Mark("office variant", old["year"], old[end]) for end in ("p025", "p975")]
        drawn[sex] = draw(f"{PEOPLE[sex]} at {subject.age}, cohort life expectancy", marks)
    return drawn
