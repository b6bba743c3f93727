"""Dates as people write them. A date with two readings is named, never guessed."""

import calendar
import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

DateOrder = Literal["dmy", "mdy"]

# Not calendar.month_name, which follows the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
# German, French, Dutch and Scandinavian names that do not begin as the English ones do.
_OTHER_MONTHS = {
    name: month
    for month, names in enumerate(
        (
            "jän jänner janv janvier januari",
            "fév févr février februari",
            "mär märz mrz mars mrt maart marts",
            "avr avril",
            "mai mei maj",
            "juin juni",
            "juil juillet juli",
            "août augustus augusti",
            "septembre",
            "okt oktober octobre",
            "novembre",
            "dez dezember déc décembre des desember",
        ),
        1,
    )
    for name in names.split()
}
_TIME = re.compile(
    r"(?:t|,?\s+)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?\s*(?:[ap]m|z|utc|[+-][0-9:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_PARTS = re.compile(r"([0-9]+)(?:st|nd|rd|th)?|([^\W\d_]+)")
_EITHER_ORDER = re.compile(r"([0-9]{1,2})\W+([0-9]{1,2})\W+(?:[0-9]{4}|[0-9]{2})\.?")
_SERIAL = re.compile(r"[0-9]{4,5}(?:[.,]0+)?")
_SERIAL_ZERO = date(1899, 12, 30)
_LEAST_SERIAL = 2200  # anything smaller is more likely a year
_YOUNGEST_BY_TWO_DIGITS = 16  # a century older is then too old to be alive


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", text.strip().lower()))


def proven_orders(texts: Iterable[str]) -> dict[DateOrder, str]:
    """Each order that some date can only be read in, with the first such date."""
    proven: dict[DateOrder, str] = {}
    for text in texts:
        if numbers := _EITHER_ORDER.fullmatch(_bare(text[:80])):
            first, second = int(numbers[1]), int(numbers[2])
            if min(first, second) <= 12 < max(first, second) <= 31:
                proven.setdefault("dmy" if first > 12 else "mdy", text)
    return proven


def _month(word: str) -> int:
    months = [i for i, name in enumerate(_MONTHS, 1) if len(word) >= 3 and name.startswith(word)]
    if word in _OTHER_MONTHS:
        return _OTHER_MONTHS[word]
    if not months:
        raise ValueError("is not a date; write it like 1960-03-31")
    return months[0]


def _fields(text: str, order: DateOrder | None) -> tuple[str, int, int]:
    """The year as written, the month and the day."""
    if re.fullmatch(r"(18|19|20)[0-9]{6}", text):
        return text[:4], int(text[4:6]), int(text[6:])
    if order and re.fullmatch(r"[0-9]{3,4}(19|20)[0-9]{2}", text):
        text = f"{text[:-6]}/{text[-6:-4]}/{text[-4:]}"
    parts = _PARTS.findall(text)
    numbers = [number for number, _ in parts if number]
    if len(parts) != 3 or len(numbers) < 2 or max(map(len, numbers)) > 4:
        raise ValueError("is not a date; write it like 1960-03-31")
    if len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return year, _month(next(word for _, word in parts if word)), int(day)
    if len(numbers[0]) == 4:
        return numbers[0], int(numbers[1]), int(numbers[2])
    first, second = int(numbers[0]), int(numbers[1])
    if order is None and first != second and max(first, second) <= 12:
        raise ValueError(
            "is ambiguous, as the day or the month may come first; set --date-order to dmy or mdy"
        )
    day_first = order == "dmy" if order else first > 12
    return (numbers[2], second, first) if day_first else (numbers[2], first, second)


def parse_date(cell: str, order: DateOrder | None, today: date, *, birth: bool = False) -> date:
    """A ValueError says what is wrong with the cell, in words that follow its text.

    A year of two digits is an adult's if it is of a `birth`, and otherwise within 50 of `today`.
    """
    text = _bare(cell[:80])
    if _SERIAL.fullmatch(text) and (days := int(re.split("[.,]", text)[0])) >= _LEAST_SERIAL:
        return _SERIAL_ZERO + timedelta(days=days)
    written, month, day = _fields(text, order)
    year = int(written)
    if len(written) == 2:
        latest = today.year if birth else today.year + 49
        year = latest - (latest - year) % 100
        if birth and today.year - year < _YOUNGEST_BY_TWO_DIGITS:
            raise ValueError(f"is ambiguous, {year} or {year - 100}; write the year in full")
    elif len(written) != 4:
        raise ValueError("is not a date; write it like 1960-03-31")
    try:
        return date(year, month, day)
    except ValueError:
        read_as = f" in the order {order}" if order and _EITHER_ORDER.fullmatch(text) else ""
        raise ValueError(f"is not a day of the calendar{read_as}") from None


def parse_birth_date(cell: str, order: DateOrder | None, today: date) -> date:
    return parse_date(cell, order, today, birth=True)


def _birthday(born: date, year: int) -> date:
    if (born.month, born.day) == (2, 29) and not calendar.isleap(year):
        return date(year, 3, 1)
    return born.replace(year=year)


def exact_age(born: date, today: date) -> float:
    """Whole years, and the part that has passed of the time to the next birthday."""
    years = today.year - born.year - (_birthday(born, today.year) > today)
    last, following = _birthday(born, born.year + years), _birthday(born, born.year + years + 1)
    return years + (today - last) / (following - last)
