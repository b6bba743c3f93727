"""What a heading, title or file name says of the numbers under it."""

import re
from collections.abc import Collection
from functools import lru_cache

from . import words as vocabulary
from .ages import is_age
from .sexes import SEX_LABELS, sex_of
from .words import DAYS, FILLER, OTHER_CONTENT, SCALES, plain, without_footnote
from .years import parse_period

Labels = dict[str, str]
"""By `measure`, `sex`, `year`, `age`, `day`, `scale`, `population`, `detail`, `ages` (if
they are those reached) or `quarters` (at which end a population is counted)."""

COUNTS = ("deaths", "exposure")
_MEANINGS = {
    **{word: ("measure", name) for name, words in vocabulary.MEASURES.items() for word in words},
    **{word: ("sex", sex) for word, sex in SEX_LABELS.items()},
    **{day: ("day", day) for day in DAYS},
    **{word: ("scale", factor) for word, factor in SCALES.items()},
}
_PHRASES = [(word, re.compile(rf"\b(?:{form})\b")) for word, form in vocabulary.PHRASES.items()]
# Tables whose downloads say nowhere what they hold: Eurostat's and Statistics Canada's.
_KNOWN_TABLES: dict[str, Labels] = {
    **dict.fromkeys(("pjan", "d2jan", "pjangroup", "pjangrp3"), {"day": "january"}),  # noqa: RUF024
    "mager": {"ages": "reached"},
    "reached": {"ages": "reached"},
    **{f"quarter{end}": {"quarters": end} for end in ("start", "end")},
    "magec3": {"measure": "deaths"},
    "13100709": {"measure": "deaths"},
    "17100005": {"measure": "population", "day": "midyear"},
}
_YEAR_INSIDE = re.compile(r"(?<![0-9])(?:[0-9]{1,2}\.[0-9]{1,2}\.)?[0-9]{4}(?![0-9])")


def _tokens(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:1000])
    return re.findall(r"[^\W_]+(?:\+|-(?=[ _]|$))?", spaced)


def words(text: str) -> list[str]:
    joined = " ".join(plain(token.rstrip("+-")) for token in _tokens(text))
    for word, phrase in _PHRASES:
        joined = phrase.sub(word, joined)
    return joined.split()


@lru_cache(maxsize=4096)
def heading(cell: str) -> str | None:
    """Which axis a column with this heading holds, or `value`. A `place` may name populations."""
    found = words(without_footnote(cell.lower() if cell.isupper() else cell))
    if len(found) > 3 or not is_age(cell):
        while len(found) > 1 and re.fullmatch("[0-9]{1,2}", found[-1]):
            found.pop()  # Statistics Canada's footnotes
    for axis, names in vocabulary.HEADINGS.items():
        if " ".join(found) in names:
            return axis
    for axis, keys in vocabulary.AXIS_WORDS.items():
        rest = set(found) - keys - vocabulary.HEADING_FILLER - set(DAYS)
        if not rest and not keys.isdisjoint(found):
            return axis
    return None


def _labels(found: list[str]) -> tuple[Labels, bool]:
    """What the words name, and whether no two of them contradict each other."""
    named: dict[str, set[str]] = {}
    for axis, value in (_MEANINGS[word] for word in found if word in _MEANINGS):
        named.setdefault(axis, set()).add(value)
    if len(named.get("sex", ())) > 1:
        named["sex"].discard("total")
    measures = named.get("measure", set())
    if "rate" in measures:
        measures.intersection_update({"rate"})
    elif not measures.isdisjoint(COUNTS):
        measures.discard("population")
    labels = {axis: min(values) for axis, values in named.items() if len(values) == 1}
    return labels, len(labels) == len(named)


def exact_labels(cell: str) -> Labels:
    """What a heading such as `female_deaths` names; nothing if it holds any other word."""
    found = [word for word in words(without_footnote(cell)) if word not in FILLER]
    if len(found) > 1 and "persons" in found:
        found.remove("persons")  # the unit
    labels, consistent = _labels(found)
    return labels if consistent and all(word in _MEANINGS for word in found) else {}


