"""Rates in a sheet: ages down and sexes or years across, years down and ages across, or long."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from ....models.errors import InputError
from .. import limits
from ..grid import Grid
from ..vocabulary.sexes import BOTH_SEXES
from .series import BY_BIRTH, RateSeries, sex_in, sex_of_cell, words_of

_AGE_TITLE = re.compile(r"(attained |exact )?(ages?|x|alter|leeftijd|âge|alder|edad)\b.*")
_YEAR_TITLE = re.compile(r"(calendar |base )?(years?|jaar|jahr|année|år|t|time)")
_SEX_TITLE = re.compile(r"sex|gender|geslacht|geschlecht|sexe")
_SELECT = re.compile(r"\b(select|durations?|dur)\b", re.I)
_ULTIMATE = re.compile(r"\bult(imate)?\b|\d ?(\+|and over)", re.I)
_AT_ENTRY = re.compile(r"entry|issue|select|\[", re.I)
_WHOLE = re.compile(r"(?:[≤≥<>]=? ?)?(\d{1,4})(?:[.,]0+)?(?: ?\+| and (?:over|under|later))?")
_BOTH = "both sexes"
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


def _sex_of_row(grid: Grid, row: int, column: int) -> str:
    cell = grid.rows[row][column]
    sex = sex_of_cell(cell)
    if sex is None and cell.casefold() not in (*BOTH_SEXES, "unisex"):
        raise InputError(
            f"{grid.place(row, column)}: {cell[:40]!r} is not a sex. Write female or male."
        )
    return sex or _BOTH


def _other_columns(grid: Grid, layout: _Layout, data: list[int]) -> list[int]:
    """Those that hold neither ages nor years. Tables side by side must share their ages."""
    others = []
    for column, title in enumerate(grid.rows[layout.header]):
        if column in (layout.age, layout.year, *layout.across):
            continue
        if layout.age is None or not _AGE_TITLE.fullmatch(_plain(title)):
            others.append(column)
        elif any(grid.rows[r][column] not in ("", grid.rows[r][layout.age]) for r in data):
            raise InputError(
                f"{grid.place(layout.header, column)}: a second column of ages differs from the "
                "first. Put each table in a sheet of its own."
            )
    return others


def _is_by_birth(grid: Grid, layout: _Layout, others: list[int], titles: str) -> bool:
    header = grid.rows[layout.header]
    texts = [grid.sheet or "", header[layout.age or 0], titles if layout.across else ""]
    texts += [header[column] for column in others if layout.year is None]
    return BY_BIRTH.search(_plain(" ".join(texts))) is not None


def _is_select(title: str, age_title: str) -> bool:
    """Beside ages at entry no column is passed over, since the ultimate one is of other ages."""
    return bool(_SELECT.search(title)) and not (
        _ULTIMATE.search(title) or _AT_ENTRY.search(age_title)
    )


def _read_cell(series: RateSeries, grid: Grid, layout: _Layout, row: int, column: int) -> None:
    year, age = _row_keys(grid, layout, row)
    if age is None:
        age = layout.across[column]
    elif layout.across:
        year = layout.across[column]
        series.years.add(year)
    if (value := _value(grid, row, column)) is not None:
        series.in_percent |= grid.rows[row][column].endswith("%")
        series.add(year, age, value, grid.place(row))


def sheet_series(grid: Grid) -> list[RateSeries]:
    """Every series in the sheet; none if it has no ages."""
    rows = range(min(len(grid.rows), _HEADER_ROWS))
    layout = next(filter(None, (_layout(grid, row) for row in rows)), None)
    if layout is None:
        return []
    data, header = list(_data_rows(grid, layout)), grid.rows[layout.header]
    grid.check_widths(layout.header, data)
    labels = _column_labels(grid, layout.header, data[0])
    titles = " ".join(cell for row in grid.rows[: layout.header] for cell in row if cell)
    others = _other_columns(grid, layout, data)
    sexes = [c for c in others if _SEX_TITLE.fullmatch(_plain(header[c]))]
    groups = [
        c
        for c in others
        if c in sexes or sum(_is_text(grid.rows[r][c]) for r in data) > 0.9 * len(data)
    ]
    columns = list(layout.across) or [c for c in others if c not in groups and labels[c]]

    found: dict[object, RateSeries] = {}
    for row in data:
        words = tuple(
            _sex_of_row(grid, row, c) if c in sexes else grid.rows[row][c] for c in groups
        )
        for column in columns:
            key = words if layout.across else (words, column)
            if (series := found.get(key)) is None:
                title = "" if layout.across else labels[column]
                label = " ".join(filter(None, (grid.sheet, *words, title)))
                sex = sex_of_cell(title) or sex_in(*words, grid.sheet or "", titles)
                if sexes:
                    sex = sex_in(words[groups.index(sexes[0])])
                series = found[key] = RateSeries(grid.place(), label, sex, f"{titles} {title}")
                series.age_title = header[layout.age or 0]
                series.is_select = _is_select(title, series.age_title)
            try:
                if series.problem is None:
                    _read_cell(series, grid, layout, row, column)
            except InputError as error:
                series.problem = error
    for series in found.values() if _is_by_birth(grid, layout, others, titles) else ():
        series.problem = InputError(
            f"{grid.place()}: the rates are by year of birth. Give them by calendar year."
        )
    return [series for series in found.values() if series.values or series.problem]
