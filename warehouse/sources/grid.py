"""Any table file as sheets of text cells, recognised by its content and not its name."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress, count, islice

from ...models.errors import InputError
from . import limits
from .archive import unpacked
from .decoding import decode_text, is_web_page
from .number_style import NumberStyle, detect_style
from .sheets import PARQUET_MARK, SheetText, parquet_sheet, workbook_sheets

TOO_MANY_CELLS = (
    "has more cells than the header; give each column a title, and put quotes round a cell that "
    "holds a separator"
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=([\t;|,])"?\n', re.I)
_ROWS_TO_SNIFF = 200
_SHARED_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Grid:
    """One sheet. Cells are trimmed, blank rows are left out and all rows have the same length."""

    name: str
    sheet: str | None
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]
    """Each row's line or row in the file, from 1."""
    delimiter: str | None = None
    """None for workbooks and Parquet, and a space for columns set apart by blanks."""
    ends_mid_line: bool = False
    """Whether the text lacks a final line end, as that of a cut-off file does."""
    first_column: int = 1
    """The sheet's column at which the rows start."""
    known_style: NumberStyle | None = None

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """Where `rows[row]`, or one of its cells, is in the file, for the start of a message."""
        place = self.name if self.sheet is None else f"{self.name}, sheet {self.sheet!r}"
        if row is None:
            return place
        place += f", {'line' if self.delimiter else 'row'} {self.row_numbers[row]}"
        return place if column is None else f"{place}, column {self.first_column + column}"

    def width(self, row: int) -> int:
        """The number of cells up to the row's last filled one."""
        return max(column for column, cell in enumerate(self.rows[row]) if cell) + 1

    def check_widths(self, header: int, rows: Iterable[int]) -> None:
        """In text, a separator inside a number, as in `23,5`, would leave 23 in its column."""
        width = self.width(header)
        for row in rows if self.delimiter else ():
            if any(self.rows[row][width:]):
                raise InputError(f"{self.place(row)}: {TOO_MANY_CELLS}.")

    @cached_property
    def style(self) -> NumberStyle:
        return self.known_style or detect_style(
            chain.from_iterable(self.rows), point_is_decimal=self.delimiter in (",", " ")
        )

    def number(self, row: int, column: int) -> float | None:
        """The cell's number, None if it is blank or marked missing, or else an InputError."""
        try:
            return self.style.parse(self.rows[row][column])
        except ValueError as error:
            raise InputError(f"{self.place(row, column)}: {error}.") from None


def is_binary_table(head: bytes) -> bool:
    return head.startswith((*_WORKBOOK_MARKS, PARQUET_MARK))


def _grid(
    name: str,
    sheet: str | None,
    numbered: Iterable[tuple[int, Sequence[str]]],
    delimiter: str | None = None,
    ends_mid_line: bool = False,
) -> Grid:
    numbers, rows, width = [], [], 0
    seen: dict[str, str] = {}  # a long table repeats its labels, which then share their memory
    for number, row in numbered:
        share = seen.setdefault if len(seen) < _SHARED_CELLS else seen.get
        cells = [share(cell, cell) for cell in map(str.strip, row)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            numbers.append(number)
            rows.append(tuple(cells))
            width = max(width, len(cells))
            limits.check_cells(name, len(rows), width)
    padded = tuple(row + ("",) * (width - len(row)) for row in rows)
    return Grid(name, sheet, padded, tuple(numbers), delimiter, ends_mid_line)


def _sheet_grid(name: str, sheet: SheetText) -> Grid:
    grid = _grid(name, sheet.name, enumerate(sheet.rows, sheet.first_row))
    return replace(grid, first_column=sheet.first_column, known_style=sheet.style)


def _sniff_delimiter(text: str) -> str:
    """The first that splits most lines alike. Commas come last, as they also mark decimals."""
    lines = (line for line in io.StringIO(text[:1_000_000]) if line.strip())
    sample = [re.sub(r'"[^"]*"', "", line) for line in islice(lines, _ROWS_TO_SNIFF)]
    used = {mark: [n for line in sample if (n := line.count(mark))] for mark in _DELIMITERS}
    agreeing = {mark: max(Counter(counts).values(), default=0) for mark, counts in used.items()}
    best = max(agreeing.values())
    if best == 0 or (len(sample) >= 20 and max(map(len, used.values())) < len(sample) / 10):
        return " "
    return next(mark for mark in _DELIMITERS if agreeing[mark] >= 0.9 * best)


def _split(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Blanks after a closing quote are harmless, but a quote left open would swallow rows.
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: cannot be split into cells ({error}). Look for a quotation "
            "mark that is not closed."
        ) from None


def blank_separated_grid(name: str, text: str) -> Grid:
    """Text whose columns are set apart by blanks, and which has no quoted cells."""
    limits.check_lines(name, text)
    lines = text.split("\n")
    rows = list(map(tuple, map(str.split, lines)))
    numbers = tuple(compress(count(1), rows))
    width = max(map(len, rows))
    limits.check_cells(name, len(numbers), width)
    blanks = {length: ("",) * (width - length) for length in set(map(len, rows))}
    padded = tuple([row + blanks[len(row)] for row in rows if row])
    return Grid(name, None, padded, numbers, " ", bool(rows[-1]))


def split_text(name: str, text: str) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator, and each row's line and cells."""
    if is_web_page(text):
        raise InputError(f"{name}: this is a web page, not a table. Download the file again.")
    limits.check_lines(name, text)
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _sniff_delimiter(text)
    return delimiter, _split(name, text, delimiter)


def _text_grid(name: str, text: str) -> Grid:
    delimiter, rows = split_text(name, text)
    return _grid(name, None, rows, delimiter, not text.endswith("\n"))


def read_grids(name: str, content: bytes) -> list[Grid]:
    """The sheets that hold anything: at least one, or an InputError. `name` is for messages."""
    limits.check_size(name, len(content), limits.MAX_FILE_BYTES)
    content = unpacked(name, content)
    if content.startswith(_WORKBOOK_MARKS):
        grids = [_sheet_grid(name, sheet) for sheet in workbook_sheets(name, content)]
    elif content.startswith(PARQUET_MARK):
        grids = [_sheet_grid(name, parquet_sheet(name, content))]
    else:
        grids = [_text_grid(name, decode_text(name, content))]
    if not (filled := [grid for grid in grids if grid.rows]):
        raise InputError(f"{name}: the file is empty. Save or download it again.")
    return filled
