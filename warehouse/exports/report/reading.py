"""Run the report's queries, for a few populations at a time so that memory stays flat."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import polars as pl
from duckdb import DuckDBPyConnection

from .subject import Subject

# Each query opens a view over every population's files, so one query for each would be slow.
POPULATIONS_AT_ONCE = 12
# Their short reports need none of the large queries.
_SMALL_AREAS_AT_ONCE = 100


@cache
def _queries() -> dict[str, str]:
    script = files(str(__package__)).joinpath("queries.sql").read_text(encoding="utf-8")
    _, *parts = re.split(r"^-- name: (\w+)$", script, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def read(
    connection: DuckDBPyConnection, name: str, subjects: Sequence[Subject] = (), **given: object
) -> pl.DataFrame:
    query = _queries()[name]
    values = {
        "codes": [s.code for s in subjects],
        "sets": [s.headline["set_id"] for s in subjects if s.headline],
        "years": sorted({year for s in subjects if s.headline for year in (s.origin, *s.years)}),
        "ages": sorted({65, *(age for s in subjects for _, age in s.panels)}),
        **given,
    }
    used = {key: value for key, value in values.items() if f"${key}" in query}
    return connection.sql(query, params=used).pl()


@dataclass(frozen=True)
class Rows:
    """One population's rows of any query: `rows("ex", sex="male")`."""

    code: str
    connection: DuckDBPyConnection
    batch: Sequence[Subject]
    results: dict[str, pl.DataFrame]
    """Shared by the batch."""

    def __call__(self, name: str, **equal: object) -> pl.DataFrame:
        if name not in self.results:
            self.results[name] = read(self.connection, name, self.batch)
        return self.results[name].filter(population=self.code, **equal)


def with_rows(
    connection: DuckDBPyConnection, subjects: Sequence[Subject]
) -> Iterator[tuple[Subject, Rows]]:
    for small, size in ((False, POPULATIONS_AT_ONCE), (True, _SMALL_AREAS_AT_ONCE)):
        alike = [subject for subject in subjects if subject.is_small_area == small]
        for start in range(0, len(alike), size):
            batch, results = alike[start : start + size], {}
            for subject in batch:
                yield subject, Rows(subject.code, connection, batch, results)
