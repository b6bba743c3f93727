"""The auditor's workbook: a sheet for each table, with formulas from cash flows to liability."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from ....models.errors import InputError
from ...store.home import FARR_VERSION
from ..drafts import drafted
from ..labels import data_credit
from ..workbook import OPTIONS
from .annuity import write_annuity_sheet
from .checks import HEADER_ROW, Figure, Placed, reconciliations
from .results import SchemeResults
from .sheets import FLAT_DISCOUNT, SHEETS, sheet_of
from .styles import Styles

TOLERANCE = 1e-6
"""The share by which the two figures of a check may differ."""
_MOST_ROWS = 1_048_576 - HEADER_ROW - 1
_REFERENCE = re.compile(r"\[(\^?)(\w+)\]")
_WIDEST = 110


def _place(results: SchemeResults) -> dict[str, Placed]:
    """In the order of the work: data, assumptions, cash flows, results, and then the study."""
    order, placed, taken = list(SHEETS), {}, {"summary", "checks"}
    study = order.index("experience_study")
    for name in sorted(results.tables, key=lambda n: order.index(n) if n in order else study + 0.5):
        frame, title = results.tables[name], re.sub(r"[^\w ]", " ", sheet_of(name).name)[:27]
        if len(frame) > _MOST_ROWS:
            raise InputError(f"The table {name} has more rows than a sheet holds. Leave it out.")
        title += f" {len(taken)}" if title.casefold() in taken else ""
        taken.add(title.casefold())
        if len(frame):
            placed[name] = Placed(title, frame)
    return placed


def _formula(template: str, rows: list[dict[str, Any]], row: int) -> str | None:
    """None if a figure that it needs is missing."""
    columns, needed = list(rows[row]), _REFERENCE.findall(template)
    # The first and last rows of a running total are its opening and closing figures.
    if any(above for above, _ in needed) and row in (0, len(rows) - 1):
        return None
    if any(rows[row].get(name) is None for _, name in needed):
        return None

    def cell(found: re.Match[str]) -> str:
        return xl_rowcol_to_cell(HEADER_ROW + 1 + row - bool(found[1]), columns.index(found[2]))

    return "=" + _REFERENCE.sub(cell, template)


def _table_sheet(
    sheet: Any, styles: Styles, name: str, table: Placed, formulas: Mapping[str, str]
) -> None:
    sheet.write_string(0, 0, table.sheet, styles.title)
    sheet.write_string(1, 0, sheet_of(name).meaning)
    largest = {}
    for at, column in enumerate(table.frame):
        if numeric := column.dtype.is_numeric():
            largest[column.name] = column.abs().max() or 0
        shown = f"{largest[column.name]:,.2f}" if numeric else max(map(str, column[:200]), key=len)
        sheet.set_column(at, at, min(1.15 * max(len(shown), len(column.name), 8) + 3, _WIDEST))
        sheet.write_string(
            HEADER_ROW, at, column.name, styles.number_heading if numeric else styles.heading
        )
    rows = table.frame.to_dicts()
    for row, values in enumerate(rows):
        for at, (column, value) in enumerate(values.items()):
            place = (HEADER_ROW + 1 + row, at)
            if value is None or (column in largest and not math.isfinite(value)):
                continue
            if column not in largest:
                sheet.write_string(*place, str(value), styles.text)
            elif column in formulas and (formula := _formula(formulas[column], rows, row)):
                sheet.write_formula(
                    *place, formula, styles.number(largest[column], formula=True), value
                )
            else:
                sheet.write_number(*place, value, styles.number(largest[column]))
    sheet.freeze_panes(HEADER_ROW + 1, 0)


def _checks_sheet(sheet: Any, styles: Styles, placed: Mapping[str, Placed]) -> Figure:
    """Gives the number of checks that fail."""
    sheet.set_column(0, 0, 56)
    sheet.set_column(1, 4, 20)
    sheet.write_string(0, 0, "Checks", styles.title)
    sheet.write_string(
        1, 0, "Each is a live formula. Two figures agree if within one in a million."
    )
    sheet.write_string(HEADER_ROW, 0, "check", styles.heading)
    sheet.write_row(HEADER_ROW, 1, ["found", "should be", "difference"], styles.number_heading)
    sheet.write_string(HEADER_ROW, 4, "result", styles.heading)
    money, failures = styles.number(100.0, formula=True), 0
    for row, (what, found, wanted) in enumerate(reconciliations(placed), HEADER_ROW + 1):
        line, difference = row + 1, found.value - wanted.value
        agrees = abs(difference) <= TOLERANCE * abs(wanted.value)
        failures += not agrees
        sheet.write_string(row, 0, what)
        sheet.write_formula(row, 1, f"={found.formula}", money, found.value)
        sheet.write_formula(row, 2, f"={wanted.formula}", money, wanted.value)
        sheet.write_formula(row, 3, f"=B{line}-C{line}", money, difference)
        test = f'=IF(ABS(D{line})<={TOLERANCE:f}*ABS(C{line}),"agrees","DIFFERS")'
        sheet.write_formula(row, 4, test, styles.text, "agrees" if agrees else "DIFFERS")
    return Figure('COUNTIF(Checks!E:E,"DIFFERS")', failures)


def _summary_sheet(
    sheet: Any,
    styles: Styles,
    results: SchemeResults,
    placed: Mapping[str, Placed],
    failures: Figure,
) -> None:
    about, liability = results.row("basis"), placed["liability"]
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 20)
    sheet.set_column(2, 2, 90)
    sheet.write_string(
        0,
        0,
        f"{about.get('title') or results.name}: valuation at {about['valuation_date']}",
        styles.title,
    )
    money = f" Money is in {about['currency']}." if about.get("currency") else ""
    colours = f"Blue figures come from Farr {FARR_VERSION}. Black ones are formulas."
    sheet.write_string(1, 0, colours + money)
    figures = {
        "Liability (best estimate)": liability.cell("mean"),
        "Members": liability.cell("members"),
        "Pensions a year": liability.cell("pensions"),
        "Duration in years": placed["duration"].cell("mean"),
        "Checks that fail": failures,
    }
    row = HEADER_ROW
    for name, figure in figures.items():
        style = styles.number(
            figure.value if isinstance(figure.value, int) else 100.0, formula=True
        )
        sheet.write_string(row, 0, name)
        sheet.write_formula(row, 1, f"={figure.formula}", style, figure.value)
        row += 1
    contents = [("Checks", "The reconciliations between the sheets.")]
    contents += [(table.sheet, sheet_of(name).meaning) for name, table in placed.items()]
    notes = [("Warning", text) for text in results.warnings]
    notes += [("Note", text) for text in results.notices]
    notes += [("Credit", data_credit(about["synthetic"]))] if about.get("population") else []
    blocks = {
        "Sheets": contents,
        "Files read, with SHA-256": results.sources.items(),
        "Notes": notes,
    }
    for heading, lines in ((name, lines) for name, lines in blocks.items() if lines):
        sheet.write_row(row + 1, 0, [heading, "", ""], styles.heading)
        row += 2
        for name, text in lines:
            if lines is contents:
                sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            else:
                sheet.write_string(row, 0, name, styles.text)
            sheet.set_row(row, 15 * (1 + len(text) // 110))
            sheet.merge_range(row, 1, row, 2, "", styles.text)
            sheet.write_string(row, 1, text, styles.text)
            row += 1


def write_scheme_workbook(results: SchemeResults, path: str | Path) -> Path:
    """Write the workbook. Formulas are stored with their values, for readers that need them."""
    placed, content = _place(results), io.BytesIO()
    is_flat = isinstance(results.row("basis").get("interest"), float)
    with Workbook(content, OPTIONS) as book:
        styles = Styles(book)
        book.define_name("Best_estimate", "=" + placed["liability"].cell("mean").formula)
        if is_flat:
            book.define_name("Interest", "=" + placed["basis"].cell("interest").formula)
        summary, checks = book.add_worksheet("Summary"), book.add_worksheet("Checks")
        _summary_sheet(summary, styles, results, placed, _checks_sheet(checks, styles, placed))
        for name, table in placed.items():
            sheet = book.add_worksheet(table.sheet)
            if name == "annuity":
                rates, factors = placed["cohort_qx"], placed["factors"]
                write_annuity_sheet(sheet, styles, results.row(name), rates, factors)
            else:
                formulas = {**sheet_of(name).formulas, **(FLAT_DISCOUNT if is_flat else {})}
                _table_sheet(sheet, styles, name, table, formulas)
        for sheet in book.worksheets():
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    with drafted(Path(path)) as draft:
        draft.write_bytes(content.getvalue())
    return Path(path)
