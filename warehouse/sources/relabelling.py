"""Put a declared layout's words in place of a table's own, so that no guess is needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...models.errors import InputError
from .declarations import IGNORE, SUM, Declared, DeclaredLayout
from .grid import Grid
from .number_style import NUMBER, NumberStyle
from .vocabulary.labels import heading
from .vocabulary.words import IGNORED

_HEADER_ROWS = 50
_HEADINGS = {"territory": "country", "population": "pop", SUM: "(summed)", IGNORE: IGNORED}
_Rows = Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class Relabelled:
    grid: Grid
    written: Grid
    """The same rows and columns, as the file has them."""
    declared: Declared
    summed: tuple[int, ...] = ()
    """The columns over whose labels the counts are added up."""
    keep: Mapping[int, frozenset[str]] = field(default_factory=dict)
    """By column, the `folded` labels of the rows to read."""


def folded(text: str) -> str:
    return " ".join(text.casefold().split())


def likely_header(rows: _Rows) -> int:
    """The first row of several cells that stands above a number."""
    for row, cells in enumerate(rows[: min(_HEADER_ROWS, len(rows) - 1)]):
        if sum(map(bool, cells)) > 1 and any(map(NUMBER.fullmatch, rows[row + 1])):
            return row
    return 0


def _cut(grid: Grid, layout: DeclaredLayout) -> Grid:
    first, last = layout.first_row or 0, layout.last_row or grid.row_numbers[-1]
    kept = [row for row, number in enumerate(grid.row_numbers) if first <= number <= last]
    if not kept:
        raise InputError(f"{grid.place()}: nothing lies between its declared first and last row.")
    span = slice(kept[0], kept[-1] + 1)
    rows, numbers = grid.rows[span], grid.row_numbers[span]
    if not layout.header:
        rows = (tuple(f"#{column + 1}" for column in range(len(rows[0]))), *rows)
        numbers = (numbers[0], *numbers)
    is_cut = grid.ends_mid_line and kept[-1] == len(grid.rows) - 1
    return replace(grid, rows=rows, row_numbers=numbers, ends_mid_line=is_cut)


def _find(grid: Grid, names: Sequence[str]) -> tuple[int, dict[str, list[int]]]:
    """The header, and the columns of each name. A name that the file lacks has none."""
    top = [[folded(cell) for cell in row] for row in grid.rows[:_HEADER_ROWS]]
    found = [len(set(row).intersection(map(folded, names))) for row in top]
    header = found.index(max(found)) if any(found) else likely_header(grid.rows)
    places = [f"#{grid.first_column + column}" for column in range(len(top[0]))]
    return header, {
        name: [c for c, cell in enumerate(top[header]) if folded(name) in (cell, places[c])]
        for name in names
    }


def _replace(rows: list[list[str]], words: Mapping[str, str], axis: str | None) -> None:
    """In the column that is headed by the axis. Without one, any cell that is not a number."""
    new = {folded(old): IGNORED if word == IGNORE else word for old, word in words.items()}
    if not new:
        return
    headed = (
        [c for c, cell in enumerate(row) if heading(cell) == axis and any(row[:c] + row[c + 1 :])]
        for row in (rows[:_HEADER_ROWS] if axis else ())
    )
    columns = next(filter(None, headed), [])
    if not any(folded(row[column]) in new for column in columns for row in rows):
        columns = range(len(rows[0]))
        new = {old: word for old, word in new.items() if not old.replace(".", "").isdigit()}
    for column in columns:
        changes = {t: new[folded(t)] for t in {row[column] for row in rows} if folded(t) in new}
        for row in rows if changes else ():
            row[column] = changes.get(row[column], row[column])


def relabel(grid: Grid, declared: Declared) -> Relabelled:
    layout = declared.layout
    if not layout.stated():
        return Relabelled(grid, grid, declared)
    if layout.decimal:
        grid = replace(grid, known_style=NumberStyle(layout.decimal, stored=grid.style.stored))
    grid = _cut(grid, layout)
    rows = [list(row) for row in grid.rows]
    header, columns = _find(grid, [*layout.columns, *layout.keep])
    if lacking := [name for name in layout.keep if not columns[name]]:
        raise InputError(f"{grid.place(header)}: has no column {lacking[0]!r} to keep rows by.")
    for name, meaning in layout.columns.items():
        for column in columns[name]:
            for row in rows[header + 1 :] if meaning == IGNORE else ():
                row[column] = ""
            rows[header][column] = _HEADINGS.get(meaning, meaning)
    by_axis = {"sex": layout.sexes, "age": layout.ages, "year": layout.years, None: layout.labels}
    for axis, words in by_axis.items():
        _replace(rows, words, axis)
    # A row of which nothing is left still has its place.
    rows = [row if any(row) else [IGNORED, *row[1:]] for row in rows]
    summed = [c for name, role in layout.columns.items() if role == SUM for c in columns[name]]
    keep = {
        column: frozenset(map(folded, [labels] if isinstance(labels, str) else labels))
        for name, labels in layout.keep.items()
        for column in columns[name]
    }
    relabelled = replace(grid, rows=tuple(map(tuple, rows)))
    return Relabelled(relabelled, grid, declared, tuple(summed), keep)
