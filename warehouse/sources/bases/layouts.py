"""Rates in a sheet: ages down and sexes or years across, years down and ages across, or long."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from ....models.errors import InputError
from .. import limits
from ..grid import Grid
from ..sexes import BOTH_SEXES
from .series import Series, sex_in, sex_of_cell, words_of

_AGE_TITLE = re.compile(r"(attained |exact )?(ages?|x|alter|leeftijd|âge|alder|edad)\b.*")
_YEAR_TITLE = re.compile(r"(calendar |base )?(years?|jaar|jahr|année|år|t|time)")
_SEX_TITLE = re.compile(r"sex|gender|geslacht|geschlecht|sexe")
_BY_BIRTH = re.compile(r"years? of birth|birth years?|\bborn\b|cohort q|geboortejaar|jahrgang")
_WHOLE = re.compile(r"(?:[≤≥<>]=? ?)?(\d{1,4})(?:[.,]0+)?(?: ?\+| and (?:over|under|later))?")
_HEADER_ROWS = 60
_LABEL_ROWS = 3
_LATEST_YEAR = 2400


def _plain(cell: str) -> str:
    return " ".join(words_of(cell))


def _age(cell: str) -> int | None:
    match = _WHOLE.fullmatch(cell)
    return int(match[1]) if match and int(match[1]) <= limits.OLDEST_AGE + 20 else None


def _year(cell: str) -> int | None:
    match = _WHOLE.fullmatch(cell.lstrip("XY"))
    return int(match[1]) if match and limits.FIRST_YEAR <= int(match[1]) <= _LATEST_YEAR else None


@dataclass(frozen=True)
class _Layout:
    header: int
    age: int | None
    """The column of ages; None if they run across."""
    year: int | None
    across: dict[int, int]
    """The year, or the age, of each column that is titled by one."""


def _layout(grid: Grid, row: int) -> _Layout | None:
    cells, below = grid.rows[row], grid.rows[row + 1 : row + 4]
    titles = [_plain(cell) for cell in cells]

    def column(title: re.Pattern[str]) -> int | None:
        return next((c for c, text in enumerate(titles) if title.fullmatch(text)), None)

    age, year = column(_AGE_TITLE), column(_YEAR_TITLE)
    years = {c: found for c, cell in enumerate(cells) if (found := _year(cell))}
    ages = {c: found for c, cell in enumerate(cells) if (found := _age(cell)) is not None}
    if age is None and len(years) > 1 and min(years) > 0 and not ages:
        age = min(years) - 1
    if age is not None and any(_age(cells[age]) is not None for cells in below):
        return _Layout(row, age, None if years else year, years)
    if year is not None and len(ages) > 1 and any(_year(cells[year]) for cells in below):
        return _Layout(row, None, year, ages)
    return None


def _column_labels(grid: Grid, header: int, first: int) -> list[str]:
    """Each column's titles, down to the data. A merged cell covers the blanks to its right."""
    stacked = []
    for row in range(max(header - _LABEL_ROWS, 0), first):
        cells = grid.rows[row]
        if row < header and sum(map(bool, cells)) > 1:
            stacked.append(tuple(accumulate(cells, lambda left, cell: cell or left)))
        elif row >= header:
            stacked.append(cells)
    return [" ".join(filter(None, titles)) for titles in zip(*stacked, strict=True)]


def _value(grid: Grid, row: int, column: int) -> float | None:
    cell = grid.rows[row][column]
    if not cell.endswith("%"):
        return grid.number(row, column)
    try:
        number = grid.style.parse(cell[:-1])
    except ValueError as error:
        raise InputError(f"{grid.place(row, column)}: {error}.") from None
    return None if number is None else number / 100


def _is_text(cell: str) -> bool:
    return re.search(r"[^\W\d_eE]", cell) is not None


