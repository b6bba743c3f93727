"""Workbooks and Parquet files as rows of text."""

import io
import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...models.errors import InputError
from . import limits
from .archive import open_zip, read_member
from .number_style import NumberStyle, style_of_typed_text


@dataclass(frozen=True)
class SheetText:
    name: str | None
    rows: list[tuple[str, ...]]
    style: NumberStyle
    first_row: int
    first_column: int = 1


PARQUET_MARK = b"PAR1"
_POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
_CELL_ADDRESS = re.compile(rb"""[<:]c\s[^>]*?\br=["']([A-Z]{1,3})([0-9]{1,9})["'][^>]*(?<!/)>""")
# Formats 9 and 10 are built in. A custom one counts unless its % is quoted or escaped.
_PERCENT_FORMAT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*[0#] ?%')


def _check_extent(name: str, content: bytes) -> None:
    """One stray far cell would make the workbook reader allocate the whole rectangle."""
    cells = filled = 0
    with open_zip(name, io.BytesIO(content)) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".xml"):
                continue
            rows, letters = 0, set()
            for address in _CELL_ADDRESS.finditer(read_member(name, archive, member)):
                rows = max(rows, int(address[2]))
                letters.add(address[1])
                filled += 1
            last = max(letters, key=lambda word: (len(word), word), default=b"")
            columns = sum((c - 64) * 26**i for i, c in enumerate(last[::-1]))
            cells += rows * columns
            if cells > max(limits.MAX_SPARSE_CELLS, filled / limits.LEAST_FILLED):
                raise InputError(
                    f"{name}: a sheet reaches to column {last.decode()} and row {rows:,} but is "
                    f"nearly empty, which is over the limit of {limits.MAX_SPARSE_CELLS:,} cells "
                    "for such a sheet. Delete the stray cells, or save the table as CSV."
                )
            limits.check_cells(name, rows, columns, limits.MAX_SHEET_CELLS)


def shows_percentages(name: str, content: bytes) -> bool:
    """Whether an .xlsx workbook has a cell format under which 0.03 appears as 3%."""
    if not content.startswith(b"PK"):
        return False
    with open_zip(name, io.BytesIO(content)) as archive:
        styles = (m for m in archive.infolist() if m.filename.endswith("styles.xml"))
        return any(_PERCENT_FORMAT.search(read_member(name, archive, m)) for m in styles)


def _cell_text(text: str | None, number: float | None) -> str:
    """The reader's text rounds numbers to nine decimals, so restore the digits that it drops."""
    if text is None:
        return ""
    if number is None or not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text) or float(text) == number:
        return text
    return repr(number)


def _sheet(book: Any, name: str) -> SheetText:
    # Read as booleans, stored numbers have a value and typed text has none.
    sheets = [
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
        for kind in ("string", "float", "boolean")
    ]
    columns, typed, stored = [], set(), set()
    for texts, numbers, truths in zip(*(sheet.to_polars() for sheet in sheets), strict=True):
        column = pl.Series(map(_cell_text, texts, numbers), dtype=pl.String)
        typed.update(column.filter(truths.is_null()).str.strip_chars())
        stored.update(column.filter(truths.is_not_null()))
        columns.append(column)
    margin = min((column.absolute_index for column in sheets[0].selected_columns), default=0)
    rows = list(zip(*columns, strict=True))
    return SheetText(name, rows, style_of_typed_text(typed, stored), 1, margin + 1)


def workbook_sheets(name: str, content: bytes) -> list[SheetText]:
    import fastexcel

    if content.startswith(b"PK"):
        _check_extent(name, content)
    try:
        book = fastexcel.read_excel(content)
        return [_sheet(book, sheet) for sheet in book.sheet_names]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        cause = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{name}: cannot be read as a workbook ({cause}). If it is damaged or has a "
            "password, save it again as a plain .xlsx or CSV file."
        ) from None


def parquet_frame(name: str, content: bytes) -> pl.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        about = file.metadata
        limits.check_cells(name, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_size(name, size, limits.MAX_FILE_BYTES)
        table = file.read(use_threads=False)
        table.validate(full=True)
        return pl.DataFrame(table)
    except (pa.ArrowException, *_POLARS_ERRORS, OSError, ValueError) as error:
        raise _not_flat(name, error) from None


def _not_flat(name: str, error: BaseException) -> InputError:
    cause = str(error).partition("\n")[0][:200]
    return InputError(f"{name}: cannot be read as a flat Parquet table ({cause}). Export it again.")


def frame_texts(name: str, frame: pl.DataFrame) -> tuple[pl.DataFrame, NumberStyle]:
    """A typed table as text, and the style of its numbers."""
    try:
        texts = frame.select(pl.all().cast(pl.String).fill_null(""))
    except _POLARS_ERRORS as error:
        raise _not_flat(name, error) from None
    typed, stored = set(), set()
    for column, kind in zip(texts, frame.dtypes, strict=True):
        figures = column.filter(column.str.contains("[0-9][.,]|[.,][0-9]")).unique()
        (stored if kind.is_numeric() else typed).update(figures.str.strip_chars())
    return texts, style_of_typed_text(typed, stored)


def parquet_sheet(name: str, content: bytes) -> SheetText:
    """The column names as row 0, then the rows."""
    texts, style = frame_texts(name, parquet_frame(name, content))
    return SheetText(None, [tuple(texts.columns), *texts.iter_rows()], style, 0)
