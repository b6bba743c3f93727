"""Money, rates and ages as people write them. A ValueError says what is wrong with a cell."""

import re
from collections.abc import Iterable

from ..number_style import NumberStyle, detect_style
from .units import CURRENCY, Units, find_units

PERCENT_TITLE = re.compile(r"%|pct|percent", re.I)
THOUSANDS = r"[1-9][0-9]{0,2}([.,])[0-9]{3}"
_CURRENCY = re.compile(CURRENCY, re.I)
_THOUSANDS = re.compile(THOUSANDS)
_LAKHS = re.compile(r"[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}(\.[0-9]+)?")
_FRACTION = re.compile(r"([0-9])[/\u2044]([1-9])(?:rds?|ths?)?")
_VULGAR = {"½": "1/2", "⅓": "1/3", "⅔": "2/3", "¼": "1/4", "¾": "3/4"}
_YEARS_AND_MONTHS = re.compile(r"([0-9]+) ?y[a-z]*\.?,? ?([0-9]|1[01]) ?m[a-z]*\.?", re.I)
_WITH_UNIT = re.compile(r"([^a-zA-Z/]*[0-9])\s*(/?\s*[a-zA-Z].*)")
_SHORT_UNITS = {
    "y": "years",
    "m": "months",
    "w": "weeks",
    "wk": "weeks",
    "d": "days",
    "day": "days",
}


def currency_of(cell: str) -> str | None:
    sign = _CURRENCY.search(cell)
    return dict(find_units(sign[0].lower())[0]).get("currency") if sign else None


def _digits(cell: str) -> str:
    text = _CURRENCY.sub("", cell).removeprefix("'").rstrip("%").strip()
    return re.sub(r"(?<=[0-9])[.,][-\u2013]+$", "", text)


def split_unit(cell: str, *, is_time: bool = False) -> tuple[str, Units]:
    """A cell such as `1,000 pm` or `6M` as its figure and its units."""
    if parts := _WITH_UNIT.fullmatch(cell):
        suffix = parts[2].lower()
        found, rest = find_units(_SHORT_UNITS.get(suffix, suffix) if is_time else suffix)
        if not rest.strip(" .") and len(dict(found)) == len(found):
            return parts[1], dict(found)
    return cell, {}


def decimal_mark(cells: Iterable[str]) -> str | None:
    return detect_style(map(_digits, cells)).decimal


def _parse(text: str, mark: str | None) -> float | None:
    try:
        return NumberStyle(mark).parse(text)
    except ValueError:
        if _THOUSANDS.fullmatch(text):
            raise ValueError(
                "is ambiguous, as the mark may be for decimals or for thousands; save the "
                "amounts without thousands separators"
            ) from None
        raise ValueError("is not a number") from None


def parse_money(
    cell: str, mark: str | None, comma_separated: bool, *, scaled: bool = False
) -> float | None:
    """`mark` is the decimal mark that the file proves. `scaled` amounts may have 3 decimals."""
    if cell.endswith("%"):
        raise ValueError("is not an amount of money")
    text = _digits(cell)
    if text in ("-", "\u2013") and text != cell:  # zero in an accounting format
        return 0.0
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if _LAKHS.fullmatch(text):
        text, mark = text.replace(",", ""), "."
    if unsure := _THOUSANDS.fullmatch(text):
        # Money is not written to three decimals, and decimal commas come with semicolons.
        has_sign = not scaled and currency_of(cell)
        grouped = has_sign or (mark is None and comma_separated and unsure[1] == ",")
        mark = {".": ",", ",": "."}[unsure[1]] if grouped else mark
    return _parse(text, mark)


def parse_small(cell: str) -> float | None:
    """A number below a thousand, whose point or comma can therefore only mark decimals."""
    if fraction := _FRACTION.fullmatch(_VULGAR.get(cell, cell)):
        return int(fraction[1]) / int(fraction[2])
    text = cell.removeprefix("'").removesuffix("%").strip()
    number = _parse(text, "," if "," in text else ".")
    return number / 100 if number is not None and cell.endswith("%") else number


def years_and_months(cell: str) -> float | None:
    """An age such as `70y 6m`."""
    parts = _YEARS_AND_MONTHS.fullmatch(cell)
    return int(parts[1][:9]) + int(parts[2]) / 12 if parts else None
