"""The words with which a table of weekly deaths names its columns, weeks and age groups."""

import re
from datetime import date, timedelta

from ....models.axes import OPEN_AGE
from ..vocabulary import labels, words
from ..vocabulary.ages import NO_AGE, NOT_STATED, REST, parse_ages

UNKNOWN, ALL_AGES = -1, -2
"""Stand in for a week or an age."""

_HEADINGS = {
    # Where a table has several, the first of these names its series.
    "series": ("region", "territory", "geo", "popcode", "countrycode", "country", "population"),
    "year": ("year", "isoyear", "yr"),
    "week": (
        *("week", "isoweek", "weeknumber", "weekno", "wk", "yearweek", "woche", "kalenderwoche"),
        *("semaine", "semana", "settimana", "vecka", "uge", "uke", "viikko", "timeperiod", "time"),
    ),
    "ending": ("weekending", "weekended", "weekendingdate", "weekend", "enddate"),
    "starting": ("weekstarting", "weekbeginning", "weekcommencing", "weekstart", "startdate"),
    "sex": ("sex",),
    "age": ("age", "agegroup", "ageband"),
    "width": ("ageinterval",),
    "deaths": ("deaths", "numberofdeaths", "deathcount", "count", "value", "obsvalue", "number"),
}
_YEAR_AND_WEEK = re.compile(r"([0-9]{4})\s*(?:[-_/ ]?\s*(?:week|w|u|v)\s*|[-_/ ]|)([0-9]{1,2})")
_STMF_HEADING = re.compile(r"d(?=[0-9])|deaths?[ _]+")


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def column_role(heading: str) -> str | None:
    if role := next((role for role, names in _HEADINGS.items() if _key(heading) in names), None):
        return role
    if labels.exact_labels(heading) == {"measure": "deaths"}:
        return "deaths"
    if (axis := labels.heading(heading)) == "year":
        return None if {"date", "period", "time"} & set(labels.words(heading)) else axis
    return {"sex": "sex", "age": "age", "value": "deaths"}.get(axis or "")


def preference(heading: str) -> int:
    """Among columns of the same role, the lowest is read."""
    names = _HEADINGS.get(column_role(heading) or "", ())
    return names.index(_key(heading)) if _key(heading) in names else len(names)


def parse_sex(text: str) -> str | None:
    sex = "total" if _key(text) == "b" else labels.parse_sex(text)
    return "both" if sex == "total" else sex


def parse_age_group(text: str) -> tuple[int, int | None] | None:
    """The first age and, if the label says, the last. A bare age may start a group."""
    if _key(text) == "dtotal":
        return ALL_AGES, ALL_AGES
    label = _STMF_HEADING.sub("", text.strip().lower(), 1)
    first, last = parse_ages(
        re.sub(r"(?<=\d)p$", "+", re.sub(r"(?<=\d)[_ ](?=\d)", "-", label))
    ) or (
        REST,
        REST,
    )
    if first < 0:
        return {NO_AGE: (ALL_AGES, ALL_AGES), NOT_STATED: (UNKNOWN, UNKNOWN)}.get(first)
    is_bare = re.fullmatch(r"[0-9]+([.,]0+)?", label)
    return min(first, OPEN_AGE), None if is_bare else min(last, OPEN_AGE)


def parse_week(text: str) -> tuple[int | None, int] | None:
    """The year, if the label has one, and the week. Eurostat calls an unknown week 99.

    Week 0 is the days of January that end the last week of the year before.
    """
    label = text.strip().lower()
    if words.UNKNOWN.fullmatch(words.plain(label)):
        return None, UNKNOWN
    if found := re.fullmatch(r"(?:week|w)?\s*([0-9]{1,2})(?:[.,]0+)?", label):
        year, week = None, int(found[1])
    elif found := _YEAR_AND_WEEK.fullmatch(label):
        year, week = int(found[1]), int(found[2])
    else:
        return None
    return (year, UNKNOWN) if week == 99 else (year, week) if 0 <= week <= 53 else None


def week_of(day: date, role: str) -> tuple[int, int]:
    """The ISO week that holds most of a week that starts or ends on this day."""
    return (day + timedelta(days=3 if role == "starting" else -3)).isocalendar()[:2]