def _data_rows(grid: Grid, layout: _Layout) -> Iterator[int]:
    """Notes and repeated headers are passed over. A row of rates without its age is an error."""
    key, read = (layout.year or 0, _year) if layout.age is None else (layout.age, _age)
    for row in range(layout.header + 1, len(grid.rows)):
        cells = grid.rows[row]
        if read(cells[key]) is not None:
            yield row
        elif any(re.fullmatch(r"-?\d*[.,]\d+%?", cell) for cell in cells):
            raise InputError(
                f"{grid.place(row, key)}: {cells[key][:40]!r} is not a single "
                f"{'year' if layout.age is None else 'age'}. Give one a row, in whole years."
            )


def _row_keys(grid: Grid, layout: _Layout, row: int) -> tuple[int | None, int | None]:
    cells = grid.rows[row]
    year = None if layout.year is None else _year(cells[layout.year])
    if layout.year is not None and year is None:
        raise InputError(
            f"{grid.place(row, layout.year)}: {cells[layout.year][:40]!r} is not a calendar year."
        )
    return year, None if layout.age is None else _age(cells[layout.age])


def sheet_series(grid: Grid) -> list[Series]:
    """Every series in the sheet; none if it has no ages."""
    rows = range(min(len(grid.rows), _HEADER_ROWS))
    layout = next(filter(None, (_layout(grid, row) for row in rows)), None)
    if layout is None:
        return []
    data, header = list(_data_rows(grid, layout)), grid.rows[layout.header]
    grid.check_widths(layout.header, data)
    labels = _column_labels(grid, layout.header, data[0])
    titles = " ".join(cell for row in grid.rows[: layout.header] for cell in row if cell)
    free = [c for c in range(len(header)) if c not in (layout.age, layout.year, *layout.across)]
    sex_column = next((c for c in free if _SEX_TITLE.fullmatch(_plain(header[c]))), None)
    groups = [
        c
        for c in free
        if c == sex_column or sum(_is_text(grid.rows[r][c]) for r in data) > 0.9 * len(data)
    ]
    columns = list(layout.across) or [c for c in free if c not in groups and labels[c]]
    keyed_by = " ".join(header[c] for c in free) if layout.year is None else ""
    context = _plain(f"{grid.sheet or ''} {header[layout.age or 0]} {keyed_by}")
    by_birth = _BY_BIRTH.search(f"{context} {_plain(titles) if layout.across else ''}")

    found: dict[tuple[str, ...], Series] = {}
    for row in data:
        cells, (year, age) = grid.rows[row], _row_keys(grid, layout, row)
        for column in columns:
            title = "" if layout.across else labels[column]
            key = (*(cells[c] for c in groups), title, "" if layout.across else str(column))
            if (series := found.get(key)) is None:
                label = " ".join(filter(None, (grid.sheet, *key[:-1])))
                sex = sex_of_cell(title) or sex_in(*key[:-1], grid.sheet or "", titles)
                if sex_column is not None:
                    sex = sex_of_cell(cell := cells[sex_column])
                    if sex is None and cell.casefold() not in (*BOTH_SEXES, "unisex"):
                        raise InputError(
                            f"{grid.place(row, sex_column)}: {cell[:40]!r} is not a sex. Write "
                            "female or male."
                        )
                series = found[key] = Series(grid.place(), label, sex, f"{titles} {title}")
            if series.problem:
                continue
            at = (year, age) if not layout.across else (year or layout.across[column], age)
            try:
                if (value := _value(grid, row, column)) is not None:
                    series.in_percent |= cells[column].endswith("%")
                    own_age = layout.across[column] if at[1] is None else at[1]
                    series.add(at[0], own_age, value, grid.place(row))
            except InputError as error:
                series.problem = error
    for series in found.values() if by_birth else ():
        series.problem = InputError(
            f"{grid.place()}: the rates are by year of birth. Give them by calendar year."
        )
    return [series for series in found.values() if series.values or series.problem]
