"""Sort the rows under a header into records, notes and what may be totals."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..grid import TOO_MANY_CELLS
from .cells import Cells, Mask, Rows
from .fields import MONEY_KINDS, NUMERIC_KINDS, Required
from .findings import Findings
from .layout import RecordLayout, is_harmless
from .mapping import IGNORE, flag
from .words import SEXES

ASIDE = re.compile(
    r"[*†#(¹²]|(sources?|notes?|nb|n\.b|page|run|printed|prepared|produced|generated|created|extract(ed)?"
    r"|checked|end of|report|date|as at|quelle|stand|key|all (amounts|figures|pensions))\b",
    re.I,
)
"""How a footnote, or a line such as `Page 2`, begins."""

_SUM = (
    r"(grand|sub)?[ -]?totals?|totaal|totale?|totalt|sum|summe|zwischensumme|(ins)?gesamt|i alt"
    r"|averages?|avg|mean|count|(carried|brought) (forward|fwd)|[bc]/f"
)
_TOTAL = rf"(?i)(^|\W)({_SUM})(\W|$)|^(all|overall|number of|no\.? of)\b"
_FIGURE = r"^[^\pL]*(\pL{0,4}\.? ?)?[^\pL]*[0-9]([^\pL]*\pL{0,9}){0,3}[^\pL]*$"
_MONEY_TITLE = re.compile(r"pension|amount|salary|sum|gmp|avc|tax|net|gross|[£€$]", re.I)
_GROUP = r"(?i)^((fe)?males?|(wo)?men|pensioners|deferreds|.*\bsection\b.*)$"
_RULE = r"^[-=_+ ]*$"
_LOST_RECORD = re.compile(r"(^|[;,|\t ])(m|f|male|female)([;,|\t ]+[£€$]?[0-9][0-9./-]*){2}", re.I)


@dataclass(frozen=True, eq=False)
class Sorted:
    """Masks over a layout's rows."""

    note: Mask
    rule: Mask
    labelled: Mask
    """It has a word such as `Total`."""
    complete: Mask
    """It has what looks like a value for each required group."""
    bare: Mask
    """Of the required groups it has nothing but money."""
    anonymous: Mask
    """It lacks the id or the name that most rows have."""
    numbered: Mask
    """Its id has a digit."""


def _matches(cells: Cells, column: int, rows: Rows, pattern: str) -> Mask:
    return cells.column(column, rows).str.contains(pattern).to_numpy()


def _plausible(cells: Cells, layout: RecordLayout, names: set[str], rows: Rows) -> Mask:
    found = np.zeros(len(rows), bool)
    for column in layout.columns:
        if column.field.name not in names:
            continue
        texts = cells.column(column.index, rows)
        if column.field.kind == "sex":
            spelt = texts.str.to_lowercase().str.strip_chars_end(".")
            found |= (spelt.is_in(list(SEXES)) | spelt.str.contains("^[0-9]$")).to_numpy()
        elif column.field.kind in (*NUMERIC_KINDS, "date"):
            is_date = texts.str.contains(r"[0-9]{4}") & (column.field.kind == "date")
            found |= (texts.str.contains(_FIGURE) | is_date).to_numpy()
    return found


def _identity(cells: Cells, layout: RecordLayout) -> tuple[Mask, Mask]:
    rows, titles = layout.rows, layout.header.titles
    ids = [column.index for column in layout.columns if column.field.kind == "id"]
    names = [index for index, title in enumerate(titles) if "name" in title.lower()][:3]
    numbered, named = np.zeros((2, len(rows)), bool)
    for index in ids:
        numbered |= _matches(cells, index, rows, r"^\S*[0-9]\S*$")
    for index in ids + names:
        named |= _matches(cells, index, rows, ".") & ~_matches(cells, index, rows, _GROUP)
    usual = [mask.sum() >= max(1, 0.4 * len(rows)) for mask in (named, numbered)]
    return numbered, (~named & usual[0]) | (~numbered & usual[1])


def sort_rows(cells: Cells, layout: RecordLayout, required: Required, labelled: Mask) -> Sorted:
    rows = layout.rows
    money = {c.field.name for c in layout.columns if c.field.kind in MONEY_KINDS}
    groups = [set(group) for group in required]
    judged = {
        c.field.name for c in layout.columns if c.field.kind in (*NUMERIC_KINDS, "sex", "date")
    }
    evidence = [_plausible(cells, layout, group, rows) for group in groups if group & judged]
    other = [_plausible(cells, layout, group - money, rows) for group in groups]
    count = np.sum(evidence, axis=0) if evidence else np.zeros(len(rows))
    complete = count == len(evidence)
    numbered, anonymous = _identity(cells, layout)
    note, rule = np.zeros((2, len(rows)), bool)
    doubtful = np.flatnonzero(~complete)
    any_value = _plausible(cells, layout, judged, rows[doubtful])
    for position, has_value, texts in zip(
        doubtful, any_value, cells.frame[rows[doubtful]].iter_rows(), strict=True
    ):
        filled = [text for text in texts if text]
        if all(re.match(_RULE, text) for text in filled):
            rule[position] = True
        elif count[position] <= 1 and (filled[0].endswith(":") or ASIDE.match(filled[0])):
            note[position] = not (numbered[position] and has_value)
        elif len(filled) == 1 and re.search(r"[^\W\d]{2}", filled[0]):
            is_figure = has_value and (cells.numbers[rows[position]] or filled[0][0].isdigit())
            lost = _LOST_RECORD.search(filled[0][:1000])
            note[position] = not (numbered[position] or lost or (is_figure and len(filled[0]) < 20))
        else:
            note[position] = not (has_value or numbered[position] or cells.numbers[rows[position]])
    labelled = labelled[rows] & ~rule & ~(note & (cells.filled[rows] == 1))
    bare = ~np.any(other, axis=0) if other else np.zeros(len(rows), bool)
    return Sorted(note & ~labelled, rule, labelled, complete, bare, anonymous, numbered)


