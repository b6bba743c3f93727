"""Numbers as people write them. A form with two readings is refused, never guessed."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

MISSING = frozenset({"", ".", "..", "...", ":", "na", "n/a", "#n/a", "nan", "null"})
"""Spellings of a missing value, in lower case."""

NUMBER = re.compile(r"[\s.,+-]*\d[\d\s.,'+-]*")
"""What may be a number in some style."""

_SPACERS = " \u00a0\u202f\u2009'\u2019"
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def _form(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACERS}][0-9]{{3}})+)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


@dataclass(frozen=True)
class NumberStyle:
    """How one table writes its numbers."""

    decimal: str | None = None
    """The decimal mark that the table's cells prove, if they prove one and only one."""
    point_is_decimal: bool = False
    """Whether the kind of file settles that `1.234` is a little over one."""
    stored: frozenset[str] = frozenset()
    """Cells like `1.234` that a workbook or Parquet file holds as numbers, and not as text."""

    def parse(self, cell: str) -> float | None:
        """The number, or None if it is missing. A ValueError says why the cell is neither."""
        text = cell.strip().replace("\u2212", "-")
        if text.lower() in MISSING:
            return None
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if not marks:
            raise ValueError(f"{cell[:40]!r} is not a number")
        mark = marks[0]
        if (unsure := _TWO_READINGS.fullmatch(text)) and text not in self.stored:
            mark = self.decimal or ("." if unsure[1] == "." and self.point_is_decimal else None)
            if mark is None:
                raise ValueError(
                    f"{cell!r} is ambiguous, as {unsure[1]!r} may mark decimals or thousands; "
                    "save the file without thousands separators and with a decimal point"
                )
        value = float(text.translate(_TO_PLAIN[mark]))
        if not math.isfinite(value):
            raise ValueError(f"{cell[:40]!r} is too large a number")
        return value


def detect_style(cells: Iterable[str], *, point_is_decimal: bool = False) -> NumberStyle:
    """Cells such as `0,5` or `1,234.5` have one reading, and settle how `1,234` is read."""
    proven = set()
    for cell in cells:
        if "," in cell or ("." in cell and ("." not in proven or cell.count(".") > 1)):
            marks = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(marks) == 1:
                proven.add(marks[0])
    if len(proven) > 1:
        return NumberStyle()
    return NumberStyle(next(iter(proven), None), point_is_decimal)


def style_of_typed_text(typed: set[str], stored: Iterable[str]) -> NumberStyle:
    """Where numbers are stored as such, they say nothing of how the text beside them is read."""
    decimal = detect_style(typed).decimal
    sure = frozenset(filter(_TWO_READINGS.fullmatch, stored))
    if decimal != "." and not sure.isdisjoint(typed):
        return NumberStyle(stored=sure - typed)
    return NumberStyle(decimal, stored=sure)


def among_whole_numbers(style: NumberStyle, counts: Mapping[str, int]) -> NumberStyle:
    """A few counts like `1,020` among many whole ones, and no fraction, mark their thousands.

    `counts` says how often each text occurs.
    """
    marked = {text: n for text, n in counts.items() if re.search("[0-9][.,][0-9]", text)}
    marks = {found and found[1] for found in map(_TWO_READINGS.fullmatch, marked)}
    whole = sum(n for text, n in counts.items() if text.isdecimal())
    if style.decimal or style.stored or marks != {","} or whole < 10 * sum(marked.values()):
        return style
    return NumberStyle(".")
