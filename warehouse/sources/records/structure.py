"""Account for every row of a sheet: header, note, total or record."""

from collections import Counter
from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from ....models.errors import InputError
from .. import limits
from .cells import Cells, Mask, Rows
from .fields import MONEY_KINDS, Field
from .findings import Findings
from .headers import Header, HeaderSearch
from .layout import RecordLayout, read_layout
from .rows import Sorted, check_shape, check_strays, check_unknown_headers, labelled_rows, sort_rows
from .totals import Figures, find_totals
from .values import Conventions, parse_column

_STRICT_LABEL = r"(?i)^(grand |sub-? ?)?totals?\b|\b(sub-? ?)?totals?:?$"
_AVERAGE = r"(?i)^(averages?|avg|mean|count|number of|no\.? of)\b|\b(average|count)$"


@dataclass(frozen=True, eq=False)
class Structure:
    layouts: list[RecordLayout]
    """With their records as their rows."""
    notes: Rows
    records: Rows
    aside: Counter[str]


def read_layouts(
    search: HeaderSearch, headers: list[Header], keep: list[Field]
) -> tuple[list[RecordLayout], set[int]]:
    """One layout for each different header, and the mappings that found their column."""
    stops = [header.first for header in headers[1:]] + [len(search.cells.lines)]
    blocks: dict[object, tuple[Header, list[Rows]]] = {}
    alone: dict[object, object] = {}
    for header, stop in zip(headers, stops, strict=True):
        key = (header.titles, header.spans)
        # A later page may repeat only the lower row of a header of two.
        key = alone.get(header.titles, key) if header.stop - header.first == 1 else key
        alone.setdefault(search.cells.row(header.row), key)
        blocks.setdefault(key, (header, []))[1].append(np.arange(header.stop, stop))
    if len(blocks) > limits.MAX_LAYOUTS:
        raise InputError(
            f"{search.cells.place()}: has more than the limit of {limits.MAX_LAYOUTS} different "
            "headers. Save it as one table under one header."
        )
    found: set[int] = set()
    pairs = [(header, np.concatenate(rows)) for header, rows in blocks.values()]
    return [read_layout(search, header, rows, found, keep) for header, rows in pairs], found


def _figures(layouts: list[RecordLayout], body: Mask, file: Conventions) -> Figures:
    figures = Figures(*np.full((4, len(body)), np.nan))
    for layout in layouts:
        rows = layout.rows[body[layout.rows]]
        for kinds, target in (
            (MONEY_KINDS, figures.amount),
            (("years",), figures.age),
            (("number",), figures.heads),
            (("sex",), figures.sex),
        ):
            fitting = [column for column in layout.columns if column.field.kind in kinds]
            if target is not figures.amount:
                fitting = [c for c in fitting if c.field.name in ("age", "count", "sex")]
            if column := min(fitting, key=lambda c: c.field.name != "pension", default=None):
                units = {k: unit for k, unit in column.units.items() if k in ("codes", "decimal")}
                texts = file.cells.column(column.index, rows)
                values = parse_column(texts, column, units, file).values
                if target is figures.amount and values.null_count():  # sums hold in any one unit
                    units["decimal"] = file.other_mark or "."
                    values = values.fill_null(parse_column(texts, column, units, file).values)
                if column.field.kind == "sex":
                    values = (values == "male").cast(pl.Float64) + 1
                target[rows] = values.to_numpy()
    return figures


def _has(cells: Cells, rows: Mask, pattern: str, columns: int | None = None) -> Mask:
    found = np.zeros(len(rows), bool)
    if not rows.any():
        return found
    chosen = cells.frame[np.flatnonzero(rows), :columns]
    found[rows] = chosen.select(pl.any_horizontal(pl.all().str.contains(pattern))).to_series()
    return found


def read_structure(
    search: HeaderSearch,
    headers: list[Header],
    layouts: list[RecordLayout],
    findings: Findings,
    file: Conventions,
) -> Structure:
    cells, size = search.cells, len(search.cells.lines)
    marks = {mask.name: np.zeros(size, bool) for mask in fields(Sorted)}
    body, labelled = np.zeros(size, bool), labelled_rows(cells)
    for layout in layouts:
        sorted_rows = sort_rows(cells, layout, search.required, labelled)
        for name, mask in marks.items():
            mask[layout.rows] = getattr(sorted_rows, name)
        body[layout.rows] = True
    body &= ~marks["note"] & ~marks["rule"]
    marks["headed"] = _has(cells, marks["labelled"], _STRICT_LABEL, 2)
    averages = _has(cells, marks["labelled"], _AVERAGE, 2)
    totals = find_totals(findings, _figures(layouts, body, file), body, marks, averages)
    body &= ~totals
    records, notes = np.flatnonzero(body), np.flatnonzero(marks["note"])
    above = np.arange(headers[0].first)
    check_strays(findings, above)
    for layout in layouts:
        check_unknown_headers(findings, layout, layout.rows[marks["note"][layout.rows]], records)
        check_shape(findings, layout, layout.rows[body[layout.rows]])
    findings.note(np.flatnonzero(totals), "read as a total, and set aside")
    findings.note(notes, "read as a heading or a note, and set aside")
    aside = Counter(
        {
            "header": sum(header.stop - header.first for header in headers),
            "title, heading or note": len(above) + len(notes) + int(marks["rule"].sum()),
            "total": int(totals.sum()),
        }
    )
    kept = [replace(layout, rows=layout.rows[body[layout.rows]]) for layout in layouts]
    worded = np.flatnonzero(totals & (cells.numbers == 0))
    return Structure(kept, np.sort(np.concatenate([above, notes, worded])), records, aside)
