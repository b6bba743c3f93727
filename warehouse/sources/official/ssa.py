"""The US Social Security Administration's Trustees Report: life tables, and tables of q_x."""

import re
from pathlib import PurePath

from ....models.official.table import Figure, OfficialSeries
from ..grid import Grid
from ..vocabulary.sexes import SEX_WORDS
from . import cells
from .cells import Entries, Unusable
from .credits import SSA

INTERMEDIATE = "intermediate"
_ALTERNATIVES = {"1": "low cost", "2": INTERMEDIATE, "3": "high cost"}
_ROMAN = {"i": "1", "ii": "2", "iii": "3"}


def read(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, lambda names: {"year", "x", "qx", "ex"} <= set(names))
    return None if header is None else _entries(grid, header, path)


def _subject(grid: Grid, header: int, path: PurePath) -> tuple[str, str, str, str, str]:
    """From the titles, or else from a name like `DeathProbsE_M_Alt2_TR2025.csv`."""
    titles, name = cells.titles(grid, header), path.name.lower()
    if "cohort" in titles or name.startswith("coh"):
        raise Unusable("it is one of SSA's cohort tables. Give the period tables, PerLifeTables")
    report = re.search(r"([0-9]{4}) trustees report", titles) or re.search(r"tr(20[0-9]{2})", name)
    lettered = re.search(r"_([fm])_", name)
    sex = cells.sex_named_in(titles) or (lettered and SEX_WORDS[lettered[1]])
    named = re.search(r"alternative ([123]|i{1,3})\b", titles) or re.search(r"alt([123])", name)
    if not (report and sex and (named or "trustees report" in titles or "hist" in name)):
        raise Unusable(
            "it is laid out as an SSA table, but neither its titles nor its name give the sex, the "
            "alternative and the Trustees Report. Keep SSA's name, such as "
            "DeathProbsE_M_Alt2_TR2025.csv"
        )
    variant = _ALTERNATIVES[_ROMAN.get(named[1], named[1])] if named else INTERMEDIATE
    return SSA, report[1], variant, "USA", sex


def read_probabilities(grid: Grid, path: PurePath) -> Entries | None:
    """A row for each calendar year, and a column for each age."""
    header = cells.find_header(grid, lambda names: names[:4] == ["year", "0", "1", "2"])
    return None if header is None else _probability_entries(grid, header, path)


def _probability_entries(grid: Grid, header: int, path: PurePath) -> Entries:
    about = _subject(grid, header, path)
    series = OfficialSeries(*about, "qx", "period", about[2] == INTERMEDIATE)
    ages = {column: cells.age_at(grid, header, column) for column in range(1, grid.width(header))}
    for row in cells.body(grid, header):
        year = cells.year_at(grid, row, 0)
        for column, age in ages.items():
            if (value := cells.value_at(grid, row, column, "qx")) is not None:
                yield series, Figure(year, age, value, year < int(series.edition))


def _entries(grid: Grid, header: int, path: PurePath) -> Entries:
    about, columns = _subject(grid, header, path), cells.columns_of(grid, header)
    central = about[2] == INTERMEDIATE
    for row in cells.body(grid, header):
        year, age = cells.year_at(grid, row, columns["year"]), cells.age_at(grid, row, columns["x"])
        for measure in ("qx", "ex"):
            if (value := cells.value_at(grid, row, columns[measure], measure)) is not None:
                series = OfficialSeries(*about, measure, "period", central)
                yield series, Figure(year, age, value, year < int(series.edition))
