"""Units that a title line, a heading or a footnote gives for the columns."""

import re
from dataclasses import dataclass
from functools import cached_property

from .fields import MONEY_KINDS, Field
from .titles import plain, read_title, sex_codes
from .units import find_units, foreign_units

_CLAUSE_END = re.compile(r"[;()\[\]]|,(?![0-9])|(?<![ap])\. |: | [-\u2013\u2014] ")
_CLOCK = re.compile(r"[0-9]{1,2}(?:[:.][0-9]{2}){1,2} ?[ap]\.?m\b\.?")
_PHRASING = read_title(
    "all are is be shown stated given expressed quoted reported listed note notes nb unit units "
    "and gross below above these this file table period basis currency"
).words | {"figures", "figure", "values", "value", "monetary", "money", "amount", "1", "2", "3"}
_MONEY_WORDS = frozenset({"pension", "benefit", "annuity", "annuities", "payments", "payment"})
_SUBJECT = r"(?:pensions?|amounts?|benefits?|annuit(?:y|ies)|figures?|values?|payments?)"
_PERIOD = r"(?:(?:four|4|half|semi|bi)\W?)?(?:monthly|weekly|quarterly|fortnightly|yearly|annual)"
# These say what an amount is for, whatever else the sentence says.
_STATEMENT = re.compile(
    rf"\b{_PERIOD} (?:gross )?{_SUBJECT}\b(?! (?:report|run|extract|list|stat|pay|incr|rev|sch))"
    rf"|\b{_SUBJECT} (?:(?:are|is|shown|stated|given|expressed|all|in|gross|[£€$]|gbp|eur|usd) )*"
    rf"(?:{_PERIOD}|per (?:calendar )?(?:month|week|quarter|annum|year)|thousands|millions|pence)\b"
    r"|[£€$] ?(?:'?000s?\b|k\b|per (?:month|week|quarter|annum|year))|\bin thousands\b"
)
# These may say so: `Monthly payroll`, or `Pensions are paid monthly`.
_MENTION = re.compile(
    r"\b(?:(?:four|4|bi)\W?)?(?:mo?nthly|mthly|weekly|quarterly|fortnightly|(?:half|semi)\W?(?:year|annual)\w*"
    r"|(?:per|a|each|every) (?:calendar )?(?:month|week|quarter|fortnight)|pcm|thousands?|millions?"
    r"|pence|(?<!per )cents|[kt](?:eur|gbp|usd|chf)|tsd|monat\w+|mensuel\w*|maand\w+)\b"
    r"|(?<![0-9])'000|\b000s\b|[£€$]m\b"
    r"|\b(?:for|of) (?:the|one|a) (?:month|week|quarter)\b|\b(?:p[mw]|mth|hundreds|lakhs?|000s?$)\b"
    r"|\b(?:four|4|two|2) weeks\b|/ ?(?:month|week)|\bp[./]m\b|\bx ?1[,.]?000\b"
)


@dataclass(frozen=True)
class Note:
    place: str
    text: str
    on_sheet: bool = True
    """Text elsewhere in a workbook counts only where it is explicit."""

    @cached_property
    def clauses(self) -> list[str]:
        text = _CLOCK.sub(" ", plain(self.text[:2000]))
        return [clause for clause in _CLAUSE_END.split(text) if clause.strip()]


@dataclass(frozen=True)
class Statement:
    dimension: str
    unit: str
    note: Note
    clear: bool = True


def _units(text: str) -> list[tuple[str, str]]:
    return list(read_title(text).units.items())


def _of_money(note: Note, clause: str) -> list[Statement]:
    title = read_title(clause)
    if title.words <= _PHRASING | _MONEY_WORDS and (title.words or note.on_sheet):
        dated = re.search(r"\b(year|month|quarter|week)\b", clause) and not _MENTION.search(clause)
        found = [] if dated and "per" not in clause else _units(clause)
        return [Statement(*unit, note) for unit in found]
    clear = [unit for phrase in _STATEMENT.findall(clause) for unit in _units(phrase)]
    hints = _MENTION.findall(clause) if note.on_sheet else []
    unclear = [unit for hint in hints for unit in _units(hint) if unit not in clear]
    return [Statement(*unit, note, unit in clear) for unit in clear + unclear]


def _of_figures(note: Note, clause: str, field: Field, alone: bool) -> list[Statement]:
    """As in `Ages in months`. Where there is no money, a bare unit is the figures' too."""
    names = {word for text in (field.name, *field.titles) for word in read_title(text).words}
    words = {word if word in names else word.removesuffix("s") for word in read_title(clause).words}
    rest = {word for word in words - names if not {word, word + "s"} & _PHRASING}
    spelt_out = re.search(
        r"\bin (months|days|weeks|per ?cent|%|basis points|bps?)(?![a-z])", clause
    )
    about_it = not words.isdisjoint(names) or alone
    if about_it and spelt_out:
        return [Statement(*unit, note) for unit in _units(spelt_out[1])]
    if about_it and not rest and field.kind == "proportion":
        return [Statement(*unit, note) for unit in _units(clause) if unit[0] == "ratio"]
    return []


def statements(note: Note, field: Field, *, alone: bool) -> list[Statement]:
    """What a note says of a field's unit. `alone` tells that the file holds no money."""
    found = []
    if field.kind == "sex" and (codes := sex_codes(plain(note.text[:2000]))[0]):
        found = [Statement("codes", codes, note)]
    for clause in note.clauses:
        if field.kind in MONEY_KINDS:
            found += _of_money(note, clause)
        elif field.kind == "date":
            found += [Statement(*unit, note) for unit in find_units(clause)[0]]
        elif field.kind in ("years", "proportion"):
            found += _of_figures(note, clause, field, alone)
    return [
        said
        for said in found
        if said.dimension != "currency"
        and not foreign_units(field.kind, {said.dimension: said.unit})
    ]
