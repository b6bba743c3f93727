"""Run the briefing's queries, and keep their text to show beside their figures."""

import re
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

import polars as pl

from ...catalogue.build import literal
from ..publication.subject import Subject


@cache
def _queries() -> dict[str, str]:
    script = files(str(__package__)).joinpath("queries.sql").read_text(encoding="utf-8")
    _, *parts = re.split(r"^-- name: (\w+)$", script, flags=re.MULTILINE)
    return dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))


def _literal(value: str | int | None) -> str:
    if isinstance(value, str):
        return literal(value)
    return "NULL" if value is None else str(int(value))


@dataclass(frozen=True, eq=False)
class Reader:
    """Of one section."""

    subject: Subject
    queries: list[str] = field(default_factory=list)

    def __call__(self, name: str, **values: str | int) -> pl.DataFrame:
        given = {"population": self.subject.code, "model": self.subject.model, **values}
        query = re.sub(r"\$(\w+)", lambda found: _literal(given[found[1]]), _queries()[name])
        self.queries.append(query)
        return self.subject.connection.sql(query).pl()
