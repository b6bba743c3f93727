"""Ages and age groups as tables write them: `7`, `1-4 years`, `Y_GE85`, `unter 1 Jahr`."""

import re
from functools import lru_cache

from .. import limits
from .words import AND, OVER, TO, TOTALS, UNDER, UNKNOWN, YEAR_WORDS, plain, without_footnote

OPEN = 999
"""The last age of an open group."""
REST, NOT_STATED, NO_AGE = -1, -2, -3
"""In place of a first age: all above the other ages; unknown; a sum, or a part of infancy."""

_INFANTS = re.compile(r"infants?|[io]n (1st|first) year|< ?1 ?y(ea)?r?")
_OPEN_ENDED = re.compile(r"y_open|open.ended( age class)?|(>|over|more than|above) ?\d+( years)?")
_NOT_AN_AGE = re.compile(
    r"(median|mean|average) age[ 0-9]*|.* total|"
    r".*\b(days?|weeks?|months?|(post.?)?neonatal)|.*\ball ages|i alt"
)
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
    if _NOT_AN_AGE.fullmatch(text) or re.split(r"[ ,]", text.lstrip("_"))[0] in TOTALS:
        return NO_AGE, NO_AGE
    return None


def is_age(cell: str) -> bool:
    """Whether the cell names an age or a group of them, and not a sum."""
    return (parse_ages(cell) or (NO_AGE,))[0] >= REST


def parse_age(cell: str) -> tuple[int, bool] | None:
    """A single age, or one that opens a group such as `110+`, and whether it does."""
    first, last = parse_ages(cell) or (NO_AGE, NO_AGE)
    return (first, last == OPEN) if first >= 0 and last in (first, OPEN) else None
