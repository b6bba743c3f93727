"""The words with which tables name a measure, a sex, a year and an age."""

import re

from .. import limits
from ..sexes import BOTH_SEXES, SEX_WORDS

Labels = dict[str, str]

_DEATHS = ("deaths", "death", "dx", "dxt")
_EXPOSURE = (
    "exposure",
    "exposures",
    "exposed",
    "expo",
    "ex",
    "ext",
    "etr",
    "personyears",
    "midyear",
)
_MEANINGS = {
    **dict.fromkeys(_DEATHS, ("measure", "deaths")),
    **dict.fromkeys(_EXPOSURE, ("measure", "exposure")),
    **{word: ("sex", sex) for word, sex in SEX_WORDS.items()},
    **dict.fromkeys(BOTH_SEXES, ("sex", "total")),
}
_FILLER = {"of", "to", "at", "risk", "number", "no", "count", "counts", "central", "sexes", "1x1"}
_NOT_COUNTS = {"rate", "rates", "mx", "qx", "probability", "cohort", "lexis", "expectancy"}
_HEADINGS = {
    "population": ("population", "popname", "pop name", "country", "country code", "code"),
    "year": ("year", "years", "calendar year", "period", "time"),
    "age": ("age", "ages", "age years", "age last birthday", "age group", "x"),
    "sex": ("sex", "gender"),
    "measure": ("measure", "variable", "statistic", "indicator", "type"),
    "value": ("value", "values", "count", "number"),
}
_AGE = re.compile(
    r"(?:age[ds]?[ _]?|y|x)?(?P<before>>=|≥|_ge)?\s*(?P<age>[0-9]{1,3})(?:[.,]0+)?(?: years?)?"
    r"\s*(?P<after>\+|_?plus|(?:and|or|&) (?:over|older|above|more))?"
)


def words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower()
    joined = re.sub(r"(person|mid)[\W_]*(years?)([\W_]*population)?", r"\1\2", spaced)
    return re.findall(r"[^\W_]+", joined)


def heading(cell: str) -> str | None:
    """Which axis a column with this heading holds, or `value`."""
    name = " ".join(words(cell))
    return next((axis for axis, names in _HEADINGS.items() if name in names), None)


def parse_year(cell: str) -> int | None:
    found = re.fullmatch(r"(?:year[ _]?|[xy])?([0-9]{4})(?:[.,]0+)?", cell.lower())
    year = int(found[1]) if found else 0
    return year if limits.FIRST_YEAR <= year <= limits.LAST_YEAR else None


def parse_age(cell: str) -> tuple[int, bool] | None:
    """The age, and whether it opens a group such as `110+`."""
    text = " ".join(cell.lower().split())
    if text in ("<1", "under 1", "y_lt1"):
        return 0, False
    if not (found := _AGE.fullmatch(text)) or int(found["age"]) > limits.OLDEST_AGE:
        return None
    return int(found["age"]), bool(found["before"] or found["after"])


def exact_labels(cell: str) -> Labels:
    """What a heading such as `female_deaths` names; nothing if it holds any other word."""
    meanings = [_MEANINGS.get(word) for word in words(cell) if word not in _FILLER]
    known = {meaning for meaning in meanings if meaning}
    return {} if None in meanings or len(dict(known)) < len(known) else dict(known)


def mentioned_labels(text: str) -> Labels:
    """What a title, sheet name or file name mentions, where it mentions just one."""
    found = words(text)
    meanings = {_MEANINGS[word] for word in found if word in _MEANINGS and len(word) > 2}
    if any(axis == "sex" and value != "total" for axis, value in meanings):
        meanings.discard(("sex", "total"))
    axes = [axis for axis, _ in meanings]
    return {axis: value for axis, value in meanings if axes.count(axis) == 1}


def names_other_content(text: str) -> bool:
    """Whether a title or name speaks of rates or cohorts, and not of period counts."""
    return not _NOT_COUNTS.isdisjoint(words(text))


def without_labels(text: str) -> str:
    """A file's name less the words that say which of a population's files it is."""
    kept = words(re.sub(r"\(\d+\)", "", text))
    return " ".join(
        word
        for word in kept
        if word not in _FILLER | {"and"} and (word not in _MEANINGS or len(word) <= 2)
    )
