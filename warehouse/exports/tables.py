"""The tables of a set that an export holds, read from the views."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from ...models.axes import SEXES, Array
from ...models.both_sexes import BOTH
from ...models.errors import InputError
from .labels import STATISTICS, percent
from .selection import ExportedSet


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    definition: str
    view: str
    decimals: int
    basis: str = "basis"
    interest: str = "NULL"
    """`basis` and `interest` are SQL over the view."""
    for_both: bool = True


MEASURES = (
    Measure(
        "qx",
        "Probability of death",
        "Chance that one who has the age at the start of the year dies within it. "
        "Age 110 is the open group, and shows 1.",
        "scenario_qx",
        decimals=8,
        basis="'period'",
    ),
    Measure(
        "ex",
        "Life expectancy",
        "Expected years of life left, at the age and the start of the year.",
        "scenario_ex",
        decimals=4,
    ),
    Measure(
        "improvement",
        "Mortality improvement",
        "Fall in the central death rate since the year before: 0.02 is 2%.",
        "forecast_improvement",
        decimals=6,
        basis="'period'",
        for_both=False,
    ),
    Measure(
        "annuity",
        "Annuity value",
        "Present value of 1 a year for life, paid yearly in advance. "
        "Lives aged 110 go on dying at the open group's rate, and are last paid at 130.",
        "scenario_annuities",
        decimals=4,
        interest="interest",
    ),
)
NOTES = {
    "basis": "Period values use one year's rates at every age. Cohort values use the rates met "
    "from that year on, and past the last year continue the forecast's final trend.",
    "statistics": "Each cell is computed on every path, then summarised. An annuity worked out "
    "from a percentile of qx is therefore not that percentile of the annuity.",
}


@dataclass(frozen=True, eq=False)
class Grid:
    """One measure, sex, basis and interest rate, by age and year."""

    measure: Measure
    sex: str
    basis: str
    interest: float | None
    cells: pl.DataFrame
    """In order of age, then year."""

    @property
    def label(self) -> str:
        """Short, and unique within a set: `annuity male cohort 3%`."""
        basis = self.basis if self.measure.basis == "basis" else None
        rate = None if self.interest is None else percent(self.interest)
        return " ".join(filter(None, (self.measure.name, self.sex, basis, rate)))

    @property
    def title(self) -> str:
        rate = "" if self.interest is None else f", at {percent(self.interest)} interest"
        sex = "both sexes" if self.sex == BOTH else self.sex
        return f"{self.measure.title}, {sex}, {self.basis} basis{rate}"

    def axis(self, name: str) -> list[int]:
        return self.cells[name].unique().sort().to_list()

    def values(self, statistic: str) -> Array:
        """By [age, year]."""
        return self.cells[statistic].to_numpy().reshape(self.cells["age"].n_unique(), -1)


def _rows(measure: Measure, chosen: ExportedSet) -> tuple[str, list[object]]:
    """SQL for the set's rows of the sexes that are wanted, and its parameters."""
    sexes = list(chosen.sexes or SEXES)
    view = measure.view
    # In `history` a set has its tables for both sexes once for each choice of interest.
    both = f" UNION FROM {view}_both" if BOTH in sexes and measure.for_both else ""
    wanted = "population = ? AND set_id = ? AND list_contains(?, sex)"
    return f"(FROM {view}{both}) WHERE {wanted}", [chosen.population, chosen.set_id, sexes]


def check_sexes(connection: DuckDBPyConnection, chosen: ExportedSet) -> None:
    """A sex that is asked for by name must be there."""
    rows, parameters = _rows(MEASURES[0], chosen)
    found = connection.execute(f"SELECT DISTINCT sex FROM {rows}", parameters).fetchall()
    if lacking := [sex for sex in chosen.sexes or () if (sex,) not in found]:
        raise InputError(
            f"{chosen.title} has no tables for the sex {lacking[0]!r}. Those for both sexes need "
            "data on women and men, and `farr run` makes them. Or leave it out with --populations."
        )


def read_tables(
    connection: DuckDBPyConnection, chosen: ExportedSet
) -> Iterator[tuple[Measure, pl.DataFrame]]:
    """The measures that the set has. Named scenarios and both sexes have no improvement table."""
    for measure in MEASURES:
        rows, parameters = _rows(measure, chosen)
        query = f"""
            SELECT sex, {measure.basis} AS basis, {measure.interest}::DOUBLE AS interest,
                year, age, {", ".join(STATISTICS)}
            FROM {rows} ORDER BY ALL
        """
        table = connection.sql(query, params=parameters).pl()
        if len(table):
            yield measure, table


def read_grids(connection: DuckDBPyConnection, chosen: ExportedSet) -> Iterator[Grid]:
    keys = ("sex", "basis", "interest")
    for measure, table in read_tables(connection, chosen):
        for cells in table.sort(*keys, "age", "year").partition_by(*keys):
            sex, basis, interest = cells.select(keys).row(0)
            yield Grid(measure, sex, basis, interest, cells)
