"""An Excel workbook for each set: a sheet for each table, with ages down and years across."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection
from xlsxwriter import Workbook

from .drafts import drafted
from .labels import STATISTICS, data_credit
from .selection import ExportedSet
from .tables import NOTES, Grid, read_grids

# Text is never taken for a formula, a link or a number.
OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
TITLE = {"bold": True, "font_size": 13}
HEADING = {"bold": True, "bg_color": "#E8EDF1", "bottom": 1}
_HEADING_ROW = 5
_LONGEST_SHEET_NAME = 31


def _sheet_names(grids: Sequence[Grid]) -> list[str]:
    return [
        grid.label
        if len(grid.label) <= _LONGEST_SHEET_NAME
        else f"{grid.measure.name} {grid.sex} {grid.basis} ({number})"
        for number, grid in enumerate(grids, 1)
    ]


def _about_sheet(book: Workbook, chosen: ExportedSet, contents: dict[str, str]) -> None:
    sheet = book.add_worksheet("About")
    sheet.set_column(0, 0, 30, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
    sheet.write_string(0, 0, chosen.title, book.add_format(TITLE))
    facts = chosen.about | NOTES
    for row, (name, text) in enumerate(facts.items(), 2):
        sheet.write_string(row, 0, name)
        sheet.write_string(row, 1, text)
    for row, (name, title) in enumerate(contents.items(), len(facts) + 3):
        sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        sheet.write_string(row, 1, title)


def _grid_sheet(
    book: Workbook, name: str, chosen: ExportedSet, grid: Grid, statistics: Sequence[str]
) -> None:
    sheet, ages, years = book.add_worksheet(name), grid.axis("age"), grid.axis("year")
    decimals = grid.measure.decimals
    sheet.set_column(0, 0, 12)
    number = book.add_format({"num_format": "0." + "0" * min(decimals - 1, 6)})
    sheet.set_column(2, 1 + len(years), 10, number)
    sheet.write_string(0, 0, grid.title, book.add_format(TITLE))
    sheet.write_string(1, 0, f"{chosen.title}; set {chosen.set_id}, {chosen.paths} paths")
    sheet.write_string(2, 0, grid.measure.definition)
    sheet.write_string(3, 0, data_credit(chosen.synthetic))
    sheet.write_row(_HEADING_ROW, 0, ["statistic", "age", *years], book.add_format(HEADING))
    row = _HEADING_ROW
    for statistic in statistics:
        for age, values in zip(ages, grid.values(statistic).round(decimals).tolist(), strict=True):
            row += 1
            sheet.write_string(row, 0, STATISTICS[statistic])
            sheet.write_number(row, 1, age)
            for column, value in enumerate(values, 2):
                sheet.write_number(row, column, value)
    sheet.freeze_panes(_HEADING_ROW + 1, 2)
    sheet.autofilter(_HEADING_ROW, 0, row, 1)


def write_workbook(
    connection: DuckDBPyConnection, chosen: ExportedSet, stem: Path, statistics: Sequence[str]
) -> Iterator[Path]:
    grids = list(read_grids(connection, chosen))
    sheets = dict(zip(_sheet_names(grids), grids, strict=True))
    with drafted(path := Path(f"{stem}.xlsx")) as draft:
        content = io.BytesIO()
        with Workbook(content, OPTIONS) as book:
            _about_sheet(book, chosen, {name: grid.title for name, grid in sheets.items()})
            for name, grid in sheets.items():
                _grid_sheet(book, name, chosen, grid, statistics)
        draft.write_bytes(content.getvalue())
    yield path
