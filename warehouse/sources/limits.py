"""Limits on input, set well above real use, so that a wrong or hostile file is refused quickly."""

import math
from pathlib import Path

from ...models.errors import InputError

MB = 1_000_000
MAX_FILE_BYTES = 500 * MB
"""One file, after unzipping. A population's deaths take 2 MB; all of HMD's, pooled, 50 MB."""
MAX_ARCHIVE_BYTES = 2_000 * MB
"""One zip. HMD's full zip is about 160 MB."""
MAX_UNZIPPED_BYTES = 10_000 * MB
"""Everything in one zip."""
MAX_EXPANSION = 200
"""Unzipped size over zipped size. HMD's tables expand less than tenfold."""
EXPANSION_FREE_BYTES = 20 * MB
"""Content this small may expand by any factor."""
MAX_FILES = 100_000
MAX_POPULATIONS = 2_000
MAX_CELLS = 30_000_000
"""Rows times columns of one sheet or table."""
MAX_SHEET_CELLS = 12_000_000
"""Rows times columns of a workbook's sheets, whose reader holds blank cells too."""
MAX_SPARSE_CELLS, LEAST_FILLED = 1_000_000, 0.01
"""Of a sheet with more cells than the first, at least this share must be filled."""
MAX_COLUMNS = 16_384
"""As many as Excel has."""
MAX_LINE = 1_000_000
"""Characters in one line of text."""
MAX_RECORD_BYTES = 250 * MB
"""A file of members or records, or a curve. A million members take about 60 MB."""
MAX_HEADERS = 100_000
"""In one file of records, counting those repeated on each page."""
MAX_LAYOUTS = 100
"""Different headers in one file of records."""
MAX_NOTES = 5_000
"""Different titles, headings and notes in one file of records."""
MAX_SETTINGS_BYTES = 1 * MB
FIRST_YEAR, LAST_YEAR = 1500, 2200
OLDEST_AGE = 130


def check_size(name: str, size: int, limit: int, what: str = "a file") -> None:
    if size > limit:
        raise InputError(
            f"{name}: {math.ceil(size / MB):,} MB is over the limit of {limit / MB:,.0f} MB for "
            f"{what}. Check that it is the right file, or split it."
        )


def read_within(path: Path, limit: int, what: str = "a file") -> bytes:
    """No more than the limit is read, even from a pipe or a device, whose size is not known."""
    check_size(path.name, path.stat().st_size, limit, what)
    with path.open("rb") as file:
        content = file.read(limit + 1)
    check_size(path.name, len(content), limit, what)
    return content


def check_lines(name: str, text: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE:
        if (end := text.rfind("\n", start, start + MAX_LINE + 1)) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line}: is longer than the limit of {MAX_LINE:,} characters. The "
                "file may have lost its line ends; save it again with one row on each line."
            )
        start = end + 1


def check_cells(name: str, rows: int, columns: int, limit: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name}: {columns:,} columns is over the limit of {MAX_COLUMNS:,}. If the file has "
            "lost its line ends, save it again with one row on each line."
        )
    if rows * columns > limit:
        raise InputError(
            f"{name}: {rows:,} rows by {columns:,} columns is over the limit of {limit:,} "
            "cells. Remove the rows and columns that are not needed."
        )


def check_populations(name: str, count: int) -> None:
    if count > MAX_POPULATIONS:
        raise InputError(
            f"{name}: names more than the limit of {MAX_POPULATIONS:,} populations. Check that it "
            "is the right release, or split it."
        )
