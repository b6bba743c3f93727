"""One file as sheets of counts, be it HMD's own text or an office's table."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ....models.errors import InputError
from ..archive import unpacked
from ..declarations import Layouts, declared_for
from ..decoding import decode_text, is_web_page
from ..grid import Grid, blank_separated_grid, is_binary_table, read_grids
from ..receipts import Line
from ..relabelling import relabel
from .builders import eurostat_grid, json_stat_grid, px_grid, with_r_corner, without_footnotes
from .cells import Sheet, read_cells
from .layout import NotCountsError, find_layout

_BLANK_SEPARATED_HEADER = re.compile(r"^ *(popname +)?year +age +\w", re.I | re.M)


def _grids(name: str, content: bytes) -> list[Grid]:
    content = unpacked(name, content)
    if is_binary_table(content):
        return [_split_pasted_lines(grid) for grid in read_grids(name, content)]
    text = decode_text(name, content)
    if is_web_page(text):
        raise InputError(
            f"{name}, line 1: this is a web page, not an HMD table. The download probably met "
            "the login form; check HMD_USERNAME and HMD_PASSWORD, and download the file again."
        )
    if _BLANK_SEPARATED_HEADER.search(text[:4096]):
        return [blank_separated_grid(name, text)]
    if grid := eurostat_grid(name, text) or json_stat_grid(name, text) or px_grid(name, text):
        return [grid]
    if table := without_footnotes(text):
        content = table.encode()
    return [with_r_corner(_split_pasted_lines(grid)) for grid in read_grids(name, content)]


def _split_pasted_lines(grid: Grid) -> Grid:
    """A spreadsheet that opens an HMD file may keep each whole line in its first column."""
    if not any(_BLANK_SEPARATED_HEADER.match(row[0]) for row in grid.rows[:20]):
        return grid
    text = "".join(" ".join(" ".join(row).split()) + "\n" for row in grid.rows)
    return replace(
        blank_separated_grid(grid.name, text), sheet=grid.sheet, row_numbers=grid.row_numbers
    )


@contextmanager
def _without_collection() -> Iterator[None]:
    """A grid's many rows hold no cycles, and would set off Python's collector again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def read_sheets(name: str, content: bytes, layouts: Layouts | None = None) -> list[Sheet]:
    """The sheets that hold counts. Others, such as notes, are named in the first one's receipt."""
    sheets, refusals, passed_over = [], [], []
    for grid in _grids(name, content):
        declared = declared_for(name, layouts or {}, grid.sheet)
        try:
            if declared.layout.holds == "nothing":
                raise NotCountsError(f"{grid.place()}: no header is sought, as declared.")
            table = relabel(grid, declared)
            layout = find_layout(table)
        except NotCountsError as refusal:
            refusals.append(refusal)
            cause = str(refusal).removeprefix(grid.place()).partition(": ")[2].partition(". ")[0]
            passed_over.append(Line(grid.place(), "sheet", None, f"not read: {cause}"))
            continue
        sheets.append(read_cells(table, layout))
    if not sheets:
        # A sheet that has a header says more than one of notes.
        raise min(
            refusals, key=lambda found: ("[layouts" not in str(found), "no header" in str(found))
        )
    return [replace(sheets[0], lines=(*sheets[0].lines, *passed_over)), *sheets[1:]]
