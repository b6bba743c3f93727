"""The steps of the first release's member reader, for programs that call them one by one.

They take a `Grid` with one header, and answer from the record reader. Farr itself uses none.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ....models.errors import InputError
from .. import limits
from ..grid import Grid, read_grids
from ..records import Records, read_records
from ..records.cells import grid_cells
from ..records.headers import HeaderSearch
from ..records.titles import Vocabulary, read_title
from ..records.words import BLANKS
from .fields import AGES, FIELDS

T = TypeVar("T")
Column = list[float | None]

_REQUIRED = [("sex",), AGES, ("pension",)]


@dataclass(frozen=True, eq=False)
class Layout:
    grid: Grid
    header: int
    columns: dict[str, int]

    def title(self, field: str) -> str:
        return self.grid.rows[self.header][self.columns[field]]

    def in_percent(self, field: str) -> bool:
        return read_title(self.title(field)).units.get("ratio") == "percent"

    def date_order(self, field: str) -> str | None:
        order = read_title(self.title(field)).units.get("order")
        return None if order == "ymd" else order


@dataclass(eq=False)
class Rows:
    layout: Layout
    indices: list[int] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def texts(self, name: str) -> list[str]:
        rows, column = self.layout.grid.rows, self.layout.columns.get(name)
        return ["" if column is None else rows[row][column] for row in self.indices]

    def refuse(self, member: int, name: str, reason: str) -> None:
        self.problems.append((self.indices[member], f"{self.layout.title(name)} {reason}"))

    def read(
        self, name: str, parse: Callable[[str], T | None], *, required: bool = False
    ) -> list[T | None]:
        values: list[T | None] = []
        for member, text in enumerate(self.texts(name)):
            try:
                value = None if text.lower() in BLANKS else parse(text)
                if required and value is None:
                    raise ValueError("is missing")
            except ValueError as error:
                value = None
                self.refuse(member, name, str(error))
            values.append(value)
        return values

    def note(self, members: list[int], what: str) -> None:
        if members:
            self.notices.append(f"{self.layout.grid.place(self.indices[members[0]])}: {what}.")

    def raise_problems(self) -> None:
        if self.problems:
            lines = (f"{self.layout.grid.place(row)}: {what}." for row, what in self.problems[:10])
            raise InputError("\n".join(lines))


def _records(grid: Grid) -> Records:
    return read_records([grid_cells(grid)], FIELDS, required=_REQUIRED)


def open_grids(path: Path) -> list[Grid]:
    try:
        return read_grids(path.name, limits.read_within(path, limits.MAX_FILE_BYTES))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def find_header(grid: Grid) -> int | None:
    headers = HeaderSearch(grid_cells(grid), Vocabulary(FIELDS), _REQUIRED, []).headers()
    return headers[0].row if headers else None


def read_layout(grid: Grid, header: int) -> tuple[Layout, list[str]]:
    records, columns = _records(grid), {}
    for column in records.layouts[0].columns:
        prefix = (
            "monthly_"
            if column.field.kind == "money" and column.units.get("time") == "monthly"
            else ""
        )
        columns.setdefault(prefix + column.field.name, column.index)
    return Layout(grid, header, columns), records.notices


def member_rows(layout: Layout) -> Rows:
    records = _records(layout.grid)
    return Rows(
        layout, records.layouts[0].rows.tolist(), records.findings.problems, records.notices
    )
