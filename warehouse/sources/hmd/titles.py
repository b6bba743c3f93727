"""The title line of an HMD file, which says what the file is."""

import re
from dataclasses import dataclass
from datetime import date

SYNTHETIC_MARK = "Synthetic data"

_TITLE = re.compile(
    r"(?:^|[,;\t\"])[\s\"]*(?P<statistic>deaths|exposures?(?:[ -]to[ -]risk)?|death rates"
    r"|population size|life tables?|life expectancy[a-z ]*|births)\s*\((?P<layout>[^()]{0,40})\)",
    re.I,
)
_HMD_LAYOUT = re.compile(r"\d+ ?x ?\d+|lexis|cohort|abridged|\d-year", re.I)
_STATISTICS = {"deaths": "deaths", "exposu": "exposure", "death ": "rate", "popula": "population"}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MODIFIED = re.compile(
    r"last modified\W*(?:(\d{4})-(\d\d)-(\d\d)|(\d\d?)[ -]+([a-z]{3})[a-z]*[ -]+(\d{4}))", re.I
)


@dataclass(frozen=True)
class Title:
    country: str
    content: str
    """As written, such as `Deaths (period 5x1)`."""
    measure: str | None
    """`deaths` or `exposure` for period counts by single year and age, and otherwise None."""
    last_modified: date | None
    synthetic: bool
    holds: str | None = None
    """`deaths`, `exposure`, `rate` or `population` for single calendar years, in any ages."""


def _last_modified(text: str) -> date | None:
    if not (found := _MODIFIED.search(text)):
        return None
    try:
        if found[1]:
            return date(int(found[1]), int(found[2]), int(found[3]))
        return date(int(found[6]), _MONTHS.index(found[5].lower()) + 1, int(found[4]))
    except ValueError:
        return None


def find_title(text: str) -> Title | None:
    """The first title among the opening lines."""
    for line in text[:4096].replace("\u00a0", " ").split("\n")[:20]:
        found = _TITLE.search(line)
        if not found or not _HMD_LAYOUT.search(found["layout"]):
            continue
        holds = _STATISTICS.get(found["statistic"].lower()[:6])
        period = re.fullmatch(r"\W*(?:period)?\W*([15]) ?x ?1\W*", found["layout"], re.I)
        is_lexis = "lexis" in found["layout"].lower() and holds != "rate"
        if not period and not is_lexis and holds != "population":
            holds = None
        is_1x1 = period and period[1] == "1" and holds in ("deaths", "exposure")
        names = re.split(r"[,;\t\"]", line[: found.start()].lstrip("# "))
        names = ["".join(filter(str.isprintable, name)) for name in names]
        return Title(
            country=", ".join(" ".join(name.split()) for name in names if name.strip()),
            content=f"{found['statistic']} ({found['layout']})",
            measure=holds if is_1x1 else None,
            last_modified=_last_modified(line),
            synthetic="synthetic" in line.lower(),
            holds=holds,
        )
    return None
