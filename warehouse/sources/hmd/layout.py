"""Find a sheet's header, and work out what each column holds, be the table long or wide."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from ....models.count_table import KEY
from ....models.errors import InputError
from ..grid import Grid
from . import labels
from .labels import Labels
from .titles import Title, find_title

_ROWS_TO_SEARCH = 50
_MOST_POPULATIONS_PER_ROW = 0.02
_REMEDIES = {
    "measure": "nothing says which numbers are deaths and which are exposures. Name the columns, "
    "sheets or files `deaths` and `exposure`",
    "sex": "nothing says which sex the numbers are for. Add a column `sex`, or name the columns, "
    "sheets or files `female` and `male`",
    "year": "there is no column `year`, and the columns are not headed by years",
    "age": "there is no column `age`, and the columns are not headed by ages",
}


class NotCountsError(InputError):
    """The sheet is not a table of deaths or exposures at all."""


class LayoutError(InputError):
    """The sheet holds deaths or exposures, but in a form that cannot be used."""


@dataclass(frozen=True)
class Layout:
    header: int
    title: Title | None
    axes: dict[str, int]
    """The column of each axis that runs down the rows."""
    values: dict[int, Labels]
    """For each column of counts, its place on the other axes."""


def _column_labels(cell: str) -> Labels:
    if labels.parse_year(cell):
        return {"year": cell}
    if labels.parse_age(cell):
        return {"age": cell}
    return labels.exact_labels(cell)


def _names_both_axes(row: tuple[str, ...]) -> bool:
    headings = set(map(labels.heading, row))
    others = Counter(axis for cell in row for axis in _column_labels(cell))
    across = {axis for axis, columns in others.items() if columns > 1}
    return bool(headings & {"year", "age"}) and {"year", "age"} <= headings | across


def _heads_numbers(grid: Grid, index: int) -> bool:
    """Tells a header from a title such as `Deaths by year and age`."""
    return any(
        labels.heading(name) in _column_labels(cell).keys() & {"year", "age"}
        for below in grid.rows[index + 1 : index + 2]
        for name, cell in zip(grid.rows[index], below, strict=True)
    )


def _find_header(grid: Grid) -> int:
    candidates = []
    for index, row in enumerate(grid.rows[:_ROWS_TO_SEARCH]):
        if _names_both_axes(row):
            if _heads_numbers(grid, index):
                return index
            candidates.append(index)
    if candidates:
        return candidates[-1]
    raise NotCountsError(
        f"{grid.place()}: no header was found. Farr looks for columns `year` and `age`, or for "
        "one of them beside columns headed by the other."
    )


def _upper_header(grid: Grid, header: int) -> list[Labels]:
    """A row above the header whose merged cells, such as `Deaths`, span several columns."""
    row = grid.rows[header - 1] if header else ()
    given = [labels.exact_labels(cell) for cell in row if cell]
    if len(given) < 2 or not all(given):
        return [{}] * len(grid.rows[header])
    spans: list[Labels] = [{}]
    for cell in row:
        spans.append(labels.exact_labels(cell) if cell else spans[-1])
    return spans[1:]


def _holds_counts(grid: Grid, header: int, column: int) -> bool:
    """A column `population` may hold names or head counts."""
    cells = [row[column] for row in grid.rows[header + 1 :]]
    numbers = {cell for cell in cells if cell[:1].isdigit()}
    return len(numbers) > max(3, _MOST_POPULATIONS_PER_ROW * len(cells))


def _context(grid: Grid, above: str, title: Title | None) -> Labels:
    """Labels of the whole sheet. Its title outranks its name, which outranks the file's."""
    if title:
        return {"measure": title.measure} if title.measure else {}
    context: Labels = {}
    for text in (PurePosixPath(grid.name).stem, grid.sheet or "", above):
        context |= labels.mentioned_labels(text)
        if labels.names_other_content(text):
            context.pop("measure", None)
    return context


def find_layout(grid: Grid) -> Layout:
    header = _find_header(grid)
    between = " " if grid.delimiter == " " else ", "
    above = "\n".join(between.join(filter(None, row)) for row in grid.rows[:header])
    title = find_title(above)
    row, place = grid.rows[header], grid.place(header)
    if title and not title.measure:
        raise NotCountsError(f"{grid.place()}: holds {title.content}, not period 1x1 counts.")
    if {"cohort", "lexis"} & {cell.lower() for cell in row}:
        raise NotCountsError(f"{place}: holds cohorts or Lexis triangles, not period 1x1 counts.")

    context, spans = _context(grid, above, title), _upper_header(grid, header)
    axes: dict[str, int] = {}
    values: dict[int, Labels] = {}
    for column, cell in enumerate(row):
        axis, own = labels.heading(cell), _column_labels(cell)
        if axis == "value" or (not axis and own):
            values[column] = context | spans[column] | own
        elif axis in axes and axis != "population":
            raise LayoutError(f"{place}: two columns give the {axis}. Remove one.")
        elif axis and not (axis == "population" and _holds_counts(grid, header, column)):
            axes.setdefault(axis, column)
    if values and all("measure" in _column_labels(row[column]) for column in values):
        axes.pop("measure", None)
    if "sex" in axes:
        # Beside a column of sexes, a column `total` can only be a sum across the row.
        values = {c: v for c, v in values.items() if _column_labels(row[c]) != {"sex": "total"}}
    for axis in {"year", "age"} - set(axes):
        for cell in row:
            if cell[:1].isdigit() and axis not in _column_labels(cell):
                raise LayoutError(f"{place}: the heading {cell[:40]!r} is not a single {axis}.")
        values = {column: given for column, given in values.items() if axis in given}
    if not values:
        raise NotCountsError(f"{place}: no column is headed `deaths`, `exposure` or by a sex.")
    for axis in KEY:
        if axis not in axes and not all(axis in given for given in values.values()):
            error = NotCountsError if axis == "measure" else LayoutError
            raise error(f"{place}: {_REMEDIES[axis]}.")
    if title and "population" in axes:
        title = replace(title, country="")  # a pooled file's title names no one population
    return Layout(header, title, axes, values)
