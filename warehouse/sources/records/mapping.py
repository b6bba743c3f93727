"""Columns and units that the user names by hand, as FIELD=TITLE or FIELD=TITLE:UNIT."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ....models.errors import InputError
from .fields import Field
from .titles import plain, read_title
from .units import EXAMPLES, Units, foreign_units

ColumnMap = Mapping[str, str | Sequence[str]]
"""For a field, `TITLE`, `TITLE:UNIT` or `:UNIT`. A title may be a column's number, as in `#4`.
The key `ignore` lists columns to leave out."""

IGNORE = "ignore"


@dataclass(frozen=True)
class Mapped:
    field: Field | None
    """None for a column that is to be left out."""
    title: str
    units: Units
    written: str
    optional: bool = False
    """Whether a file may lack the column. Punctuation in its title is then passed over."""

    def names(self, number: int, *titles: str) -> bool:
        def form(title: str) -> str:
            return re.sub(r"\W+", " ", plain(title)).strip() if self.optional else plain(title)

        forms = {form(self.title), form(self.written)} - {""}
        return self.title == f"#{number}" or any(form(title) in forms for title in titles)


def parse_mapping(flags: Iterable[str]) -> dict[str, list[str]]:
    """The values of `--column`."""
    mapping: dict[str, list[str]] = {}
    for flag in flags:
        name, equals, column = flag.partition("=")
        if not (equals and column.strip()):
            raise InputError(
                f"--column {flag[:80]!r} is not of the form FIELD=TITLE or FIELD=TITLE:UNIT, such "
                "as 'pension=Amount:monthly'."
            )
        mapping.setdefault(name.strip().lower(), []).append(column.strip())
    return mapping


def _mapped(field: Field, written: str) -> Mapped:
    title, colon, unit = written.rpartition(":")
    if colon and unit.strip():
        stated = read_title(unit)
        if stated.units and not stated.words and not foreign_units(field.kind, stated.units):
            return Mapped(field, title.strip(), stated.units, written)
    return Mapped(field, written, {}, written)


def read_mapping(columns: ColumnMap, fields: Mapping[str, Field]) -> list[Mapped]:
    mapped = []
    for name, given in columns.items():
        if name != IGNORE and name not in fields:
            raise InputError(
                f"--column or [columns] names {name[:40]!r}, which is not a field. The fields are "
                f"{', '.join(fields)} and {IGNORE}."
            )
        for text in [given] if isinstance(given, str) else given:
            mapped.append(
                Mapped(None, text, {}, text) if name == IGNORE else _mapped(fields[name], text)
            )
    return mapped


def flag(name: str, title: str, unit: str = "") -> str:
    """The flag that maps a column, quoted for a shell."""
    title = re.sub(r"\s+", " ", title)[:80]
    return "--column " + shlex.quote(f"{name}={title}" + (f":{unit}" if unit else ""))


def how_to_map(field: Field, title: str) -> str:
    units = EXAMPLES.get(field.kind)
    with_unit = f", adding :UNIT if need be ({units})" if units else ""
    return (
        f"If it is the {field.name}, set {flag(field.name, title)}{with_unit}. "
        f"To leave it out, set {flag(IGNORE, title)}."
    )
