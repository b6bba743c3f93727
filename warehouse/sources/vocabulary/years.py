"""Years as tables write them: `2020`, `X2020`, `2020 (provisional)`, `31.12.2020`."""

import re
from functools import lru_cache
from typing import NamedTuple

from .. import limits
from .words import DAYS, PHRASES, plain, without_footnote

_PROVISIONAL = re.compile(
    r"\*+$|(?<![a-z])(\(p\)|\[p\]|p)$|\(?\b(provis[io]|prelim|vorlaufig|voorlopig|forelo)[a-z]*\)?$"
)
_YEAR = re.compile(
    r"(?:year[ _]?|[xy]|mid.?)?(?P<year>[0-9]{4})(?:[.,]0+|jj00)?(?P<side>[+-])?"
    r"(?: ?\(?(?P<note>(?:provisional|preliminary|final|revised|partial|incomplete)[a-z ]*)\)?)?"
)
_QUARTER = re.compile(r"([0-9]{4})[ -]?[qkt]([1-4])")
_DATES = (
    r"(?P<year>[0-9]{4})[-/](?P<a>[0-9]{2})[-/](?P<b>[0-9]{2})(?:[ t]00:00(?::00)?)?",
    r"(?P<a>[0-9]{1,2})[-./] ?(?P<b>[0-9]{1,2})[-./] ?(?P<year>[0-9]{4})",
)
# None of these reads as another with day and month exchanged.
_DAY_OF = {(1, 1): "january", (12, 31): "december", (6, 30): "midyear", (1, 7): "midyear"}
OTHER_DAY = "another day"
_DAY_OF |= dict.fromkeys(((1, 4), (1, 10), (3, 31), (9, 30)), OTHER_DAY)
_OTHER_DAYS = r"0?1(st|er)? (of |de )?(a[pbv]ril|o[ck]t[ou]b(er|re))|31 march|30 september"
QUARTERS = ("q1", "q2", "q3", "q4")


class Period(NamedTuple):
    year: int
    day: str | None = None
    """One of `DAYS`, or `OTHER_DAY`, for a date; one of `QUARTERS`; `-` or `+` for the two sides
    of a change of territory; `partial` for a year that is not over."""
    provisional: bool = False


def _period(text: str) -> Period | None:
    if found := _YEAR.fullmatch(text):
        if re.search("partial|incomplete", found["note"] or ""):
            return Period(int(found["year"]), "partial")
        return Period(int(found["year"]), "midyear" if text[0] == "m" else found["side"])
    if found := _QUARTER.fullmatch(text):
        return Period(int(found[1]), f"q{found[2]}")
    for form in _DATES:
        if found := re.fullmatch(form, text):
            first, second = sorted((int(found["a"]), int(found["b"])))
            day = _DAY_OF.get((first, second))
            return Period(int(found["year"]), day) if day else None
    if found := re.fullmatch(r"(.+?)(?: de)? ([0-9]{4})", " ".join(re.findall(r"[^\W_]+", text))):
        for day in DAYS:
            if re.fullmatch(PHRASES[day], found[1]):
                return Period(int(found[2]), day)
        if re.fullmatch(_OTHER_DAYS, found[1]):
            return Period(int(found[2]), OTHER_DAY)
    return None


@lru_cache(maxsize=4096)
def parse_period(cell: str) -> Period | None:
    text, marks = _PROVISIONAL.subn("", plain(cell[:200]))
    period = _period(without_footnote(text.strip()))
    if not period or not limits.FIRST_YEAR <= period.year <= limits.LAST_YEAR:
        return None
    return period._replace(provisional=bool(marks))


def parse_year(cell: str) -> int | None:
    return period.year if (period := parse_period(cell)) else None
