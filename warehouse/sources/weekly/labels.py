"""The words with which a table of weekly deaths names its columns, weeks and age groups."""

import re
from datetime import date, timedelta

from ....models.axes import OPEN_AGE
from ..sexes import BOTH_SEXES, SEX_WORDS

UNKNOWN, ALL_AGES = -1, -2
"""Stand in for a week or an age."""

_HEADINGS = {
    "series": ("popcode", "countrycode", "population", "country", "region", "geo", "territory"),
    "year": ("year", "isoyear", "yr"),
    "week": ("week", "isoweek", "weeknumber", "weekno", "wk", "yearweek", "timeperiod", "time"),
    "ending": ("weekending", "weekended", "weekendingdate", "weekend", "enddate"),
    "starting": ("weekstarting", "weekbeginning", "weekcommencing", "weekstart", "startdate"),
    "sex": ("sex", "gender"),
    "age": ("age", "agegroup", "ageband", "ages", "agegroups"),
    "width": ("ageinterval",),
    "deaths": ("deaths", "numberofdeaths", "deathcount", "count", "value", "obsvalue", "number"),
}
_UNKNOWN = ("unk", "unknown", "notstated", "notknown")
_ALL = ("tot", "total", "dtotal", "all", "allages")
_YEAR_AND_WEEK = re.compile(r"([0-9]{4})\s*(?:[-_/ ]?\s*(?:week|w|u|v)\s*|[-_/ ]|)([0-9]{1,2})")
_AGE_PREFIX = re.compile(r"^(?:age[ds]?|deaths?|[dy](?=[0-9_]))[ _]*|[ _]*(?:years?|yrs)(?: old)?")
_AGE_RANGE = re.compile(r"([0-9]{1,3})(?:\.0)?(?:\s*(?:[-–—_]|to)\s*([0-9]{1,3}))?")
_AGE_UNDER = re.compile(r"(?:<|lt|under|less than)\s*([0-9]{1,3})")
_AGE_OVER = re.compile(
    r"(?:>=|≥|ge)\s*([0-9]{1,3})|"
    r"([0-9]{1,3})[ _]*(?:\+|p|plus|(?:and|or|&) (?:over|older|more|above))"
)


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def column_role(heading: str) -> str | None:
    return next((role for role, names in _HEADINGS.items() if _key(heading) in names), None)


def parse_sex(text: str) -> str | None:
    word = _key(text)
    if word in (*BOTH_SEXES, "b", "bothsexes", "allsexes", "allpeople"):
        return "both"
    return "unknown" if word in _UNKNOWN else SEX_WORDS.get(word)


def parse_age_group(text: str) -> tuple[int, int | None] | None:
    """The first age and, if the label says, the last."""
    if _key(text) in _ALL:
        return ALL_AGES, ALL_AGES
    if _key(text) in _UNKNOWN:
        return UNKNOWN, UNKNOWN
    label = _AGE_PREFIX.sub("", " ".join(text.lower().split())).strip()
    if found := _AGE_UNDER.fullmatch(label):
        first, last = 0, int(found[1]) - 1
    elif found := _AGE_OVER.fullmatch(label):
        first, last = min(int(found[1] or found[2]), OPEN_AGE), OPEN_AGE
    elif found := _AGE_RANGE.fullmatch(label):
        first, last = int(found[1]), found[2] and int(found[2])
    else:
        return None
    if last is None:
        return (first, None) if first <= OPEN_AGE else None
    return (first, min(int(last), OPEN_AGE)) if first <= min(int(last), OPEN_AGE) else None


def parse_week(text: str) -> tuple[int | None, int] | None:
    """The year, if the label has one, and the week. Eurostat calls an unknown week 99."""
    label = text.strip().lower()
    if _key(label) in _UNKNOWN:
        return None, UNKNOWN
    if found := re.fullmatch(r"(?:week|w)?\s*([0-9]{1,2})(?:[.,]0+)?", label):
        year, week = None, int(found[1])
    elif found := _YEAR_AND_WEEK.fullmatch(label):
        year, week = int(found[1]), int(found[2])
    else:
        return None
    return (year, UNKNOWN) if week == 99 else (year, week) if 1 <= week <= 53 else None


def week_of(day: date, role: str) -> tuple[int, int]:
    """The ISO week that holds most of a week that starts or ends on this day."""
    return (day + timedelta(days=3 if role == "starting" else -3)).isocalendar()[:2]
