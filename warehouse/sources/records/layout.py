"""Which column under a header is which field, and in what unit."""

import re
from collections import Counter
from dataclasses import dataclass

from ....models.errors import InputError
from .cells import Cells, Rows
from .fields import MONEY_KINDS, NUMERIC_KINDS, Field, Required
from .headers import Header, HeaderSearch
from .mapping import IGNORE, Mapped, flag, how_to_map
from .titles import Title
from .units import PER_YEAR, SCALES, Units, foreign_units
from .words import SEXES

_PERSONAL = re.compile(
    r"(spouse)?((first|last|full|sur|fore|family|given|middle)?names?|initials|title)|address.*"
    r"|e?mail|(ni|nationalinsurance)(no|number)|(tele)?phone|notes?|comments?|(row)?index"
    r"|unnamed[0-9]*"
)
_TITLES_SHOWN = 20
_MANY_COLUMNS = 500


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    title: Title
    field: Field
    units: Units
    by_hand: bool = False
    stated: Units | None = None
    """Units given by hand, which nothing in the file overrides."""


@dataclass(frozen=True, eq=False)
class RecordLayout:
    """The rows under one header, or under repeats of it."""

    header: Header
    rows: Rows
    columns: list[Column]
    unused: list[int]
    ignored: list[int]

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.field.name == name), None)

    @property
    def width(self) -> int:
        titled = [index for index, title in enumerate(self.header.titles) if title]
        return max([*titled, *self.ignored, *(column.index for column in self.columns)]) + 1


def is_harmless(title: str) -> bool:
    """Whether a title is of names, contact details or remarks, which cannot bear on a result."""
    key = re.sub(r"[\W_]", "", title.lower()).removeprefix("member")
    return _PERSONAL.fullmatch(key) is not None


def _by_hand(index: int, title: Title, mapped: Mapped, field: Field) -> Column:
    own = {name: u for name, u in title.units.items() if not foreign_units(field.kind, {name: u})}
    return Column(index, title, field, {**own, **mapped.units}, True, mapped.units)


def _recognised(
    search: HeaderSearch, header: Header, free: list[int], taken: list[Column]
) -> list[Column]:
    vocabulary = search.vocabulary

    def named(index: int, text: str, fallback: bool = False) -> Column | None:
        title = vocabulary.title(text)
        field = vocabulary.fallback(title) if fallback else vocabulary.field(title)
        return Column(index, title, field, title.units) if field else None

    found: dict[int, Column] = {}
    bare = {index: named(index, header.titles[index]) for index in free}
    for index in free:
        span, alone = header.spans[index], bare[index]
        merged = named(index, f"{span} {header.titles[index]}") if span else None
        if merged and merged.field.kind not in MONEY_KINDS and vocabulary.title(span).units:
            merged = None  # `Monthly` above a pension does not reach to the age beside it
        repeats = span and alone and any(c.field is alone.field for c in found.values())
        if column := merged or (None if repeats else alone):
            found[index] = column
    # A title above may not be merged after all: it does not take away a column that is needed.
    for group in search.required:
        if not any(column.field.name in group for column in (*found.values(), *taken)):
            found |= {i: c for i, c in bare.items() if c and c.field.name in group}
    given = {column.field for column in found.values()}
    for index in free:
        column = None if index in found else named(index, header.titles[index], fallback=True)
        if column and column.field not in given:
            found[index] = column
    settled = {column.field for column in taken}
    return [column for column in found.values() if column.field not in settled]


def _holds(cells: Cells, index: int, rows: Rows, field: Field) -> bool:
    """Whether the column's cells could be values of the field."""
    texts = cells.column(index, rows[:1000])
    texts = texts.filter(texts != "")
    dates = texts.str.contains(r"[0-9]\W[0-9a-zA-Z]+\W[0-9]")
    if field.kind == "date":
        return dates.any()
    if field.kind == "sex":
        return bool(texts.str.to_lowercase().is_in(list(SEXES)).any())
    numbers = texts.str.contains(r"^[^\pL]*[1-9][^\pL]*$") & ~dates
    return field.kind in NUMERIC_KINDS and numbers.any()


