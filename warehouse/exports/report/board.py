"""The board's two pages: the figures in one year, what moved, and the official figures."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import duckdb
import polars as pl

from .moves import CAUSES as CAUSES
from .moves import Move
from .official import Comparison as Comparison
from .official import Kind, kinds
from .reading import read
from .subject import Row, Subject
from .tables import index

# What two printed pages hold. An appendix lists every population.
MOST_FIGURES, MOST_LINES, MOST_CHARTS = 26, 6, 4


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
class Board:
    connection: duckdb.DuckDBPyConnection
    subjects: Sequence[Subject]
    all_moves: Mapping[str, Move] = field(default_factory=dict)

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

    @property
    def moves(self) -> list[Move]:
        """Largest first."""
        own = (self.all_moves[s.code] for s in self.wholes if s.code in self.all_moves)
        return sorted(own, key=lambda move: -move.size)

    @cached_property
    def official(self) -> list[Kind]:
        return kinds(self.wholes, self.read("official"))

    @cached_property
    def schemes(self) -> list[Row]:
        return self.read("schemes").to_dicts()
