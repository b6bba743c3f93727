"""Any other office: a long table with the columns of `official_projections`."""

import re
from pathlib import PurePath

from ....models.axes import BASES
from ....models.errors import InputError
from ....models.official.table import KEY, Figure, OfficialSeries
from ..grid import Grid
from . import cells
from .cells import Entries

_REQUIRED = (*KEY, "value")
_CENTRAL = re.compile(r"principal|medi(an|um)|baseline|central|intermediate|main|middle|reference")
_TRUTH = {"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False}


def read(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, lambda names: len(set(names) & set(_REQUIRED)) >= 7)
    return None if header is None else _entries(grid, header)


def _choice(grid: Grid, row: int, column: int, what: str, allowed: tuple[str, ...]) -> str:
    if (word := cells.plain(grid.rows[row][column])) not in allowed:
        raise InputError(
            f"{grid.place(row)}: the {what} is {grid.rows[row][column][:40]!r}; write "
            f"{' or '.join(allowed[:2])}."
        )
    return word


def _entries(grid: Grid, header: int) -> Entries:
    columns = cells.columns_of(grid, header)
    if absent := [name for name in _REQUIRED if name not in columns]:
        raise InputError(
            f"{grid.place(header)}: a table of official projections also needs the column "
            f"{', '.join(absent)}."
        )

    def option(row: int, name: str, allowed: tuple[str, ...]) -> str | None:
        given = name in columns and grid.rows[row][columns[name]]
        return _choice(grid, row, columns[name], name, allowed) if given else None

    for row in cells.body(grid, header):
        labels = [grid.rows[row][columns[name]] for name in _REQUIRED[:4]]
        if not all(labels):
            raise InputError(f"{grid.place(row)}: the {_REQUIRED[labels.index('')]} is blank.")
        source, edition, variant, population = labels
        edition = edition.removesuffix(".0")  # a year that a spreadsheet took for a number
        sex = cells.sex_at(grid, row, columns["sex"])
        measure = _choice(grid, row, columns["measure"], "measure", ("ex", "qx"))
        basis = _choice(grid, row, columns["basis"], "basis", BASES)
        year, age = (
            cells.year_at(grid, row, columns["year"]),
            cells.age_at(grid, row, columns["age"]),
        )
        value = cells.value_at(grid, row, columns["value"], measure)
        if sex is None or value is None:
            continue
        estimate = _TRUTH[option(row, "estimate", tuple(_TRUTH)) or "false"]
        marked = option(row, "central", tuple(_TRUTH))
        central = _TRUTH[marked] if marked else bool(_CENTRAL.search(variant.lower()))
        series = OfficialSeries(
            source, edition, variant, population.upper(), sex, measure, basis, central
        )
        yield series, Figure(year, age, value, estimate, int(option(row, "span", ("1", "5")) or 1))