def _check_unused(search: HeaderSearch, layout: RecordLayout, required: Required) -> None:
    """A column that may be a field which the file otherwise lacks is never passed over."""
    cells, vocabulary, header = search.cells, search.vocabulary, layout.header
    present = {column.field.name for column in layout.columns}
    lacking = [group for group in required if present.isdisjoint(group)]
    covered = present.union(*(group for group in search.required if not present.isdisjoint(group)))
    families = {column.field.family or column.field.name for column in layout.columns}
    for index in layout.unused:
        title = vocabulary.title(header.titles[index])
        if len(layout.unused) > _MANY_COLUMNS and vocabulary.words.isdisjoint(title.words):
            continue
        doubtful = vocabulary.doubtful(title)
        for field, extra in [(doubtful, [])] if doubtful else vocabulary.resembling(title):
            if field.name in covered or (field.family or field.name) in families:
                continue
            needed = any(field.name in group for group in lacking)
            if needed or _holds(cells, index, layout.rows, field):
                said = ", ".join(map(repr, extra[:5]))
                cause = f"also says {said}, which does not fit" if extra else "has two meanings"
                raise InputError(
                    f"{cells.place(header.row)}: is the column {title.text[:80]!r} the "
                    f"{field.name}? Its title {cause}. {how_to_map(field, title.text)}"
                )
    if lacking:
        titles = ", ".join(repr(title[:40]) for title in header.titles[:_TITLES_SHOWN] if title)
        raise InputError(
            f"{cells.place(header.row)}: no column is named {' or '.join(lacking[0][:2])}. "
            f"The titles are {titles}. Rename one, or set {flag(lacking[0][0], 'TITLE')}."
        )


def _check_unit_columns(search: HeaderSearch, layout: RecordLayout) -> None:
    """An unused column whose cells are units may give each row's own."""
    kinds = MONEY_KINDS if any(c.field.kind in MONEY_KINDS for c in layout.columns) else ("years",)
    columns = [column for column in layout.columns if column.field.kind in kinds]
    if all("time" in column.units for column in columns):
        return
    for index in layout.unused[:_MANY_COLUMNS]:
        title, texts = layout.header.titles[index], search.cells.column(index, layout.rows[:10_000])
        if re.search("name|initial", title, re.I) or texts.n_unique() > _TITLES_SHOWN:
            continue
        read = [
            search.vocabulary.title(text)
            for text in texts.unique()
            if re.search(r"[a-zA-Z]\W?[a-zA-Z]", text)
        ]
        units = [set(cell.units.values()) for cell in read if not cell.words and cell.units]
        others = set().union(*units) & (PER_YEAR.keys() | SCALES.keys()) - {"yearly"}
        if others and len(units) >= len(read) / 2:
            raise InputError(
                f"{search.cells.place(layout.header.row)}: the column {title[:80]!r} says "
                f"{min(others)!r}, which may be the unit of {columns[0].title.text[:80]!r}. Put "
                f"the unit in the title or in each cell, and set {flag(IGNORE, title)}."
            )


def read_layout(
    search: HeaderSearch, header: Header, rows: Rows, found: set[int], keep: list[Field]
) -> RecordLayout:
    """Adds to `found` the positions in `search.mapped` of the mappings that name a column here."""
    cells, vocabulary = search.cells, search.vocabulary
    own = cells.row(header.row) if header.stop else header.titles
    uses, columns, ignored, free = Counter(own), [], [], []
    for index, text in enumerate(header.titles):
        spellings = (text, f"{header.spans[index]} {text}")
        if uses[own[index]] == 1:
            spellings += (own[index],)
        hits = [
            (position, mapped)
            for position, mapped in enumerate(search.mapped)
            if mapped.names(cells.first_column + index, *spellings)
        ]
        found.update(position for position, _ in hits)
        title = vocabulary.title(text or f"#{cells.first_column + index}")
        columns += [_by_hand(index, title, m, m.field) for _, m in hits if m.field]
        if any(mapped.field is None for _, mapped in hits):
            ignored.append(index)
        elif text and all(mapped.field in keep for _, mapped in hits):
            free.append(index)
    for column in _recognised(search, header, free, columns):
        unit_only = (m for m in search.mapped if m.field is column.field and not m.title)
        mapped = next(unit_only, None)
        columns.append(
            _by_hand(column.index, column.title, mapped, column.field) if mapped else column
        )
    used = {column.index for column in columns}
    unused = [index for index in free if index not in used]
    return RecordLayout(header, rows, sorted(columns, key=lambda c: c.index), unused, ignored)


def check_layouts(
    search: HeaderSearch, layouts: list[RecordLayout], found: set[int], required: Required
) -> None:
    for position, mapped in enumerate(search.mapped):
        if mapped.field and mapped.title and not mapped.optional and position not in found:
            titles = layouts[0].header.titles[:_TITLES_SHOWN]
            unit = " and that the unit suits the field" if ":" in mapped.title else ""
            raise InputError(
                f"{search.cells.place()}: no column is titled {mapped.title[:80]!r}, which was "
                f"asked for as {mapped.field.name}. Check the spelling{unit}. The titles are "
                f"{', '.join(repr(title[:40]) for title in titles if title)}."
            )
    for layout in layouts:
        _check_unused(search, layout, required)
        _check_unit_columns(search, layout)
