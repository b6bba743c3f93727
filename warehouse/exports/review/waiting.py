"""What is published, set beside what the schema `candidate` would publish."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from ...catalogue.scope import CANDIDATE, MAIN
from ...store.digests import content_id
from ..report.moves import Move, find_moves
from ..report.page import read_subjects
from ..report.reading import read
from ..report.subject import Row, Subject

_MOST_APPROVALS = 10


@dataclass(frozen=True)
class State:
    """What one schema shows."""

    subjects: dict[str, Subject]
    ex: pl.DataFrame
    annuities: pl.DataFrame
    schemes: pl.DataFrame
    rules: pl.DataFrame

    def headline(self, code: str) -> Row:
        return self.subjects[code].headline if code in self.subjects else {}

    @property
    def identity(self) -> list[object]:
        sets = [
            (s.headline.get("set_id"), [r["set_id"] for r in s.sets])
            for s in self.subjects.values()
        ]
        rates = self.annuities["set_id", "interest"].unique().sort("set_id", "interest")
        return [sets, rates.rows(), self.schemes["valuation_id"].to_list(), self.rules.write_csv()]


@dataclass(frozen=True)
class Group:
    """A population and its parts, which are approved together."""

    subjects: list[Subject]
    """As they would be published. The nation is first."""
    set_ids: list[str]

    @property
    def code(self) -> str:
        return self.subjects[0].code


@dataclass(frozen=True)
class Review:
    groups: list[Group]
    published: State
    proposed: State
    moves: dict[str, Move]
    approvals: list[Row]
    """The latest that were given."""

    @property
    def digest(self) -> str:
        """Changes with anything that a reviewer has seen, so that a stale page can be refused."""
        waiting = [group.set_ids for group in self.groups]
        return content_id(waiting, self.published.identity, self.proposed.identity)


@contextmanager
def _using(connection: DuckDBPyConnection, schema: str) -> Iterator[None]:
    connection.execute(f"USE farr.{schema}")
    try:
        yield
    finally:
        connection.execute(f"USE farr.{MAIN}")


def _candidate_schema(connection: DuckDBPyConnection) -> str:
    """A pin may have taken the name."""
    pins = connection.sql("SELECT lower(name) FROM pins").fetchall()
    return f"_{CANDIDATE}" if (CANDIDATE,) in pins else CANDIDATE


def _state(
    connection: DuckDBPyConnection, subjects: Sequence[Subject], shown: Sequence[Subject]
) -> State:
    """Both states are read in the years that the proposed reports would show."""
    codes = {subject.code for subject in shown if not subject.is_small_area}
    charted = [s.headline["set_id"] for s in subjects if s.code in codes and s.headline]
    return State(
        {subject.code: subject for subject in subjects},
        read(connection, "ex", shown, sets=charted),
        read(connection, "annuities", shown),
        read(connection, "schemes"),
        read(connection, "rules"),
    )


def _groups(subjects: Sequence[Subject], waiting: pl.DataFrame) -> list[Group]:
    nations = {subject.code: subject.population["nation"] for subject in subjects}

    def whole(code: str) -> str:
        return whole(nation) if (nation := nations.get(code)) else code

    members: dict[str, list[Subject]] = {}
    for subject in sorted(subjects, key=lambda subject: whole(subject.code) != subject.code):
        if subject.code in waiting["population"]:
            members.setdefault(whole(subject.code), []).append(subject)
    return [
        Group(own, [i for s in own for i in waiting.filter(population=s.code)["set_id"]])
        for own in members.values()
    ]


def _replaced(published: State, shown: Sequence[Subject]) -> pl.DataFrame:
    """Rows as in `previous_forecasts`, for the headline forecasts that would change."""
    rows = [
        (subject.code, old, published.annuities.filter(set_id=old)["interest"].min())
        for subject in shown
        if (old := published.headline(subject.code).get("set_id"))
        and old != subject.headline["set_id"]
    ]
    schema = {
        "population": pl.String,
        "previous_set_id": pl.String,
        "previous_interest": pl.Float64,
    }
    return pl.DataFrame(rows, schema, orient="row")


def read_review(connection: DuckDBPyConnection) -> Review:
    """`connection` is to the schema `main`."""
    waiting, subjects = read(connection, "candidates"), read_subjects(connection)
    approvals = read(connection, "approvals").head(_MOST_APPROVALS).to_dicts()
    if waiting.is_empty():
        published = _state(connection, subjects, [])
        return Review([], published, published, {}, approvals)
    schema = _candidate_schema(connection)
    with _using(connection, schema):
        proposed_subjects = read_subjects(connection)
        groups = _groups(proposed_subjects, waiting)
        shown = [subject for group in groups for subject in group.subjects]
        proposed = _state(connection, proposed_subjects, shown)
    published = _state(connection, subjects, shown)
    replaced = _replaced(published, shown)
    changed = [subject for subject in shown if subject.code in replaced["population"]]
    with _using(connection, schema):
        moves = find_moves(connection, changed, {s.code: s.name for s in subjects}, replaced)
    return Review(groups, published, proposed, moves, approvals)
