"""Units as they are written in titles, notes and cells, and what each means for a value."""

import re
from collections.abc import Mapping

from .fields import Kind

Units = Mapping[str, str]
"""A unit for each dimension that is stated, such as {"time": "monthly", "scale": "thousands"}."""

PER_YEAR = {
    "yearly": 1,
    "half-yearly": 2,
    "quarterly": 4,
    "monthly": 12,
    "four-weekly": 13,
    "fortnightly": 26,
    "weekly": 52,
    "daily": 365,
}
SCALES = {
    "hundredths": 0.01,
    "ones": 1,
    "hundreds": 100,
    "lakhs": 1e5,
    "thousands": 1e3,
    "millions": 1e6,
}
PARTS = {"fraction": 1, "index": 1, "percent": 100, "basis points": 10_000}
CURRENCY = (
    r"[£€¥₹]|(?:\b(?:us|au?|ca?|nz))?\$|(?<![a-z])(?:gbp|eur|usd|chf|aud|cad|nzd|jpy|dkk|sek|nok"
    r"|isk|zar|pln|czk|inr|kr|fr|pounds?(?: sterling)?|sterling|euros?|dollars?)(?![a-z])\.?"
)
_SAME_CURRENCY = {"£": "GBP", "pou": "GBP", "ste": "GBP", "€": "EUR", "¥": "JPY", "dol": "$"}
_PER = r"(?:(?:\bper|\ba|\beach|\bevery|\bp ?/|/) ?)?"


def _words(pattern: str) -> str:
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


# In the order in which they are looked for: a longer form comes before one that it contains.
_FORMS = (
    ("order", "dmy", _words(r"dd?\W?m{1,3}\W?yy(?:yy)?|dmy|tt\W?mm\W?jj(?:jj)?")),
    ("order", "mdy", _words(r"mm?\W?dd?\W?yy(?:yy)?|mdy")),
    ("order", "ymd", _words(r"(?:yy|cc)?yy\W?mm\W?dd|ymd")),
    ("decimal", ",", _words("decimal comma")),
    ("decimal", ".", _words("decimal point")),
    ("ratio", "basis points", _words("bps?|basis points?")),
    ("ratio", "percent", "%|" + _words("pct|pc|per ?cent(?:age)?s?")),
    ("ratio", "fraction", _words("fractions?|decimals?")),
    ("ratio", "index", _words("index|factor")),
    ("scale", "millions", _words("millions?|mn|mio|meur") + r"|(?<=[£€$]) ?'?m\b(?!/)"),
    (
        "scale",
        "thousands",
        _words("thousands?|k|tsd|[kt](?:eur|gbp|usd|chf|dkk|sek|nok)|tkr")
        + r"|(?:\bx ?)?(?<![0-9])(?<![0-9][,.' ])(?:1[,.' ]?|')?000(?:'?s)?(?![0-9a-z]|[,.][0-9])",
    ),
    ("scale", "hundredths", _words("pence|pennies|cents?")),
    ("scale", "ones", _words("ones")),
    ("scale", "hundreds", _words("hundreds")),
    ("scale", "lakhs", _words("lakhs?")),
    ("time", "half-yearly", _PER + _words(r"(?:half|semi)\W?(?:year|annual)(?:ly)?|six\W?monthly")),
    ("time", "four-weekly", _PER + _words(r"(?:four|4)\W?week(?:ly|s)|lunar(?: month(?:ly)?)?")),
    ("time", "fortnightly", _PER + _words(r"fortnight(?:ly)?|(?:bi|two|2)\W?week(?:ly|s)")),
    ("time", "quarterly", _PER + _words(r"quarter(?:ly|s)?|qtr(?:ly)?|p\.?q\.?")),
    (
        "time",
        "monthly",
        _PER + _words(r"(?:calendar )?month(?:ly|s)?|mn?th(?:ly|s)?|mos?|p[./ ]?(?:c\.?)?m\.?"),
    ),
    ("time", "weekly", _PER + _words(r"week(?:ly|s)?|wk(?:ly|s)?|p[./]?w\.?")),
    ("time", "daily", _PER + _words("days|daily|(?<=per )day")),
    (
        "time",
        "yearly",
        _PER + _words(r"year(?:ly|s)?|yr(?:ly|s)?|ann(?:um|ual(?:ly|i[sz]ed)?)?|p[./]? ?a\.?"),
    ),
)
_PATTERNS = [(dimension, unit, re.compile(form)) for dimension, unit, form in _FORMS]
_CURRENCY = re.compile(CURRENCY)
_ADMITTED: Mapping[Kind, tuple[str, ...]] = {
    "money": ("time", "scale", "currency", "decimal"),
    "sum": ("scale", "currency", "decimal"),
    "number": ("decimal",),
    "years": ("time", "decimal"),
    "proportion": ("ratio", "decimal"),
    "date": ("order",),
    "sex": ("codes",),
}
EXAMPLES: Mapping[Kind, str] = {
    "money": "yearly, monthly, weekly, thousands, pence, decimal comma or decimal point",
    "sum": "ones, thousands, pence, decimal comma or decimal point",
    "years": "years or months",
    "proportion": "fraction, percent, bp or index",
    "date": "dmy or mdy",
    "sex": "codes such as 1=M 2=F",
}


def find_units(text: str) -> tuple[list[tuple[str, str]], str]:
    """Each dimension and unit that lower-case text mentions, and the text without them."""
    found = []
    for dimension, unit, pattern in _PATTERNS:
        text, count = pattern.subn(" ", text)
        if count:
            found.append((dimension, unit))
    for sign in _CURRENCY.findall(text):
        found.append(("currency", _SAME_CURRENCY.get(sign[:3], sign[:3].upper().rstrip("."))))
    return list(dict.fromkeys(found)), _CURRENCY.sub(" ", text)


def same_currency(one: str, other: str) -> bool:
    """`$` and `kr` are each the sign of several currencies."""
    families = {"$": ("USD", "AUD", "CAD", "NZD"), "KR": ("DKK", "SEK", "NOK", "ISK")}
    return one == other or other in families.get(one, ()) or one in families.get(other, ())


def foreign_units(kind: Kind, units: Units) -> list[str]:
    """Those of the units that a value of this kind cannot have."""
    return [
        unit
        for dimension, unit in units.items()
        if dimension not in _ADMITTED.get(kind, ()) and (kind, unit) != ("proportion", "yearly")
    ]


def describe(kind: Kind, units: Units) -> str:
    """For the control totals."""
    shown = dict(units)
    if kind == "years":
        time = shown.get("time", "yearly")
        shown["time"] = "days" if time == "daily" else time.removesuffix("ly") + "s"
    if mark := shown.pop("decimal", None):
        shown["decimal"] = "decimal comma" if mark == "," else "decimal point"
    return ", ".join(shown.values())
