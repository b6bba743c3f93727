"""Ages and age groups as tables write them: `7`, `1-4 years`, `Y_GE85`, `unter 1 Jahr`."""

import re
from collections.abc import Collection
from functools import lru_cache

from .. import limits
from .words import (
    AND,
    IGNORED,
    OVER,
    TO,
    TOTALS,
    UNDER,
    UNKNOWN,
    YEAR_WORDS,
    plain,
    without_footnote,
)

OPEN = 999
"""The last age of an open group."""
REST, NOT_STATED, NO_AGE, INFANCY, NOT_A_COUNT = -1, -2, -3, -4, -5
"""In place of a first age: all above the other ages; unknown; a sum over all ages; some days or
months of the first year; a row such as the median age."""

_INFANTS = re.compile(r"infants?|[io]n (1st|first) year|< ?1 ?y(ea)?r?")
_OPEN_ENDED = re.compile(r"y_open|open.ended( age class)?|(>|over|more than|above) ?\d+( years)?")
_STATISTIC = re.compile(r"(median|mean|average) age[ 0-9]*|(durchschnitts|median)alter")
_ALL_AGES = re.compile(r".* total|.*\ball ages|i alt|tot")
_DAYS_IN = {
    word: days
    for words, days in (
        ("hour hours stunde stunden hora horas heure heures", 1 / 24),
        ("day days tag tage tagen dia dias jour jours dag dagen dagar dage giorno giorni", 1),
        ("week weeks woche wochen semana semanas semaine semaines weken", 7),
        ("month months monat monate monaten mes meses mois maand maanden manader mese mesi", 30.4),
    )
    for word in words.split()
}
_NAMED_DAYS = {
    **{"neonatal": (0, 28), "early neonatal": (0, 7), "late neonatal": (7, 28)},
    **dict.fromkeys(("postneonatal", "post-neonatal", "post neonatal"), (28, 365)),
}
_SIGNS = {
    word: sign
    for words, sign in ((AND | YEAR_WORDS, ""), (UNDER, "<"), (OVER, "+"), (TO, "-"))
    for word in words
}


def _from_numbers(text: str) -> tuple[int, int] | None:
    text = re.sub(r"\b(one|un|einem) (?=year|an|jahr)", "1 ", text)
    text = re.sub(r"^(x\d+)\.$", r"\1+", text)  # R's name for a column `90+`
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text.replace("≥", ">="))
    text = re.sub(r"^\[(\d+), ?(\d+)\)$", r"\1 to under \2", text).replace("-jahrige", "")
    tokens = re.findall(r"[0-9]+|[a-z]+|>=|[^\s_,]", text)
    shape = "".join("n" if re.fullmatch("[0-9]{1,3}", t) else _SIGNS.get(t, "?") for t in tokens)
    ages = [int(token) for token in tokens if re.fullmatch("[0-9]{1,3}", token)]
    match re.sub(r"(<)<+|(\+)\++", r"\1\2", shape), ages:
        case "n", [age]:
            return age, age
        case "<n", [end]:
            return 0, end - 1
        case "n+" | "+n" | "n-", [age]:
            return age, OPEN
        case "n-n", [first, last]:
            return first, last
        case "n-<n" | "n<n", [first, end]:
            return first, end - 1
        case _:
            return None


def days_of_life(cell: str) -> tuple[int, int] | None:
    """The first day, and the day after the last, of a label such as `28 days to 11 months`."""
    text = without_footnote(plain(cell))
    if text in _NAMED_DAYS:
        return _NAMED_DAYS[text]
    units = [_DAYS_IN[word] for word in re.findall("[a-z]+", text) if word in _DAYS_IN]
    numbers = [int(number) for number in re.findall("[0-9]{1,4}", text)]
    if not units or not 1 <= len(numbers) <= 2:
        return None
    words = set(re.findall("[a-z]+|<", text))
    if len(units) == 1 < len(numbers) and numbers[1] == 1 and words & {"year", "jahr", "ano", "an"}:
        units.append(365)
    is_end = not UNDER.isdisjoint(words) or units[-1] == 365
    first = 0 if is_end and len(numbers) == 1 else numbers[0] * units[0]
    return round(first), round((numbers[-1] + (not is_end)) * units[-1])


@lru_cache(maxsize=4096)
def parse_ages(cell: str) -> tuple[int, int] | None:
    """The first and last age."""
    text = without_footnote(plain(cell))
    if ":" in text and (both := text.partition(":"))[0].startswith(("y", "total", "unk")):
        text = both[0].strip()  # SDMX writes `code: label`
    if _INFANTS.fullmatch(text):
        return 0, 0
    if _OPEN_ENDED.fullmatch(text):
        return REST, OPEN
    if (ages := _from_numbers(text)) and ages[0] <= min(ages[1], limits.OLDEST_AGE):
        return ages[0], ages[1] if ages[1] <= limits.OLDEST_AGE else OPEN
    if UNKNOWN.fullmatch(text):
        return NOT_STATED, NOT_STATED
    if days := days_of_life(text):
        # Whole years may be written in months, as in `12-23 months`.
        first, end = (round(day / 365) for day in days)
        if abs(days[0] - 365 * first) + abs(days[1] - 365 * end) < 8 and 0 <= first < end < 9:
            return first, end - 1
        return (INFANCY, INFANCY) if days[1] < 400 else None
    if _STATISTIC.fullmatch(text) or text == IGNORED:
        return NOT_A_COUNT, NOT_A_COUNT
    if _ALL_AGES.fullmatch(text) or re.split(r"[ ,]", text.lstrip("_"))[0] in TOTALS:
        named = " ".join(word for word in re.split(r"[ ,()]+", text) if word not in TOTALS)
        group = _from_numbers(named) if len(named) > 2 else None
        return group if group and group[0] < group[1] and group[0] < 100 else (NO_AGE, NO_AGE)
    return None


def with_ends_apart(groups: Collection[tuple[int, int]]) -> dict[tuple[int, int], int]:
    """The true last age of groups that end where the next starts, as `0-5` and `5-10` do."""
    singles = {first for first, last in groups if first == last}
    starts = {first for first, last in groups if 0 <= first < last}
    closed = [(first, last) for first, last in groups if 0 <= first < last < OPEN]
    touching = [(a, b) for a, b in closed if b in starts or (b in singles and a not in singles)]
    if len(touching) > len(closed) / 2:
        touching += [(a, b) for a, b in closed if b > max(starts | singles)]
    return {group: group[1] - 1 for group in touching}


def ages_text(first: int, last: int) -> str:
    """As a receipt shows them."""
    special = {REST: "the open group", NOT_STATED: "unknown", NO_AGE: "all ages"}
    special |= {INFANCY: "a part of age 0", NOT_A_COUNT: "not a count"}
    ending = "" if last == first else "+" if last == OPEN else f"-{last}"
    return special.get(first, f"{first}{ending}")


def is_age(cell: str) -> bool:
    """Whether the cell names an age or a group of them, and not a sum."""
    return (parse_ages(cell) or (NO_AGE,))[0] >= REST


def parse_age(cell: str) -> tuple[int, bool] | None:
    """A single age, or one that opens a group such as `110+`, and whether it does."""
    first, last = parse_ages(cell) or (NO_AGE, NO_AGE)
    return (first, last == OPEN) if first >= 0 and last in (first, OPEN) else None
