"""Money, rates and ages as people write them. A ValueError says what is wrong with a cell."""

import re
from collections.abc import Iterable

from ..number_style import NumberStyle, detect_style

PERCENT_TITLE = re.compile(r"%|pct|percent", re.I)
_CURRENCY = re.compile(
    r"[£€¥₹]|(?:US|AU?|CA?|NZ)?\$|(?<![a-z])(?:GBP|EUR|USD|CHF|AUD|CAD|NZD|JPY|DKK|SEK|NOK|ISK|kr\.?|Fr\.)(?![a-z])",
    re.I,
)
_SAME_CURRENCY = {"£": "GBP", "€": "EUR", "¥": "JPY"}
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FRACTION = re.compile(r"([0-9])/([1-9])")


def currency_of(cell: str) -> str | None:
    sign = _CURRENCY.search(cell)
    return _SAME_CURRENCY.get(sign[0], sign[0].upper().rstrip(".")) if sign else None


def _digits(cell: str) -> str:
    return _CURRENCY.sub("", cell).removeprefix("'").rstrip("%").strip().removesuffix(",-")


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


def parse_money(cell: str, mark: str | None, comma_separated: bool) -> float | None:
    """`mark` is the decimal mark that the file's other cells prove."""
    if cell.endswith("%"):
        raise ValueError("is not an amount of money")
    text = _digits(cell)
    if unsure := _THOUSANDS.fullmatch(text):
        # Money is not written to three decimals, and decimal commas come with semicolons.
        grouped = currency_of(cell) or (mark is None and comma_separated and unsure[1] == ",")
        mark = {".": ",", ",": "."}[unsure[1]] if grouped else mark
    return _parse(text, mark)


def parse_small(cell: str) -> float | None:
    """A number below a thousand, whose point or comma can therefore only mark decimals."""
    if fraction := _FRACTION.fullmatch(cell):
        return int(fraction[1]) / int(fraction[2])
    text = cell.removeprefix("'").removesuffix("%").strip()
    number = _parse(text, "," if "," in text else ".")
    return number / 100 if number is not None and cell.endswith("%") else number
