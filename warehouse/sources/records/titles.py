"""A column's title as words and units. It names a field only if all of them are explained."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..vocabulary.sexes import SEX_WORDS
from .fields import Field
from .units import Units, find_units, foreign_units

_LONGEST_TITLE = 200
_MANY_TITLES = 500
_NEAR_MISS = 0.85
_SYNONYMS = {
    word: meaning
    for meaning, words in {
        "spouse": "spouses partner partners dependant dependants dependent dependents survivor "
        "survivors widow widows widower wife husband sp sps spse",
        "sex": "gender geschlecht sexe sexo geslacht køn kon kjønn",
        "age": "ages alter leeftijd alder edad",
        "birth date": "dob birthdate born bdate geburtsdatum geboortedatum fødselsdato",
        "birth year": "yob geburtsjahr",
        "birth": "naissance brth",
        "date": "dt dte datum",
        "number": "no nos num nr nbr nummer",
        "id": "ref reference identifier",
        "member": "members mbr mem memb membership employee participant",
        "pension": "pensions pen pens rente pensioen",
        "yearly pension": "jahresrente jaarpensioen",
        "monthly pension": "monatsrente maandpensioen",
        "yearly": "jahrlich jahr jahre annuel annuelle jaar arlig",
        "monthly": "monatlich monat mtl mensuel mensuelle mois maand manedlig",
        "benefit": "benefits ben",
        "amount": "amounts amt betrag montant",
        "retirement": "ret retire retiral",
        "increase": "increases inc incr",
        "average": "avg mean",
        "rate": "rates",
        "mortality": "mort",
        "forward": "fwd forwards",
        "difference": "diff gap differential",
    }.items()
    for word in words.split()
}
_JOINING = frozenset({"of", "at", "in", "the", "per", "as", "on", "for", "de", "s", "a"})
_NEUTRAL = frozenset(
    {"member", "amount", "current", "details", "personal", "data", "information", "valuation"}
)
_UNIT_WORDS = ("annual", "yearly", "monthly", "weekly", "month", "year", "years", "pct", "percent")
_SHORT_PIECES = ("of", "at", "no", "id", "pa", "pm")
_SEX = "(?:" + "|".join(sorted(SEX_WORDS, key=len, reverse=True)) + ")"
_CODE_FIRST = re.compile(rf"\b([0-9a-z]) ?(?:[=:-]|for)? ?\b({_SEX})\b")
_SEX_FIRST = re.compile(rf"\b({_SEX}) ?[=:-]? ?([0-9])\b")
_BOTH_SEXES = re.compile(rf"\b(?:{_SEX} ?(?:/|or|,) ?{_SEX}|mf)\b")
_HEAD_COUNT = re.compile(
    r"\bnumber\W+of (?:member|lives|pensioners|people|persons|heads|policies|records|annuitants"
    r"|employees|participants|retirees|cases)\b"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_AS_AT = re.compile(
    rf"(?<![0-9])(?:(?:[0-9]{{1,2}}(?:st|nd|rd|th)?\W?)?{_MONTH}\W?(?:[0-9]{{1,2}},? )?"
    r"|(?:[0-9]{1,2}[./-]){2})?(20[0-9]{2})(?:[/-][0-9]{2}){0,2}(?![0-9])"
    r"|(?<![0-9])(?:[0-9]{1,2}[./-]){2}([0-9]{2})(?![0-9])"
)


@dataclass(frozen=True)
class Title:
    text: str
    words: frozenset[str]
    units: Units
    year: int | None = None
    """Of a date in the title, as in `Age at 31/12/2024`."""
    says_amount: bool = False


def plain(text: str) -> str:
    """In lower case, without accents, and with single spaces between the words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"[¹²³†‡*]", " ", text).replace("\u2019", "'").replace("_", " ").casefold()
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join("".join(letters).split())


def sex_codes(text: str) -> tuple[str | None, str]:
    """A key such as `1=M 2=F`, in the form `1=male 2=female`, and the text without it."""
    readings = []
    for pattern, code, sex in ((_CODE_FIRST, 1, 2), (_SEX_FIRST, 2, 1)):
        found = list(pattern.finditer(text))
        key = {pair[code]: SEX_WORDS[pair[sex]] for pair in found}
        if len(found) == len(key) == len(set(key.values())) == 2:
            codes = " ".join(f"{code}={sex}" for code, sex in key.items())
            readings.append((codes, pattern.sub(" ", text)))
    return readings[0] if readings else (None, text)


