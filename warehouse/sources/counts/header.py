"""Find where a sheet's numbers start, and what the rows above them say of each column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ....models.axes import SEXES
from ..grid import Grid
from ..number_style import MISSING, NUMBER
from ..vocabulary import labels
from ..vocabulary.ages import is_age, parse_ages
from ..vocabulary.labels import Labels
from ..vocabulary.years import parse_period

PARSERS: dict[str, Callable[[str], object]] = {
    "sex": labels.parse_sex,
    "year": parse_period,
    "age": parse_ages,
}
_ROWS_TO_SEARCH = 50
_ROWS_TO_SAMPLE = 60
_MOST_UPPER_ROWS = 5
_MOST_KEY_COLUMNS = 40


@dataclass(frozen=True)
class Header:
    row: int
    """The last row of the header."""
    top: int
    headed: dict[int, str]
    """The axis of each column that has one, by its heading or else by its cells."""
    across: dict[int, Labels]
    """What the header says of each other column, where it says anything."""
    upper: list[Labels]
    """What the rows above its last say of each column."""


def _span_labels(cell: str) -> Labels:
    if labels.heading(cell) in PARSERS:
        return {}  # the name of the row below
    return labels.column_labels(cell) or labels.measure_labels(cell) | {"detail": cell}


def _spans(row: Sequence[str]) -> list[Labels] | None:
    """A row above the header, whose merged cells, such as `Deaths`, span several columns."""
    filled, key = [cell for cell in row if cell], labels.heading(row[0])
    if not any(row[1:]) or (row[0] and not key and not all(map(labels.exact_labels, filled))):
        return None
    spans: list[Labels] = [{} if key else labels.exact_labels(row[0])]
    for cell in row[1:]:
        is_name = key in ("population", "place")
        spans.append(
            spans[-1] if not cell else {"population": cell} if is_name else _span_labels(cell)
        )
    if any("detail" in span for span in spans):  # such as Married, Single and Unknown
        return [{"detail": "unknown"} if s.get("sex") == "unknown" else s for s in spans]
    return spans


def _upper_rows(grid: Grid, row: int) -> tuple[int, list[Labels]]:
    """The header's first row, and what the rows above its last say of each column."""
    top, upper = row, [Labels() for _ in grid.rows[row]]
    while top > max(0, row - _MOST_UPPER_ROWS) and (spans := _spans(grid.rows[top - 1])):
        if grid.delimiter == " " and any("detail" in span for span in spans):
            break
        top, upper = top - 1, [new | old for new, old in zip(spans, upper, strict=True)]
    return top, upper


def _axis_of(cells: Sequence[str], wanted: Sequence[str]) -> str | None:
    """The axis that a column without a known heading holds, going by its cells."""
    filled = [cell for cell in cells if cell]
    for axis in wanted:
        telling = {"age": is_age, "sex": lambda c: labels.parse_sex(c) in SEXES}
        parsed = sum(bool(PARSERS[axis](cell)) for cell in filled)
        if parsed > 0.8 * len(filled) and any(map(telling.get(axis, PARSERS[axis]), filled)):
            return axis
    return None


def _header_at(grid: Grid, row: int, has_year: bool) -> Header | None:
    cells = grid.rows[row]
    headed = {c: axis for c, cell in enumerate(cells) if (axis := labels.heading(cell))}
    own = {c: labels.column_labels(cell) for c, cell in enumerate(cells) if c not in headed}
    if not headed and not any(own.values()) and cells[0]:
        return None
    top, upper = _upper_rows(grid, row)
    across = {c: upper[c] | given for c, given in own.items() if given or upper[c]}
    spread = {
        axis: len({given[axis] for given in across.values() if axis in given}) for axis in PARSERS
    }
    # A corner such as `TIME`, beside a row of years, does not head its own column.
    corner, next_rows = headed.get(0, ""), grid.rows[row + 1 : row + 4]
    if spread.get(corner, 0) > 1 and not any(PARSERS[corner](r[0]) for r in next_rows):
        del headed[0]
    body = [
        r for r in grid.rows[row + 1 : row + 1 + _ROWS_TO_SAMPLE] if any(map(NUMBER.fullmatch, r))
    ]
    first_number = min(across, default=_MOST_KEY_COLUMNS)
    for column in range(min(len(cells), first_number, _MOST_KEY_COLUMNS)):
        taken = {"age" if axis == "cohort" else axis for axis in headed.values()}
        wanted = [axis for axis in PARSERS if axis not in taken and spread[axis] < 2]
        if column not in headed and (axis := _axis_of([r[column] for r in body], wanted)):
            headed[column] = axis
    down = set(headed.values())
    has_age = not down.isdisjoint(("age", "cohort")) or (
        spread["age"] > 1 and not down.isdisjoint(("year", "sex", "place"))
    )
    if has_age and ("year" in down or spread["year"] or has_year):
        return Header(row, top, headed, across, upper)
    return None


def _heads_numbers(grid: Grid, header: Header) -> bool:
    """Tells a header from a title such as `Deaths by year and age`, and from an upper row."""
    keys = {c for c, axis in header.headed.items() if axis not in ("value", "population")}
    values = [c for c, axis in header.headed.items() if axis == "value"]
    first_value = min([*header.across, *values], default=max(keys) + 1)
    for row in grid.rows[header.row + 1 : header.row + 8]:
        others = [cell for column, cell in enumerate(row) if cell and column not in keys]
        if not any(row[first_value:]) and sum(map(bool, row)) <= len(keys) + 1:
            continue  # the heading of a section
        if not any(row[:first_value]) and len(others) == 1 and not NUMBER.fullmatch(others[0]):
            continue  # the unit
        is_placed = any(
            PARSERS[axis](row[column])
            for column, axis in header.headed.items()
            if axis in ("year", "age") or (axis == "sex" and len(keys) == 1)
        ) or {"year", "age"}.isdisjoint(header.headed.values())
        return is_placed and any(NUMBER.fullmatch(c) or c.lower() in MISSING for c in others)
    return False


def find_header(grid: Grid, has_year: Callable[[int], bool]) -> Header | None:
    """`has_year(row)` says whether the title above a row, or the sheet's name, gives the year."""
    doubtful = None
    for row in range(min(len(grid.rows), _ROWS_TO_SEARCH)):
        if header := _header_at(grid, row, has_year(row)):
            if _heads_numbers(grid, header):
                return header
            if {"year", "age"} & set(map(labels.heading, grid.rows[row])):
                doubtful = header
    return doubtful
