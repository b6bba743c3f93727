"""The words by which files say whether a member is active, deferred, a pensioner or a survivor."""

import re
from collections.abc import Mapping

import polars as pl

from ..records.titles import plain
from ..records.words import SEXES

GONE = "gone"
_WORDS = {
    GONE: r"dead|deceased|died|deaths?|transferred|transfers? out|tv out|refunded|refunds?|ceased"
    r"|(fully|trivially) commuted|no (further )?liability|exited|bought out|cashed out",
    "child": r"child(ren)?|orphans?|waisen?|wees|wezen",
    "dependant": r"depend[ae]nts?|dep|widow(er)?s?|(surviving )?(spouses?|partners?)|survivors?"
    r"|beneficiar(y|ies)|contingent( annuitants?| survivors?)?|witwer?n?|hinterbliebene[nr]?"
    r"|weduwe|nabestaanden?|veu(f|ve)s?",
    "deferred": r"deferreds?|def|preserved|(terminated |term )?vested( terminated)?|paid.up"
    r"|leavers?|before retirement|slapers?",
    "active": r"actives?|employees?|in.service|contributing|contributors?|aktive?r?|actief",
    "pensioner": r"pensioners?|pen|retired|retirees?|in pay(ment)?|annuitants?|rentner(in)?"
    r"|gepensioneerden?",
}
_AROUND = r"members?|current|the|list|of|section|and|[a-z0-9]|pensions?|out|status|" + "|".join(
    SEXES
)
_QUALIFYING = r"ill|health|early|late|normal|disabled|disability|adult|eligible"
_JOINED = r"\band\b|[&/,+]"
_MOST_TEXTS = 1000


def category_of(text: str, *, heading: bool = False) -> str | None:
    """A category, or `GONE`. The text must say nothing else.

    `Pensioners and deferreds` tells nothing of a row, and a heading `Employees` is any list's.
    """
    rest, found = re.sub(r"\(.*?\)", " ", plain(text[:200])), []
    bracketed = " ".join(re.findall(r"\((.*?)\)", plain(text[:200])))
    if heading and re.search(r"\b(employees?|beneficiar)", rest) and "active" not in rest:
        return None
    for category, words in _WORDS.items():
        rest, count = re.subn(rf"\b(?:{words})\b", " ", rest)
        found += [category] if count else []
    known = f"{_AROUND}|{_QUALIFYING}"
    if not found or not all(re.fullmatch(known, word) for word in re.findall(r"\w+", rest)):
        return None
    if GONE in found:
        if re.search("widow|depend", text, re.I) or (heading and len(found) > 1):
            return None
        return GONE
    if len(found) > 1 and re.search(_JOINED, text):
        if {*found} <= {"active", "deferred"}:
            return "deferred"
        return "pensioner" if {"active", "deferred"}.isdisjoint(found) else None
    if found == ["pensioner"] and (inner := category_of(bracketed)) in ("dependant", "child"):
        return inner
    # An active pensioner is one whose pension is in force.
    return found[-1] if found[0] == "active" else found[0]


def categories_of(
    texts: pl.Series, given: Mapping[str, str] | None = None, *, heading: bool = False
) -> pl.Series:
    """`given` has the meaning of the file's own codes."""
    codes = {plain(code): meaning for code, meaning in (given or {}).items()}
    meanings = {
        text: codes.get(plain(text)) or category_of(text, heading=heading)
        for text in texts.drop_nulls().unique()[:_MOST_TEXTS]
    }
    if known := {text: meaning for text, meaning in meanings.items() if meaning}:
        return texts.replace_strict(known, default=None, return_dtype=pl.String)
    return texts.clear(len(texts))
