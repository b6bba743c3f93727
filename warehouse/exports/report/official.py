"""Official figures against ours. The board and a population's report show the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from .subject import Row, Subject

_MEASURES = {"ex": "Life expectancy", "annuity": "Annuity", "qx": "Deaths per 1,000"}


def central_lines(subject: Subject, official: pl.DataFrame) -> list[Row]:
    """Each central series, in its year nearest to the outlook (period) or to now (cohort)."""
    cohort = pl.col("basis") == "cohort"
    wanted = pl.when(cohort).then(subject.years[0]).otherwise(subject.outlook_year)
    order = pl.col("measure").cast(pl.Enum(list(_MEASURES)))
    chosen = (
        official.filter(leading=True)
        .sort((pl.col("year") - wanted).abs(), "year", "variant")
        .unique(("source", "sex", "measure", "basis", "age"), keep="first")
        .sort("source", "edition", order, cohort, "age", descending=[False, True, *[False] * 3])
    )
    return [
        row
        | {
            "label": f"{_MEASURES[row['measure']]} at {row['age'] or 'birth'}",
            "unit": 1000 if row["measure"] == "qx" else 1,
            "decimals": 1 if row["measure"] == "ex" else 2,
        }
        for row in chosen.to_dicts()
    ]


@dataclass(frozen=True)
class Comparison:
    """One office's figure for one population, by sex."""

    subject: Subject
    figures: dict[str, Row]

    @property
    def first(self) -> Row:
        return next(iter(self.figures.values()))

    @property
    def predates_shock(self) -> bool:
        """An edition is named by its base year, or by the year of its report."""
        year, shocks = self.first["edition"][:4], self.subject.shock_years
        return year.isdecimal() and bool(shocks) and int(year) < shocks[-1]

    @property
    def size(self) -> float:
        return max(abs(row["gap"]) for row in self.figures.values())


@dataclass(frozen=True)
class Kind:
    """All comparisons of one measure, basis and age, widest gap first."""

    comparisons: list[Comparison]

    @property
    def figures(self) -> list[Row]:
        return [row for comparison in self.comparisons for row in comparison.figures.values()]

    @property
    def above_median(self) -> int:
        return sum(row["gap"] > 0 for row in self.figures)

    @property
    def outside_interval(self) -> int:
        return sum(not row["p025"] <= row["value"] <= row["p975"] for row in self.figures)


def kinds(subjects: Sequence[Subject], official: pl.DataFrame) -> list[Kind]:
    found: dict[tuple[int, bool, int], dict[tuple[str, str], Comparison]] = {}
    for subject in subjects:
        for row in central_lines(subject, official.filter(population=subject.code)):
            kind = (list(_MEASURES).index(row["measure"]), row["basis"] == "cohort", row["age"])
            own = found.setdefault(kind, {})
            comparison = own.setdefault((subject.code, row["source"]), Comparison(subject, {}))
            comparison.figures[row["sex"]] = row
    return [Kind(sorted(found[kind].values(), key=lambda c: -c.size)) for kind in sorted(found)]