def mentioned_labels(text: str) -> Labels:
    """What a title, sheet name or file name mentions, where it mentions just one."""
    found = words(text)
    labels, _ = _labels([word for word in found if len(word) > 2 or word == "mx"])
    for word in found:
        labels |= _KNOWN_TABLES.get(word, {})
    return labels


@lru_cache(maxsize=4096)
def parse_sex(cell: str) -> str | None:
    """`female`, `male`, `total` or `unknown`."""
    text = plain(cell.partition(":")[0]).replace("i alt", "ialt")
    if vocabulary.UNKNOWN.fullmatch(text) or text == "u":
        return "unknown"
    sex = sex_of(text) or exact_labels(re.sub(r"^\d+ ", "", text)).get("sex")
    return sex or ("total" if is_total(text) else None)


def is_total(cell: str) -> bool:
    """As in `Total`, `All persons` or `Citizenship - total`."""
    text = plain(cell)
    is_first = any(word in vocabulary.TOTALS for word in words(cell)[:1])
    return is_first or text == "i alt" or text.endswith(("- total", ", total"))


def names_other_content(text: str, besides: Collection[str] = ()) -> bool:
    """Whether a title or name speaks of probabilities, cohorts or births, and not of counts."""
    return not OTHER_CONTENT.difference(besides).isdisjoint(words(text))


def measure_labels(text: str) -> Labels:
    """Like `mentioned_labels`, but without a measure if the text names other content."""
    labels = mentioned_labels(text)
    if names_other_content(text):
        labels.pop("measure", None)
    return labels


@lru_cache(maxsize=4096)
def column_labels(cell: str) -> Labels:
    """What the heading of a column of numbers names: `2020`, `90+`, `Males 2020` or `f_65`."""
    if parse_period(cell):
        return {"year": cell}
    if is_age(cell):
        return {"age": cell}
    if labels := exact_labels(cell):
        return labels
    if sex := sex_of(cell):
        return {"sex": sex}
    rest, unknown = re.subn(rf"\b({vocabulary.UNKNOWN_WORDS}|unk)\b", "", " ".join(words(cell)))
    if unknown and (rest.strip() in ("", "sex") or "measure" in exact_labels(rest)):
        return exact_labels(rest) | {"sex": "unknown"}
    if len(years := _YEAR_INSIDE.findall(cell)) == 1 and parse_period(years[0]):
        rest = cell.replace(years[0], " ").strip(" ,_")
        if labels := column_labels(rest):
            return labels | {"year": years[0]}
        if " " in cell and cell.count(" ") < 12:
            return measure_labels(rest) | {"year": years[0], "detail": rest}
    parts = re.fullmatch(r"([^\W\d_]+)[ _,.]*(.+)", cell)
    if parts and is_age(parts[2]) and (labels := exact_labels(parts[1])):
        return labels | {"age": parts[2]}
    return {}


def without_labels(text: str, *, of_a_part: bool = False) -> str:
    """A file's name less the words that say which of a population's files it is.

    Words such as `population` or `1 January` go only from a file that holds a part of the counts.
    """
    tokens = _tokens(re.sub(r"\(\d+\)", "", text))
    left = words(" ".join(tokens))
    kept = []
    for token in tokens:
        word = plain(token.rstrip("+-"))
        axis, value = _MEANINGS.get(word, ("", ""))
        is_label = bool(axis) and (len(word) > 2 or word == "mx")
        if word in ("and", "of", "to", "at", "risk", "number", "no", "count", "counts", "1x1"):
            continue
        if is_label and (of_a_part or axis == "sex" or value in COUNTS):
            continue
        if of_a_part and (word in FILLER or word not in left):
            continue
        kept.append(token)
    return " ".join(kept)
