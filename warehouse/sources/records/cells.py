"""A file's sheets as frames of text, which hold a million rows in little memory."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....models.errors import InputError
from .. import limits
from ..decoding import decode_text
from ..grid import Grid, is_binary_table, split_text
from ..sheets import PARQUET_MARK, frame_texts, parquet_frame, shows_percentages, workbook_sheets

Rows = NDArray[np.int64]
Mask = NDArray[np.bool_]

_CELLS_AT_A_TIME = 20_000
_WIDE = 200
_NUMBER = r"^[^\pL]*[0-9][^\pL]*$"
_BLANKS = " \t\n\r\x0b\x0c\u00a0\u2007\u2009\u202f\u3000\u200b"


@dataclass(frozen=True, eq=False)
class Cells:
    """One sheet. Cells are trimmed and never null, and blank rows are left out."""

    name: str
    sheet: str | None
    frame: pl.DataFrame
    lines: Rows
    """Each row's line or row in the file."""
    delimiter: str | None = None
    ends_mid_line: bool = False
    first_column: int = 1
    stored: frozenset[str] = frozenset()
    """Cells like `1.234` that the file holds as numbers, and not as text."""
    shows_percentages: bool = False
    """Whether a workbook has a format under which 0.03 appears as 3%."""

    def place(self, row: int | None = None, column: int | None = None) -> str:
        place = self.name if self.sheet is None else f"{self.name}, sheet {self.sheet!r}"
        if row is None:
            return place
        place += f", {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.first_column + column}"

    def row(self, row: int) -> tuple[str, ...]:
        return self.frame.row(int(row))

    def text(self, row: int) -> str:
        return (", " if self.delimiter == "," else " ").join(filter(None, self.row(row)))

    def column(self, column: int, rows: Rows) -> pl.Series:
        return self.frame.to_series(column).gather(rows)

    def count(self, condition: Callable[[pl.Expr], pl.Expr]) -> Rows:
        """For each row, the number of cells that meet a condition."""
        if self.frame.width <= _WIDE:
            counts = self.frame.select(pl.sum_horizontal(condition(pl.all())))
            return counts.to_series().to_numpy().astype(int)
        met = self._stacked.select(condition(pl.all())).to_series().to_numpy()
        return met.reshape(self.frame.width, -1).sum(axis=0)

    @cached_property
    def _stacked(self) -> pl.DataFrame:
        """One expression for each of thousands of columns would be slow."""
        return pl.concat(self.frame.get_columns(), rechunk=True).to_frame()

    @cached_property
    def filled(self) -> Rows:
        return self.count(lambda cell: cell != "")

    @cached_property
    def numbers(self) -> Rows:
        """For each row, the number of cells with digits and no letters."""
        return self.count(lambda cell: cell.str.contains(_NUMBER))


def _tidy(frame: pl.DataFrame, lines: Sequence[int] | Rows) -> tuple[pl.DataFrame, Rows]:
    if not frame.width:
        return frame, np.zeros(0, int)
    frame = frame.select(pl.all().fill_null("").str.strip_chars(_BLANKS))
    filled = frame.select(pl.any_horizontal(pl.all() != "")).to_series()
    return frame.filter(filled).rechunk(), np.asarray(lines)[filled.to_numpy()]


