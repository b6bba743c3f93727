"""The board's two pages: the figures in one year, what moved, and the official figures."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import duckdb
import polars as pl

from ....models.pensions.attribution import PARTS
from .reading import read
from .subject import Row, Subject
from .tables import index

# What two printed pages hold. An appendix lists every population.
MOST_FIGURES, MOST_LINES, MOST_CHARTS = 26, 6, 4
CAUSES: dict[str, str] = dict(
    zip(
        PARTS,
        ("revised history", "new years of data", "settings or model", "simulation noise"),
        strict=True,
    )
)
_LEAST_CAUSE = 0.005


@dataclass(frozen=True)
class Figures:
    """One population's cohort values at 65 in the common year, by sex."""

    subject: Subject
    ex: dict[str, Row]
    annuity: dict[str, Row]

    @property
    def level(self) -> float:
        return sum(row["p50"] for row in self.ex.values()) / max(len(self.ex), 1)


@dataclass(frozen=True)
class Move:
    """The change in mean cohort life expectancy at 65 since the forecast before."""

    subject: Subject
    year: int
    earlier: Row
    """The earlier set; empty if it has been pruned."""
    change: dict[str, float]
    causes: dict[str, list[float]] | None
    """Each cause's part for each sex, largest first. None where the change was not split."""

    @property
    def size(self) -> float:
        return max(map(abs, self.change.values()))


@dataclass(frozen=True)
class Comparison:
    """One office's life expectancy at 65 against ours, by sex."""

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


def _by_sex(frame: pl.DataFrame) -> dict[str, Row]:
    return {row["sex"]: row for row in frame.sort("sex").to_dicts()}


@dataclass(frozen=True)
class Board:
    connection: duckdb.DuckDBPyConnection
    subjects: Sequence[Subject]

    @cached_property
    def forecast(self) -> list[Subject]:
        return [subject for subject in self.subjects if subject.headline]

    @cached_property
    def wholes(self) -> list[Subject]:
        """A nation speaks for its regions."""
        return [s for s in self.forecast if not s.population["nation"]] or self.forecast

    @property
    def year(self) -> int:
        return self.forecast[0].common_year

    def read(self, name: str) -> pl.DataFrame:
        return read(self.connection, name, self.wholes)

    @cached_property
    def _at_65(self) -> pl.DataFrame:
        return read(self.connection, "cohort_values", self.forecast).filter(year=self.year, age=65)

    @cached_property
    def interest(self) -> float | None:
        """The lowest of the rates that most populations were valued at."""
        counts = Counter(self._at_65["interest"].drop_nulls().sort())
        return max(counts, key=counts.__getitem__, default=None)

    @cached_property
    def figures(self) -> list[Figures]:
        """Of every population, in order of name."""
        found = index(self._at_65, "population", "sex", "interest")

        def by_sex(subject: Subject, interest: float | None) -> dict[str, Row]:
            keys = {sex: (subject.code, sex, interest) for sex in subject.sexes}
            return {sex: found[key] for sex, key in keys.items() if key in found}

        return [
            Figures(s, by_sex(s, None), {} if self.interest is None else by_sex(s, self.interest))
            for s in self.forecast
        ]

    @cached_property
    def ranked(self) -> list[Figures]:
        codes = {subject.code for subject in self.wholes}
        return sorted((f for f in self.figures if f.subject.code in codes), key=lambda f: -f.level)

    @property
    def shown(self) -> list[Figures]:
        """The highest and the lowest, where not all fit."""
        if len(self.ranked) <= MOST_FIGURES:
            return self.ranked
        return self.ranked[: MOST_FIGURES // 2] + self.ranked[-(MOST_FIGURES // 2) :]

    @staticmethod
    def expectancies(lines: Sequence[Figures], sex: str | None = None) -> list[Row]:
        return [row for line in lines for own, row in line.ex.items() if sex in (None, own)]

    @property
    def divisions(self) -> dict[str, list[Figures]]:
        """The parts of each nation, by the nation's name."""
        names, found = {s.code: s.name for s in self.subjects}, {}
        for figures in self.figures:
            if nation := figures.subject.population["nation"]:
                found.setdefault(names.get(nation, nation), []).append(figures)
        return found

    def _unsplit_moves(self, earlier: pl.DataFrame, subjects: list[Subject]) -> Iterator[Move]:
        """Against the same model's last set, such as one made by an earlier version of Farr."""
        before: dict[str, Row] = {}
        for subject in subjects:
            own = earlier.filter(
                pl.col("published_at") < subject.headline["published_at"],
                population=subject.code,
                model=subject.headline["model"],
            )
            if not own.is_empty():
                before[subject.code] = own.row(-1, named=True)
        if not before:
            return
        ids = [row["set_id"] for row in before.values()]
        try:
            old = read(self.connection, "earlier_values", sets=ids, years=[self.year])
        except duckdb.Error:  # a damaged earlier set must not cost the present report
            return
        for figures in self.ranked:
            was = _by_sex(old.filter(population=figures.subject.code))
            change = {s: row["mean"] - was[s]["mean"] for s, row in figures.ex.items() if s in was}
            if change:
                yield Move(figures.subject, self.year, before[figures.subject.code], change, None)

    @cached_property
    def moves(self) -> list[Move]:
        """Largest first."""
        earlier, changes = self.read("earlier_sets"), self.read("changes").filter(measure="ex")
        sets: dict[Any, Row] = {row["set_id"]: row for row in earlier.to_dicts()}
        moves, unsplit = [], []
        for subject in self.wholes:
            own = changes.filter(pl.col("change").is_finite(), population=subject.code)
            if own.is_empty():
                unsplit.append(subject)
                continue
            sizes = own.select(pl.col(*CAUSES).abs()).max().row(0, named=True)
            causes = {
                CAUSES[name]: own[name].to_list()
                for name in sorted(sizes, key=lambda name: -sizes[name])
                if sizes[name] >= _LEAST_CAUSE
            }
            change, old = dict(own["sex", "change"].iter_rows()), own["old_set_id"][0]
            moves.append(Move(subject, own["year"][0], sets.get(old, {}), change, causes))
        moves += self._unsplit_moves(earlier, unsplit)
        return sorted(moves, key=lambda move: -move.size)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Cohort figures where an office has them, else period ones. Widest gap first."""
        official = self.read("official").filter(central=True, measure="ex", age=65)
        found = []
        for subject in self.wholes:
            for own in official.filter(population=subject.code).partition_by("source"):
                chosen = own.filter(basis="cohort", year=self.year)
                if chosen.is_empty():
                    distance = (pl.col("year") - subject.outlook_year).abs()
                    chosen = own.filter(basis="period").filter(distance == distance.min())
                    chosen = chosen.filter(pl.col("year") == pl.col("year").min())
                if not chosen.is_empty():
                    found.append(Comparison(subject, _by_sex(chosen)))
        return sorted(found, key=lambda comparison: -comparison.size)

    @property
    def official_figures(self) -> list[Row]:
        return [row for comparison in self.comparisons for row in comparison.figures.values()]

    @property
    def outside_interval(self) -> int:
        return sum(not row["p025"] <= row["value"] <= row["p975"] for row in self.official_figures)