def _pieces(word: str, known: frozenset[str]) -> list[str] | None:
    """A word such as `dateofbirth` as the known words that were run together."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(2, len(word) + 1):
        for start in list(splits):
            piece = word[start:end]
            if piece in _SHORT_PIECES or (len(piece) > 2 and piece in known):
                splits.setdefault(end, [*splits[start], piece])
    pieces = splits.get(len(word))
    return pieces if pieces and max(map(len, pieces)) > 2 else None


@lru_cache(maxsize=4096)
def read_title(text: str, known: frozenset[str] = frozenset()) -> Title:
    """`known` are the words into which a word without spaces may be split."""

    def spelt_out(word: re.Match[str]) -> str:
        whole = word[0] in known or not 4 < len(word[0]) <= 40
        pieces = (None if whole else _pieces(word[0], known)) or [word[0]]
        return " ".join(_SYNONYMS.get(piece, piece) for piece in pieces)

    rest = plain(text[:_LONGEST_TITLE])
    rest = re.sub(r"\bd\W+o\W+b\b", "dob", re.sub(r"(?<=[a-z])'s\b|\(s\)|\(er\)", "", rest))
    codes, rest = sex_codes(rest)
    dated = _AS_AT.search(rest)
    rest = _BOTH_SEXES.sub(" sex ", _AS_AT.sub(" ", rest))
    rest = re.sub(r"\+ ?/? ?-|±", " plusminus ", rest).replace("#", " number ")
    rest = re.sub(r"valuation date|\by ?/ ?n\b", " ", re.sub(r"[^\W\d]+", spelt_out, rest))
    found, rest = find_units(_HEAD_COUNT.sub(" count ", rest))
    units = dict(found) | ({"codes": codes} if codes else {})
    words = set(re.findall(r"[^\W\d]+|\d+|[+<>=]", rest)) - _JOINING
    words |= {unit for dimension, unit in found if units[dimension] != unit}
    if len(text) > _LONGEST_TITLE:
        words.add("...")
    year = (int(dated[1]) if dated[1] else 2000 + int(dated[2])) if dated else None
    return Title(text, frozenset(words - _NEUTRAL or words), units, year, "amount" in words)


class Vocabulary:
    """The titles of some fields."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = {field.name: field for field in fields}
        self._titles = [(f, read_title(t)) for f in fields for t in (f.name, *f.titles)]
        self._fallbacks = [(f, read_title(t)) for f in fields for t in f.fallbacks]
        self._doubtful = [(f, read_title(t)) for f in fields for t in f.doubtful]
        self._qualifiers = {
            f: frozenset().union(*(read_title(word).words for word in f.qualifiers)) for f in fields
        }
        phrases = (title.words for _, title in self._titles + self._fallbacks + self._doubtful)
        self.words = _NEUTRAL.union(*phrases, *self._qualifiers.values())
        self._known = self.words.union(_SYNONYMS, _UNIT_WORDS)
        self._read: dict[str, Title] = {}
        # Among thousands of titles, a quick look finds the few that are worth reading.
        forms = (
            word if len(word) > 2 else rf"\b{word}\b" for word in self._known if word.isalpha()
        )
        self._mention = re.compile("|".join([*sorted(forms), "[%#£€$]"]))

    def title(self, text: str) -> Title:
        if text not in self._read:
            is_foreign = len(self._read) > _MANY_TITLES and not self._mention.search(
                plain(text[:_LONGEST_TITLE])
            )
            foreign = Title(text, frozenset({text}), {})
            self._read[text] = foreign if is_foreign else read_title(text, self._known)
        return self._read[text]

    def _unexplained(self, title: Title, field: Field, phrase: Title) -> list[str] | None:
        """The title's words and units beyond the phrase, or None if it lacks part of the phrase."""
        if not (phrase.words <= title.words and phrase.units.items() <= title.units.items()):
            return None
        units = {name: unit for name, unit in title.units.items() if name not in phrase.units}
        words = title.words - phrase.words - self._qualifiers[field]
        if title.says_amount and field.kind in ("proportion", "years"):
            words |= {"amount"}
        return sorted(words) + foreign_units(field.kind, units)

    def _named(self, title: Title, phrases: list[tuple[Field, Title]]) -> Field | None:
        if not title.words <= self.words:
            return None
        fitting = [pair for pair in phrases if self._unexplained(title, *pair) == []]
        best = max(fitting, key=lambda pair: (len(pair[1].words), len(pair[1].units)), default=None)
        return best[0] if best else None

    def field(self, title: Title) -> Field | None:
        return self._named(title, self._titles)

    def fallback(self, title: Title) -> Field | None:
        return self._named(title, self._fallbacks)

    def doubtful(self, title: Title) -> Field | None:
        return self._named(title, self._doubtful)

    def resembling(self, title: Title) -> list[tuple[Field, list[str]]]:
        """Fields that the title misspells or names in part, each with the words that do not fit."""
        strange = sorted(title.words - self.words)
        if len(strange) == 1:
            for word in difflib.get_close_matches(strange[0], self._known, 1, _NEAR_MISS):
                mended = title.words - {strange[0]} | read_title(word).words
                field = self.field(Title(title.text, mended, title.units))
                if field and not field.exact_title:
                    return [(field, strange)]
        partial = [
            (len(phrase.words), field, extra)
            for field, phrase in self._titles
            if phrase.words
            and not field.exact_title
            and (extra := self._unexplained(title, field, phrase))
        ]
        longest = max((length for length, _, _ in partial), default=0)
        return [(field, extra) for length, field, extra in partial if length == longest]
