"""What the readers of all offices share: finding a header, and checking a cell."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ....models.errors import InputError
from ....models.official.table import Figure, OfficialSeries
from .. import limits
from ..grid import Grid
from ..vocabulary.labels import parse_sex
from ..vocabulary.sexes import SEX_WORDS, sex_of

Entries = Iterator[tuple[OfficialSeries, Figure]]

HEADER_DEPTH = 30
_LARGEST = {"qx": 1.0, "mx": 10.0, "ex": 130.0}
_YEAR = r"(?:1[5-9]|2[0-2])[0-9]{2}"
_NOTE = re.compile(r"\s*(\[[^]]*\]|\([^)0-9]*\)|\(note [0-9]+\)|[*†‡¹²³]+)", re.I)
_PERIOD = re.compile(
    rf"(?:(?:calendar|birth)?\s*year(?:\s+of\s+birth)?[\s:_.]*|X)?(?:mid[\s-])?({_YEAR})(?:\.0)?"
    rf"(?:\s*(?:[-–/]|to|\.(?=[0-9]{{4}}))\s*(?:mid[\s-])?({_YEAR}|[0-9]{{2}}))?",
    re.I,
)


class Sieve(NamedTuple):
    """What to keep of a file that is too large to hold."""

    columns: Sequence[int]
    keeps: Callable[[list[str]], bool]


class Unusable(Exception):
    """The layout is known, but the table cannot be matched to anything. The file is skipped."""


def plain(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", cell.lower())


def find_header(grid: Grid, is_header: Callable[[list[str]], bool]) -> int | None:
    """The first row near the top whose `plain` cells pass the test."""
    rows = enumerate(grid.rows[:HEADER_DEPTH])
    return next((i for i, row in rows if is_header([plain(cell) for cell in row])), None)


def columns_of(grid: Grid, header: int) -> dict[str, int]:
    """Columns by `plain` name. The first wins, as with l(x) and L(x)."""
    return {plain(cell): i for i, cell in reversed(list(enumerate(grid.rows[header])))}


def titles(grid: Grid, header: int) -> str:
    return " ".join(cell for row in grid.rows[:header] for cell in row if cell).lower()


def _period(cell: str) -> tuple[int, int] | None:
    if not (found := _PERIOD.fullmatch(_NOTE.sub("", cell).strip())):
        return None
    first, last = int(found[1]), int(found[2] or found[1])
    return first, last if last >= 100 else first + (last - first) % 100


def period_columns(grid: Grid, header: int) -> dict[int, tuple[int, int]]:
    """The first and last year of each column headed like `2030`, `Year 2030` or `2030-2035`."""
    return {i: period for i, cell in enumerate(grid.rows[header]) if (period := _period(cell))}


def all_period_columns(grid: Grid, header: int) -> dict[int, tuple[int, int]]:
    """The same for a table that is known to be by year, in which no year may go unread."""
    periods, seen = period_columns(grid, header), set()
    for column, cell in enumerate(grid.rows[header]):
        if column in periods:
            problem = "comes twice" if periods[column] in seen else None
            seen.add(periods[column])
        else:
            meant = min(periods) < column < max(periods) or (column and re.search(_YEAR, cell))
            filled = meant and any(row[column][:1].isdigit() for row in grid.rows[header + 1 :])
            problem = "is not understood" if filled else None
        if problem:
            raise InputError(
                f"{grid.place(header, column)}: the heading {cell[:40]!r} {problem}. Head each "
                "column of figures with its own year or period, such as 2030 or 2030-2031."
            )
    return periods


def body(grid: Grid, header: int) -> list[int]:
    """The rows below the header, without footnotes and repeats of the header."""
    rows, names = grid.rows, grid.rows[header]
    last = grid.width(header) - 1
    filled = [i for i in range(header + 1, len(rows)) if any(rows[i][1:]) and rows[i] != names]
    cut_off = filled and filled[-1] == len(rows) - 1 and not rows[-1][last]
    if grid.ends_mid_line and cut_off and all(rows[i][last] for i in filled[-3:-1]):
        raise InputError(f"{grid.place(len(rows) - 1)}: the file is cut off. Download it again.")
    grid.check_widths(header, filled)
    return filled


def _whole(grid: Grid, row: int, column: int, what: str, low: int, high: int) -> int:
    number = grid.number(row, column)
    if number is None or number != int(number) or not low <= number <= high:
        raise InputError(
            f"{grid.place(row)}: the {what} is {grid.rows[row][column][:40]!r}, but must be a "
            f"whole number from {low} to {high}."
        )
    return int(number)


def year_at(grid: Grid, row: int, column: int) -> int:
    return _whole(grid, row, column, "year", limits.FIRST_YEAR, limits.LAST_YEAR)


def age_at(grid: Grid, row: int, column: int) -> int:
    return _whole(grid, row, column, "age", 0, limits.OLDEST_AGE)


def sex_at(grid: Grid, row: int, column: int) -> str | None:
    """None for both sexes together, which nothing is compared with."""
    cell = grid.rows[row][column]
    sex = sex_of(cell) or SEX_WORDS.get(plain(cell))
    if sex is None and parse_sex(cell) != "total" and plain(cell) != "bothsexes":
        raise InputError(f"{grid.place(row)}: the sex is {cell[:40]!r}; write female or male.")
    return sex


def sex_named_in(text: str) -> str | None:
    named = set(re.findall(r"(?<![a-z])(female|male)s?(?![a-z])", text.lower()))
    return named.pop() if len(named) == 1 else None


def checked(value: float | None, measure: str, grid: Grid, row: int, column: int) -> float | None:
    if value is not None and not 0 <= value <= _LARGEST[measure]:
        raise InputError(
            f"{grid.place(row, column)}: {grid.rows[row][column][:40]!r} gives "
            f"{measure} = {value:g}, outside 0 to {_LARGEST[measure]:g}. Check its unit."
        )
    return value


def value_at(grid: Grid, row: int, column: int, measure: str, per: float = 1) -> float | None:
    number = grid.number(row, column)
    return checked(None if number is None else number / per, measure, grid, row, column)