def labelled_rows(cells: Cells) -> Mask:
    """Rows with a short cell that has a word such as `Total`."""
    return cells.count(lambda cell: cell.str.contains(_TOTAL) & (cell.str.len_chars() <= 60)) > 0


def check_strays(findings: Findings, rows: Rows) -> None:
    """Rows above the first header are titles, and must not be records."""
    cells = findings.cells
    if not len(rows):
        return
    sexes = cells.frame[rows].select(
        pl.any_horizontal(pl.all().str.to_lowercase().is_in(list(SEXES)))
    )
    numbers = cells.numbers[rows]
    figures = sexes.to_series().to_numpy() | (numbers == cells.filled[rows]) | (numbers > 2)
    findings.refuse(
        rows[(numbers >= 2) & figures],
        "holds figures, but stands above the first header that was recognised",
        "Give these rows a header like that of the others, or remove them.",
    )


def check_unknown_headers(
    findings: Findings, layout: RecordLayout, notes: Rows, records: Rows
) -> None:
    """Rows under a header that is not understood may have other columns, in other units."""
    cells = findings.cells
    notes = notes[notes < records[-1]] if len(records) else notes[:0]
    wide = notes[cells.filled[notes] >= max(2, min(3, len(layout.columns)))]
    findings.refuse(
        np.array([row for row in wide[:1000] if not ASIDE.match(cells.text(row))], int),
        "has no figures where the rows above have them, and is not a header that is understood",
        "If it is a header, give it the titles of the first, or map them with --column.",
    )


def _check_spills(findings: Findings, layout: RecordLayout, rows: Rows) -> None:
    """In `12,000` without quotes the comma moves `000` into the next column."""
    cells, titles = findings.cells, layout.header.titles
    fields = {column.index: column for column in layout.columns}
    for column in layout.columns:
        after = column.index + 1
        if (
            column.field.kind not in NUMERIC_KINDS
            or after >= layout.width
            or after in layout.ignored
        ):
            continue
        neighbour = fields.get(after)
        is_money = column.field.kind in MONEY_KINDS
        is_remark = neighbour is None and (not titles[after] or is_harmless(titles[after]))
        is_remark &= not re.search("phone|index|unnamed|number|no$", titles[after].lower())
        if not (is_money or is_remark) or (neighbour and neighbour.by_hand):
            continue
        start = _matches(cells, column.index, rows, r"^[^0-9]{0,4}[1-9][0-9]{0,2}$")
        group = _matches(cells, after, rows, r"^[0-9]{3}(\.[0-9]+)?$") & is_money
        spilt = start & group
        like_percent = _matches(cells, after, rows, r"^([5-9]|1[0-9])[0-9](\.[0-9]+)?$").all()
        is_own = (
            (neighbour.field.kind in MONEY_KINDS or like_percent)
            if neighbour
            else _MONEY_TITLE.search(titles[after])
        )
        if is_own or (not is_remark and (group & ~start).any()):
            spilt &= _matches(cells, after, rows, "^0") & bool(neighbour or is_own)
        if is_remark:
            whole = _matches(cells, column.index, rows, "[0-9]$")
            spilt |= whole & _matches(cells, after, rows, r"^[0-9]{1,2}$") & bool(titles[after])
        name = titles[after] or f"#{cells.first_column + after}"
        keep = flag(neighbour.field.name if neighbour else IGNORE, name)
        findings.refuse(
            rows[spilt],
            f"{column.title.text[:40]} seems to run on into the column {name[:40]!r}, as a number "
            "does that has a comma and no quotes",
            f"Save the numbers without commas. If the two columns are right, set {keep}.",
        )


def check_shape(findings: Findings, layout: RecordLayout, rows: Rows) -> None:
    """No record has cells beyond the header, runs into the next column or is cut off."""
    cells, width = findings.cells, layout.width
    if not len(rows):
        return
    if width < cells.frame.width and layout.header.stop:
        beyond = cells.frame[rows, width:].select(pl.any_horizontal(pl.all() != "")).to_series()
        if cells.delimiter:
            findings.refuse(rows[beyond.to_numpy()], TOO_MANY_CELLS)
        else:
            findings.note(rows[beyond.to_numpy()], "cells beyond the header were not used")
    if cells.delimiter == ",":
        _check_spills(findings, layout, rows)
    if cells.ends_mid_line and len(rows) > 5 and rows[-1] == len(cells.lines) - 1:
        blank = ~_matches(cells, width - 1, rows, ".")
        if blank[-1] and not blank[:-1].any():
            findings.refuse(rows[-1:], "ends early; the file may be cut off")
