"""The stretches of a file that stand under one heading, and the units that hold in each."""

import re
from dataclasses import dataclass, field

import numpy as np

from ....models.errors import InputError
from .. import limits
from .cells import Cells, Rows
from .fields import Field
from .headers import Header
from .layout import Column
from .mapping import flag
from .notes import Note, Statement, statements
from .rows import ASIDE
from .units import Units

_GROUP = re.compile(
    r"\b(pensioner|deferred|active|depend[ae]nt|retire|widow|male|female|section)", re.I
)
_USUAL = {"time": "yearly", "scale": "ones"}


@dataclass(eq=False)
class Sections:
    cells: Cells
    starts: Rows
    """The row at which each section starts."""
    headings: list[list[Note]]
    common: list[Note]
    """Notes that hold for the whole file."""
    has_money: bool
    _said: dict[tuple[str, Field], list[Statement]] = field(default_factory=dict)

    def of(self, rows: Rows) -> Rows:
        return np.searchsorted(self.starts, rows, "right") - 1

    def _statements(self, notes: list[Note], about: Field) -> list[Statement]:
        for note in notes:
            if (note.text, about) not in self._said:
                self._said[note.text, about] = statements(note, about, alone=not self.has_money)
        return [said for note in notes for said in self._said[note.text, about]]

    def _settle(self, column: Column, found: list[Statement], units: dict[str, str]) -> None:
        name, title = column.field.name, column.title.text
        for said in sorted(found, key=lambda said: not said.clear):
            known = units.get(said.dimension)
            if said.dimension in (column.stated or {}) or known == said.unit:
                continue
            usual = _USUAL.get(said.dimension)
            if said.clear and known is None:
                units[said.dimension] = said.unit
            elif (
                (said.clear and said.unit != usual)
                or known is None
                or (said.clear and said.dimension not in column.units)
            ):
                other = known or usual or "not"
                raise InputError(
                    f"{said.note.place}: this text says {said.unit!r}, which leaves open whether "
                    f"the column {title[:80]!r} is {said.unit} or {other}. Set "
                    f"{flag(name, title, said.unit)} or {flag(name, title, other)}."
                )

    def units(self, column: Column, sections: list[int]) -> dict[int, Units]:
        """A title and a note must agree. A heading comes before a note on the whole file."""
        common = self._statements(self.common, column.field)
        settled = {}
        for section in sections:
            units = dict(column.units)
            self._settle(
                column, own := self._statements(self.headings[section], column.field), units
            )
            given = {said.dimension for said in own if said.clear}
            self._settle(column, [said for said in common if said.dimension not in given], units)
            settled[section] = units
        return settled

    def check_reach(self, column: Column, units: list[tuple[Column, int, Units]]) -> None:
        """A unit in one section's heading may or may not hold in a section that gives none."""
        for dimension, usual in _USUAL.items():
            headed = {u.get(dimension, usual) for c, _, u in units if dimension not in c.units}
            silent = [section for _, section, u in units if dimension not in u]
            if silent and (others := sorted(headed - {usual})):
                name, title = column.field.name, column.title.text
                raise InputError(
                    f"{self.cells.place(self.starts[silent[0]])}: another section's heading says "
                    f"that {title[:80]!r} is {others[0]}, but this one's does not. Give the unit "
                    f"in each heading or title, or set {flag(name, title, others[0])} for all."
                )


def find_sections(
    cells: Cells,
    headers: list[Header],
    notes: Rows,
    records: Rows,
    elsewhere: list[Note],
    has_money: bool,
) -> Sections:
    """A note with records below it is their heading, unless it is worded as a footnote."""
    texts = [(int(row), cells.text(row)) for row in notes]
    texts = sorted(texts + [caption for header in headers for caption in header.captions])
    if len({text for _, text in texts if not ASIDE.match(text)}) > limits.MAX_NOTES:
        raise InputError(
            f"{cells.place()}: has more than the limit of {limits.MAX_NOTES:,} different lines "
            "of text outside its table. Check the separator, or remove them."
        )
    starts, headings, common = [0], [[]], list(elsewhere)
    above = [text for row, text in texts if row < headers[0].stop]
    last = int(records[-1]) if len(records) else 0
    previous = 0
    for position, (row, text) in enumerate(texts):
        note = Note(cells.place(row), text)
        if position < len(above):
            heads = position == len(above) - 1 and _GROUP.search(text) and not ASIDE.match(text)
            (headings[0] if heads else common).append(note)
        elif row > last or ASIDE.match(text):
            if not re.fullmatch(r"page [0-9]+( of [0-9]+)?", text.lower()):
                common.append(note)
        elif len(starts) > 1 and np.searchsorted(records, row) == previous:
            headings[-1].append(note)
        else:
            starts.append(row)
            headings.append([note])
            previous = np.searchsorted(records, row)
    if len(starts) == 1 or starts[1] < records[0]:
        common += headings[0]
    return Sections(cells, np.array(starts), headings, common[: limits.MAX_NOTES], has_money)
