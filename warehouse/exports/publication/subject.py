"""A population and its parts, and their rows of any view."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from ....models.axes import AGES, OPEN_AGE, SEXES, Array
from ....models.errors import InputError

SEX_LABELS = {"female": "Females", "male": "Males", "both": "Both sexes"}
_ESTIMATED_SHARE = 0.05
"""A figure is marked if more of its deaths than this are in cells that were estimated."""
# Exposure from two counts is the standard method, and weekly deaths have a mark of their own.
_ESTIMATES = """
    SELECT population, sex, year, age, coalesce(deaths, 0) + 1e-6 AS deaths,
        estimated AND estimated_from NOT IN ('mean of two counts', 'weekly deaths') AS estimated
    FROM observations WHERE list_contains(?, population)
    QUALIFY bool_or(observations.estimated) OVER (PARTITION BY population)
"""


@dataclass(frozen=True, eq=False)
class Subject:
    connection: DuckDBPyConnection
    code: str
    names: dict[str, str]
    """Of the population, and then of its parts."""
    synthetic: bool
    model: str | None

    @classmethod
    def of(cls, connection: DuckDBPyConnection, code: str) -> "Subject":
        known = connection.execute("""
            SELECT population, coalesce(nullif(name, ''), population), synthetic, headline_model
            FROM populations WHERE release_id IS NOT NULL ORDER BY 2, 1
        """).fetchall()
        by_code = {row[0]: row[1:] for row in known}
        if not known:
            raise InputError("There are no life tables to publish. Make them with `farr run`.")
        if code not in by_code:
            raise InputError(f"{code!r} has no life tables. These have: {', '.join(by_code)}.")
        query = "SELECT DISTINCT population FROM parts WHERE nation = ?"
        parts = {part for (part,) in connection.execute(query, [code]).fetchall()}
        names = {own: by_code[own][0] for own in (code, *(c for c in by_code if c in parts))}
        return cls(connection, code, names, *by_code[code][1:])

    @property
    def name(self) -> str:
        return self.names[self.code]

    def rows(self, view: str, condition: str = "true", *values: object) -> pl.DataFrame:
        """With each area's name, and its place in the tables."""
        query = f"FROM {view} WHERE list_contains(?, population) AND {condition}"
        rows = self.connection.sql(query, params=[list(self.names), *values]).pl()
        places = {code: place for place, code in enumerate(self.names)}
        return rows.with_columns(
            area=pl.col("population").replace_strict(self.names, return_dtype=pl.String),
            place=pl.col("population").replace_strict(places, return_dtype=pl.Int32),
        )

    @cached_property
    def _estimates(self) -> dict[str, tuple[int, Array]]:
        """First year, and running sums by [all or estimated, sex or both, year, age] of deaths."""
        cells = self.connection.sql(_ESTIMATES, params=[list(self.names)]).pl()
        found = {}
        for (code,), own in cells.partition_by("population", as_dict=True).items():
            year, age, deaths = (own[name].to_numpy() for name in ("year", "age", "deaths"))
            sums = np.zeros((2, len(SEX_LABELS), np.ptp(year) + 2, len(AGES) + 1))
            place = ((own["sex"] == SEXES[1]).to_numpy() * 1, year - year.min() + 1, age + 1)
            sums[0][place], sums[1][place] = deaths, deaths * own["estimated"].to_numpy()
            sums[:, -1] = sums.sum(axis=1)
            found[str(code)] = int(year.min()), sums.cumsum(axis=2).cumsum(axis=3)
        return found

    def with_estimated(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Flag rows, which have a `first_year`, `year`, `age` and `last_age`, as `estimated`."""
        marked = np.zeros(len(rows), dtype=bool)
        for code, (first_year, sums) in self._estimates.items():
            own = rows.with_row_index().filter(population=code)
            sex = own["sex"].replace_strict(list(SEX_LABELS), range(3), return_dtype=pl.Int32)
            start, end, young, old = own.select(
                pl.col("first_year") - first_year,
                pl.col("year") - first_year + 1,
                "age",
                pl.col("last_age") + 1,
            ).to_numpy().T  # fmt: skip
            corners = ((1, end, old), (-1, start, old), (-1, end, young), (1, start, young))
            every, estimated = np.sum([s * sums[:, sex.to_numpy(), y, a] for s, y, a in corners], 0)
            marked[own["index"].to_numpy()] = estimated > _ESTIMATED_SHARE * every
        return rows.with_columns(estimated=pl.Series(marked))


def labelled(rows: pl.DataFrame, order: Sequence[str]) -> pl.DataFrame:
    """In order, with `people`, `period` and `ages` in words where the rows have their columns."""
    age, last_age = pl.col("age"), pl.col("last_age")
    words = {
        "sex": {
            "people": pl.col("sex").replace(SEX_LABELS),
            "sex": pl.col("sex").cast(pl.Enum(list(SEX_LABELS))),
        },
        "first_year": {
            "period": pl.when(pl.col("first_year") < pl.col("year"))
            .then(pl.format("{} to {}", "first_year", "year"))
            .otherwise(pl.col("year").cast(pl.String))
        },
        "last_age": {
            "ages": pl.when(age == 0, last_age == OPEN_AGE)
            .then(pl.lit("All ages"))
            .when(last_age == OPEN_AGE)
            .then(pl.format("{} and over", age))
            .when(last_age > age)
            .then(pl.format("{} to {}", age, last_age))
            .otherwise(age.cast(pl.String))
        },
    }
    for needed, columns in words.items():
        rows = rows.with_columns(**columns) if needed in rows.columns else rows
    return rows.sort(order)
