"""The rows of a member file, column by column, with every problem kept for one message."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from ....models.errors import InputError
from ..grid import TOO_MANY_CELLS, Grid
from ..number_style import MISSING
from .columns import Layout

T = TypeVar("T")

_SHOWN = 10
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum)\b.*", re.I)


@dataclass(eq=False)
class Rows:
    layout: Layout
    indices: list[int] = field(default_factory=list)
    """The grid's rows that hold members."""
    problems: list[tuple[int, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def texts(self, name: str) -> list[str]:
        rows, column = self.layout.grid.rows, self.layout.columns.get(name)
        return ["" if column is None else rows[row][column] for row in self.indices]

    def refuse(self, member: int, name: str, reason: str) -> None:
        row = self.indices[member]
        text = self.layout.grid.rows[row][self.layout.columns[name]]
        shown = f" {text[:40]!r}" if text else ""
        self.problems.append((row, f"{self.layout.title(name)[:40]}{shown} {reason}"))

    def read(
        self, name: str, parse: Callable[[str], T | None], *, required: bool = False
    ) -> list[T | None]:
        """A column's values: None where it is blank or has a problem."""
        texts = self.texts(name)
        values: dict[str, T | None] = {}
        reasons: dict[str, str] = {}
        for text in set(texts):
            try:
                values[text] = None if text.lower() in MISSING or text == "-" else parse(text)
            except ValueError as error:
                values[text], reasons[text] = None, str(error)
            if required and values[text] is None:
                reasons.setdefault(text, "is missing")
        for member, text in enumerate(texts if reasons else ()):
            if text in reasons:
                self.refuse(member, name, reasons[text])
        return [values[text] for text in texts]

    def note(self, members: list[int], what: str) -> None:
        if members:
            more = f" and {len(members) - 1:,} more" if len(members) > 1 else ""
            self.notices.append(
                f"{self.layout.grid.place(self.indices[members[0]])}{more}: {what}."
            )

    def raise_problems(self) -> None:
        if self.problems:
            place = self.layout.grid.place
            lines = [f"{place(row)}: {what}." for row, what in sorted(self.problems)[:_SHOWN]]
            if len(self.problems) > _SHOWN:
                lines.append(f"There are {len(self.problems) - _SHOWN:,} more.")
            raise InputError("\n".join(lines))


def _is_cut_off(grid: Grid, indices: list[int], last_column: int) -> bool:
    """Whether the file stops mid-line, short of a column that every earlier member fills."""
    if not grid.ends_mid_line or len(indices) <= 5 or indices[-1] != len(grid.rows) - 1:
        return False
    return [row for row in indices if not grid.rows[row][last_column]] == indices[-1:]


def member_rows(layout: Layout) -> Rows:
    """Sets aside repeats of the header, totals and footnotes, and says so of the last two."""
    grid, rows = layout.grid, Rows(layout)
    header, sex = grid.rows[layout.header], layout.columns["sex"]
    end = len(grid.rows)
    while (
        end > layout.header + 1 and " " in grid.rows[end - 1][0] and not any(grid.rows[end - 1][1:])
    ):
        end -= 1
    width = grid.width(layout.header)
    for row in range(layout.header + 1, len(grid.rows)):
        cells = grid.rows[row]
        if cells == header:
            continue
        no_member = not cells[sex] or _TOTAL.fullmatch(cells[sex])
        if row >= end or (no_member and any(map(_TOTAL.fullmatch, cells))):
            text = " ".join(filter(None, cells))[:60]
            rows.notices.append(f"{grid.place(row)}: {text!r} was read as a total or a note.")
        elif any(cells[width:]):
            rows.problems.append((row, TOO_MANY_CELLS))
        else:
            rows.indices.append(row)
    if _is_cut_off(grid, rows.indices, width - 1):
        rows.problems.append((rows.indices[-1], "ends early; the file may be cut off"))
    for column in range(1, width):
        if not header[column] and any(grid.rows[row][column] for row in rows.indices):
            rows.notices.append(
                f"{grid.place(layout.header, column)}: has no title and was not used."
            )
    return rows
