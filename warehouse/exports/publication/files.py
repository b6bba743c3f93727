"""Write a population's tables as one workbook, or as a CSV file each."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection
from xlsxwriter import Workbook

from ....models.errors import InputError
from ....models.published.settings import PublicationSettings
from ...store.artefact import check_name
from ..cells import safe_cell
from ..credits import OWN_WORK, data_credits
from ..drafts import drafted
from . import observed, projected
from .subject import Subject
from .suppression import FEWEST_PERSON_YEARS, WIDEST_INTERVAL
from .table import MARKS, NOT_AVAILABLE, WITHHELD, Table

_HEADING_ROW = 3
_NOTES = "Contents and notes"


def _notes(
    subject: Subject, tables: Sequence[Table], settings: PublicationSettings
) -> Iterator[tuple[str, str]]:
    yield from ((table.name, f"{table.title}. {table.note}") for table in tables)
    yield from MARKS.values()
    few = (
        f"it rests on fewer than {settings.suppress_below} deaths, a total would give away such a "
        "figure, or "
    )
    yield (
        WITHHELD,
        f"Withheld: {few * (settings.suppress_below > 0)}it is a life expectancy with at most "
        f"{FEWEST_PERSON_YEARS:,} person-years or an interval of over {WIDEST_INTERVAL} years.",
    )
    yield NOT_AVAILABLE, "Not available: the method gives no figure here, or too uncertain a one."
    yield "Rounding", "Each figure is rounded by itself, so sums may differ from their totals."
    weekly = any(
        "week" in table.rows.columns
        or ("provisional" in table.rows.columns and table.rows["provisional"].any())
        for table in tables
    )
    credits = data_credits(subject.connection, list(subject.names), settings.credits, weekly)
    yield from (("Source", line) for line in (*credits, OWN_WORK))


def _write_workbook(
    path: Path, title: str, tables: Sequence[Table], notes: Sequence[tuple[str, str]]
) -> None:
    content = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with Workbook(content, options) as book:
        large = book.add_format({"bold": True, "font_size": 13})
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        heading = {"bold": True, "bottom": 1, "text_wrap": True}
        left, right = (book.add_format(heading | {"align": side}) for side in ("left", "right"))
        label = book.add_format({"align": "left"})
        sheet = book.add_worksheet(_NOTES)
        sheet.set_column(0, 0, 28, wrapped)
        sheet.set_column(1, 1, 100, wrapped)
        sheet.write_string(0, 0, f"Mortality tables: {title}", large)
        for row, (name, text) in enumerate(notes, 2):
            if row - 2 < len(tables):
                sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            else:
                sheet.write_string(row, 0, name)
            sheet.write_string(row, 1, text)
        sheet.fit_to_pages(1, 0)
        for table in tables:
            sheet, cells = book.add_worksheet(table.name), table.cells()
            sheet.write_string(0, 0, f"{table.title}: {title}", large)
            sheet.write_string(1, 0, f"Methods, marks and sources are on the sheet “{_NOTES}”.")
            sheet.set_row(_HEADING_ROW, 48)
            decimals = [*(one.decimals for one in table.headings), None]
            for column, (text, places) in enumerate(zip(table.labels, decimals, strict=True)):
                if places is None:
                    width = max(len(str(row[column])) for row in cells)
                    sheet.set_column(column, column, min(max(width + 3, 10), 45), label)
                else:
                    form = {"num_format": f"#,##0.{'0' * places}".rstrip("."), "align": "right"}
                    sheet.set_column(column, column, 17, book.add_format(form))
                sheet.write_string(_HEADING_ROW, column, text, left if places is None else right)
            for row, values in enumerate(cells, _HEADING_ROW + 1):
                sheet.write_row(row, 0, values)
            sheet.freeze_panes(_HEADING_ROW + 1, 0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(_HEADING_ROW)
    with drafted(path) as draft:
        draft.write_bytes(content.getvalue())


def _write_csv(path: Path, rows: Sequence[Sequence[object]]) -> Path:
    # With a byte-order mark, Excel reads the names as UTF-8.
    with drafted(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def _as_text(table: Table) -> Iterator[list[object]]:
    decimals = [*(heading.decimals for heading in table.headings), None]
    for row in table.cells():
        yield [
            f"{value:.{places}f}" if isinstance(value, float) else safe_cell(value)
            for value, places in zip(row, decimals, strict=True)
        ]


def _workbook_name(code: str) -> str:
    return f"{check_name(code, 'file')}_publication.xlsx"


def write_publication(
    connection: DuckDBPyConnection,
    code: str,
    folder: Path,
    settings: PublicationSettings,
    *,
    format: str = "xlsx",
    years: Sequence[int] | None = None,
    since: int | None = None,
) -> list[Path]:
    """Write every table that the population and its parts have the inputs for; list the files."""
    if format not in ("xlsx", "csv"):
        raise InputError(f"Tables for publication are written as xlsx or csv, not as {format}.")
    subject = Subject.of(connection, code)
    tables = [
        *observed.life_tables(subject, settings, years, since),
        *observed.standardised(subject, settings),
        *observed.excess_deaths(subject, settings),
        *projected.projections(subject, settings),
    ]
    notes, path = list(_notes(subject, tables, settings)), Path(folder) / _workbook_name(code)
    title = subject.name + ", SYNTHETIC DATA" * subject.synthetic
    if format == "xlsx":
        _write_workbook(path, title, tables, notes)
        return [path]
    files = {table.name: [table.labels, *_as_text(table)] for table in tables}
    files["notes"] = [["Mortality tables", safe_cell(title)], *map(list, notes)]
    return [
        _write_csv(path.with_name(f"{code}_{name.lower().replace(' ', '_')}.csv"), rows)
        for name, rows in files.items()
    ]
