"""Read a file of records by declared fields."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from ....models.errors import InputError
from .amounts import THOUSANDS, decimal_mark
from .cells import Cells, Source, open_cells
from .columns import ColumnReader, account_for_unused
from .dates import DateOrder, proven_orders
from .fields import MONEY_KINDS, Field, Required
from .findings import Findings
from .headers import Header, HeaderSearch
from .layout import RecordLayout, check_layouts
from .mapping import ColumnMap, Mapped, flag, read_mapping
from .notes import Note
from .result import Records
from .sections import find_sections
from .structure import read_layouts, read_structure
from .titles import Vocabulary
from .values import Conventions

_COVER_ROWS = 100
_SAMPLE = 2_000


class SeveralSheetsError(InputError):
    """More than one sheet looks like the table."""

    sheets: Sequence[str] = ()


def _choose_sheet(searches: list[HeaderSearch]) -> tuple[HeaderSearch, list[Header]]:
    name, required = searches[0].cells.name, searches[0].required

    def is_whole(search: HeaderSearch, headers: list[Header]) -> bool:
        columns = read_layouts(search, headers, [])[0][0].columns
        return all(any(c.field.name in group for c in columns) for group in required)

    found = [(search, headers) for search in searches if (headers := search.headers())]
    found = found or [(s, headers) for s in searches if (headers := s.headers(guess=True))][:1]
    if not found:
        needs = "; ".join(" or ".join(group[:2]) for group in required)
        raise InputError(
            f"{name}: no row names the columns. The file needs these: {needs}. Add a header, or "
            f"name each column by its title or number, as in {flag('FIELD', '#2')}."
        )
    if len(found) > 1:
        # A short sheet that lacks a field is a summary. A long one may be more records.
        found = [f for f in found if len(f[0].cells.lines) > 20 or is_whole(*f)] or found
    if len(found) > 1:
        sheets = ", ".join(repr(search.cells.sheet) for search, _ in found[:20])
        error = SeveralSheetsError(
            f"{name}: the sheets {sheets} all look like the table. Save one on its own, or choose "
            "it with --sheet if it holds records, or copy them one below the other."
        )
        error.sheets = [search.cells.sheet or "" for search, _ in found]
        raise error
    return found[0]


def _distinct(
    cells: Cells, layouts: list[RecordLayout], kinds: Sequence[str], pattern: str
) -> list[str]:
    """Some of the different cells of these kinds that match, from all over the file."""
    found = []
    for layout in layouts:
        for column in (column for column in layout.columns if column.field.kind in kinds):
            texts = cells.column(column.index, layout.rows)
            texts = texts.filter(texts.str.contains(pattern) & (texts.str.len_chars() <= 80))
            if "date" not in kinds:
                texts = texts.filter(~texts.str.contains(f"^{THOUSANDS}$"))
                texts = texts.filter(texts.str.replace_all("[0-9]", "9").is_first_distinct())
            found += texts.unique(maintain_order=True).head(50 * _SAMPLE).to_list()
    return found


def _date_order(cells: Cells, layouts: list[RecordLayout]) -> DateOrder | None:
    hints = (c.units.get("order") for layout in layouts for c in layout.columns)
    if hint := next((hint for hint in hints if hint in ("dmy", "mdy")), None):
        return "dmy" if hint == "dmy" else "mdy"
    proven = proven_orders(_distinct(cells, layouts, ("date",), r"(^|\s)[0-9]{1,2}\W+[0-9]{1,2}\W"))
    if len(proven) > 1:
        raise InputError(
            f"{cells.place()}: one date has the day first, but another has the month first. Write "
            "all dates one way, like 1960-03-31, or set --date-order to see which lines differ."
        )
    return next(iter(proven), None)


def _other_sheets(chosen: Cells, sheets: list[Cells]) -> list[Note]:
    """A sheet's name, or a cover sheet, may give the unit."""
    notes = [Note(f"{chosen.place()}, its name", chosen.sheet)] if chosen.sheet else []
    for cells in sheets:
        if cells is not chosen and len(cells.lines) <= _COVER_ROWS:
            prose = np.flatnonzero(cells.filled <= 2).tolist()
            notes += [Note(cells.place(row), cells.text(row), on_sheet=False) for row in prose]
    return notes


def read_records(
    source: Source,
    fields: Sequence[Field],
    *,
    required: Required = (),
    columns: ColumnMap | None = None,
    keep: Sequence[str] = (),
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    today: date | None = None,
    quote: bool = True,
    from_headings: Sequence[str] = (),
    keep_if_present: Sequence[str] = (),
) -> Records:
    """The records of a CSV, Excel or Parquet file, or of a frame.

    `keep` lists titles of further columns to carry as text. `today` settles years of two digits.
    Without `quote`, no message shows a cell of a record. The required fields in `from_headings`
    may lack a column; the caller then fills them from `Records.headings` and checks them.
    """
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"The date order is {date_order!r}; choose dmy or mdy.")
    everything = open_cells(source)
    sheets = [cells for cells in everything if sheet in (None, cells.sheet) and len(cells.lines)]
    if not sheets:
        names = ", ".join(repr(cells.sheet) for cells in everything[:20] if cells.sheet)
        raise InputError(
            f"{everything[0].name}: there is no sheet {sheet!r} with anything in it."
            + (f" The sheets are {names}." if names else "")
        )
    vocabulary = Vocabulary(fields)
    titles = dict.fromkeys([*keep, *keep_if_present])
    kept = [Field(title, "text") for title in titles if title not in vocabulary.fields]
    mapped = read_mapping(columns or {}, vocabulary.fields)
    search, headers = _choose_sheet([HeaderSearch(s, vocabulary, required, mapped) for s in sheets])
    cells = search.cells
    needed = [group for group in required if not set(group) & set(from_headings)]
    search = replace(
        search, mapped=mapped + [Mapped(f, f.name, {}, f.name, f.name not in keep) for f in kept]
    )
    layouts, found = read_layouts(search, headers, kept)
    check_layouts(search, layouts, found, needed)

    findings = Findings(cells, quote)
    for other in [other for other in sheets if other is not cells][:20]:
        findings.notices.append(f"{other.place()}: does not hold the table, so was not used.")
    file = Conventions(
        cells,
        today or date.today(),
        money_mark=decimal_mark(_distinct(cells, layouts, MONEY_KINDS, "[.,]")),
        other_mark=decimal_mark(
            _distinct(cells, layouts, ("years", "proportion", "number"), "[.,]")
        ),
    )
    unused = account_for_unused(findings, layouts)
    structure = read_structure(search, headers, layouts, findings, file)
    file = replace(file, date_order=date_order or _date_order(cells, structure.layouts))
    has_money = any(c.field.kind in MONEY_KINDS for layout in layouts for c in layout.columns)
    sections = find_sections(
        cells,
        headers,
        structure.notes,
        structure.records,
        _other_sheets(cells, everything),
        has_money,
    )
    reader = ColumnReader(findings, file, sections, order_is_set=date_order is not None)
    table = reader.table(structure.layouts, [*fields, *kept], needed)
    headings = pl.Series(
        [notes[-1].text if notes else None for notes in sections.headings], dtype=pl.String
    )
    notes = [*sections.common, *(note for notes in sections.headings for note in notes)]
    return Records(
        table,
        structure.records,
        headings.gather(sections.of(structure.records)),
        [note.text for note in notes if note.on_sheet],
        structure.layouts,
        findings,
        reader.readings + unused,
        structure.aside,
    )