def _frame(name: str, numbered: Iterable[tuple[int, Sequence[str]]]) -> tuple[pl.DataFrame, Rows]:
    parts, lines, width = [], [], 1
    filled = (pair for pair in numbered if any(pair[1]))
    while chunk := list(islice(filled, max(_CELLS_AT_A_TIME // width, 100))):
        lines += [line for line, _ in chunk]
        rows = [row for _, row in chunk]
        width = max(width, *map(len, rows))
        limits.check_cells(name, len(lines), width)
        columns = [*enumerate(zip_longest(*rows, fillvalue=""))]
        while not any(columns[-1][1]):
            columns.pop()
        parts.append(pl.DataFrame([pl.Series(str(i), cells, pl.String) for i, cells in columns]))
    return _tidy(pl.concat(parts, how="diagonal") if parts else pl.DataFrame(), lines)


def _plain_frame(name: str, text: str, delimiter: str) -> tuple[pl.DataFrame, Rows]:
    """Text without quotes can be split all at once."""
    limits.check_cells(name, text.count("\n"), 1)
    lines = pl.Series([text]).str.split("\n").explode().str.strip_chars_end(delimiter + " ")
    numbers = (lines != "").arg_true()
    if numbers.is_empty():
        return pl.DataFrame(), np.zeros(0, int)
    lines = lines.gather(numbers)
    width = int(lines.str.count_matches(delimiter, literal=True).to_numpy().max()) + 1
    limits.check_cells(name, len(lines), width)
    frame = lines.str.splitn(delimiter, width).struct.unnest()
    return _tidy(frame, numbers.to_numpy().astype(int) + 1)


def _text_cells(name: str, text: str) -> Cells:
    delimiter, rows = split_text(name, text)
    is_plain = delimiter != " " and '"' not in text and text[:4].lower() != "sep="
    frame, lines = _plain_frame(name, text, delimiter) if is_plain else _frame(name, rows)
    return Cells(name, None, frame, lines, delimiter, not text.endswith("\n"))


def frame_cells(name: str, table: pl.DataFrame) -> Cells:
    """The column names as row 0, then the rows."""
    texts, style = frame_texts(name, table)
    frame = pl.concat([pl.DataFrame([pl.Series(title, [title]) for title in texts.columns]), texts])
    frame.columns = [str(column) for column in range(frame.width)]
    return Cells(name, None, *_tidy(frame, np.arange(frame.height)), stored=style.stored)


def grid_cells(grid: Grid) -> Cells:
    frame, lines = _frame(grid.name, zip(grid.row_numbers, grid.rows, strict=True))
    return Cells(grid.name, grid.sheet, frame, lines, grid.delimiter, grid.ends_mid_line)


def _workbook_cells(name: str, content: bytes) -> list[Cells]:
    percentages = shows_percentages(name, content)
    return [
        Cells(
            name,
            sheet.name,
            *_frame(name, enumerate(sheet.rows, sheet.first_row)),
            first_column=sheet.first_column,
            stored=sheet.style.stored,
            shows_percentages=percentages,
        )
        for sheet in workbook_sheets(name, content)
    ]


def _unpasted(cells: Cells) -> Cells:
    """A spreadsheet that does not know a file's separator puts each line into one cell."""
    if cells.frame.width != 1 or not cells.frame.to_series().str.contains("[,;\t|]").any():
        return cells
    lines = np.full(cells.lines[-1] + 1, "", object)
    lines[cells.lines] = cells.frame.to_series().to_numpy()
    return _text_cells(cells.name, "\n".join(lines[1:]) + "\n")


Source = str | Path | pl.DataFrame | Cells | list[Cells]


def open_cells(source: Source) -> list[Cells]:
    """The sheets that hold anything: at least one, or an InputError."""
    if isinstance(source, Cells | list):
        return source if isinstance(source, list) else [source]
    if isinstance(source, pl.DataFrame):
        return [frame_cells("The table", source)]
    path = Path(source)
    name = path.name
    try:
        content = limits.read_within(path, limits.MAX_RECORD_BYTES)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give a CSV, Excel or Parquet file."
        ) from None
    if content.startswith(PARQUET_MARK):
        sheets = [frame_cells(name, parquet_frame(name, content))]
    elif is_binary_table(content):
        sheets = _workbook_cells(name, content)
    else:
        sheets = [_text_cells(name, decode_text(name, content))]
    if not (filled := [cells for cells in sheets if cells.frame.height]):
        raise InputError(f"{name}: the file is empty. Save or download it again.")
    return [_unpasted(filled[0])] if len(filled) == 1 else filled
