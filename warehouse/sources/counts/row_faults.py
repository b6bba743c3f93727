"""Why a row has no place in the table, and what would give it one."""

import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from ....models.findings import Finding
from ..grid import Grid
from ..number_style import NUMBER
from ..relabelling import Relabelled
from ..vocabulary import labels
from ..vocabulary.ages import parse_ages
from .layout import TableLayout
from .suggestions import UNSURE, likely_ages, likely_sexes

_MOST_LABELS = 30
_SPREADSHEET_DATE = re.compile(r"\d+-[a-z]{3}\w*|[a-z]{3}-\d+|\d{4}-\d\d-\d\d.*", re.I)


def _why_not(axis: str, cell: str) -> str:
    if axis == "year" and re.fullmatch(r"\d{4}[+-]", cell):
        return "marks a change of territory, so this is a population file and holds no exposures"
    if axis == "year" and re.fullmatch(r"\d+ ?[-–/] ?\d+", cell):
        return "is a group of years, and Farr needs single years (1x1)"
    if axis == "age" and re.fullmatch(r"\d+ ?[-–] ?\d+", cell):
        return "is a group of ages, in a file whose name or title says single ones (1x1)"
    if axis == "age" and _SPREADSHEET_DATE.fullmatch(cell):
        return "is an age group that a spreadsheet took for a date. Use the file as downloaded"
    if axis == "sex":
        return "is not a sex"
    return f"is not a valid {axis}"


def _advice(
    table: Relabelled, layout: TableLayout, axis: str, rows: Sequence[Sequence[str]]
) -> str:
    column, advice = layout.axes[axis], table.declared.advice
    counted = [row for row in rows if any(NUMBER.fullmatch(row[c]) for c in layout.values)]
    texts = list(dict.fromkeys(row[column] for row in counted if row[column]))
    if axis == "sex" and "age" in layout.axes:
        counts: dict[str, list[tuple[int, str]]] = {text: [] for text in texts[:_MOST_LABELS]}
        for row in (row for row in counted if row[column] in counts):
            age = (parse_ages(row[layout.axes["age"]]) or (0,))[0]
            counts[row[column]].append((max(age, 0), row[min(layout.values)]))
        guesses = {t: sex for t, sex in likely_sexes(counts).items() if not labels.parse_sex(t)}
        return advice("Check this guess from the ages, and declare it", sexes=guesses)
    if axis == "sex":
        return advice(sexes={t: UNSURE for t in texts[:_MOST_LABELS] if not labels.parse_sex(t)})
    if axis == "age":
        unknown = [text for text in texts if not parse_ages(text)][:_MOST_LABELS]
        guesses = {text: likely_ages(text) for text in unknown}
        return advice("Check what the labels mean, and declare it", ages=guesses) if unknown else ""
    return ""


def row_fault(
    table: Relabelled, layout: TableLayout, row: int, keys: dict[str, Any]
) -> Finding | None:
    """Why a row cannot be placed, or None for a footnote, a sum or a repeated header."""
    grid = table.grid
    cells = grid.rows[row]
    bad = [axis for axis in layout.axes if keys.get(axis) is None]
    blank = [axis for axis in bad if not cells[layout.axes[axis]]]
    is_sum = ("year" in layout.axes and labels.is_total(cells[layout.axes["year"]])) or (
        bool(blank) and labels.is_total(cells[0])
    )
    has_numbers = any(NUMBER.fullmatch(cells[column]) for column in layout.values)
    is_last = row == len(grid.rows) - 1
    is_cut = is_last and not cells[max(layout.values)] and bool(grid.delimiter)
    own_keys = [
        a for a in ("year", "age") if a in layout.axes and a not in bad and cells[layout.axes[a]]
    ]
    is_note = not has_numbers and not (own_keys and (is_cut or not blank))
    if is_sum or is_note or cells == grid.rows[layout.header]:
        return None
    where: dict[str, Any] = {"year": keys.get("year"), "age": keys.get("age")}
    if is_cut:
        message = "the file is cut off in the middle of a row. Copy or download it again."
        return Finding("cut_off_file", "error", f"{grid.place(row)}: {message}", **where)
    if bad:
        cell = cells[layout.axes[bad[0]]]
        message = f"{cell[:40]!r} {_why_not(bad[0], cell)}."
        if bad[0] in ("age", "sex") and not layout.title:
            message += _advice(table, layout, bad[0], grid.rows[layout.header + 1 :][:20_000])
        elif cell and not layout.title:
            lead = "Declare what it stands for, or `ignore`,"
            key = "years" if bad[0] == "year" else "labels"
            message += table.declared.advice(lead, **{key: {cell: UNSURE}})
    else:
        message = "the row does not have as many cells as the header."
    return Finding("unreadable_row", "error", f"{grid.place(row)}: {message}", **where)


def misshapen(grid: Grid, layout: TableLayout, columns: list[pl.Series]) -> pl.Series:
    """Rows whose cells may have slipped into the wrong columns."""
    wrong = pl.repeat(False, len(columns[0]), eager=True)
    if grid.delimiter is not None:
        for extra in columns[max(grid.width(layout.header), max(layout.values) + 1) :]:
            wrong |= extra != ""
    last_is_blank = columns[max(layout.values)] == ""
    if grid.delimiter == " ":
        return wrong | last_is_blank
    if grid.ends_mid_line and last_is_blank[-1]:
        wrong[len(wrong) - 1] = True
    return wrong
