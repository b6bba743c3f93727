"""What a member's status, in a column or in a section's heading, means for the valuation."""

import re
from datetime import date

import numpy as np
import polars as pl

from ..records import Records
from ..records.titles import plain
from ..records.words import SEXES

_STATUSES = {
    "gone": r"dead|deceased|died|deaths?|transferred|transfers? out|tv out|refunded|refunds?|ceased"
    r"|(fully|trivially) commuted|no (further )?liability|exited|bought out|cashed out",
    "waiting": r"deferreds?|def|preserved|actives?|(terminated |term )?vested|paid.up|leavers?",
    "paid": r"pensioners?|pen|retired|retirees?|in pay(ment)?|annuitants?"
    r"|depend[ae]nts?|widow(er)?s?",
}
_AROUND = r"members?|current|the|list|of|section|and|[a-z0-9]|pensions?|out|status|" + "|".join(
    SEXES
)
_NOT_VALUED = (
    r"(?i)^\W*(deaths|died|deceased|excluded|exclusions|suspended|(last|prior|previous) year)\b"
    r"|\bnot (to be )?(valued|included)|\bfor information\b"
)
_USUAL_RETIREMENT = 65
_YOUNG_PENSIONER = 50


def _status(text: str, *, heading: bool) -> str | None:
    """A heading must say nothing else: `Pensioners and deferreds` tells nothing of a row."""
    rest, found = re.sub(r"\(.*?\)", " ", plain(text[:200])), []
    for status, words in _STATUSES.items():
        rest, count = re.subn(rf"\b(?:{words})\b", " ", rest)
        found += [status] if count else []
    if "paid" in found and "deferred pensioner" in text.lower():
        found.remove("paid")
    others = [word for word in re.findall(r"\w+", rest) if not re.fullmatch(_AROUND, word)]
    if "gone" in found and not heading:
        return "gone" if not others and not re.search("widow|depend", text, re.I) else None
    # An insurer calls an annuity in payment active.
    is_active = re.fullmatch("active", text, re.I)
    return (
        found[0]
        if len(found) == 1 and not others and not is_active
        else "active"
        if is_active
        else None
    )


def _mapped(texts: pl.Series, meanings: dict[str, str | None]) -> pl.Series:
    known = {text: meaning for text, meaning in meanings.items() if meaning}
    return (
        texts.replace_strict(known, default=None, return_dtype=pl.String)
        if known
        else texts.clear(len(texts))
    )


def statuses(records: Records) -> pl.Series:
    """`paid`, `waiting`, `active`, `gone` or null."""
    own, above = records.table["status"], records.headings
    from_column = _mapped(
        own, {t: _status(t, heading=False) for t in own.drop_nulls().unique()[:1000]}
    )
    return from_column.fill_null(
        _mapped(above, {t: _status(t, heading=True) for t in above.drop_nulls().unique()})
    )


def sexes_from_headings(records: Records) -> pl.Series:
    def sex(text: str) -> str | None:
        found = {SEXES.get(word) for word in re.findall(r"\w{3,}", text.lower())} - {None}
        return found.pop() if len(found) == 1 else None

    return _mapped(records.headings, {t: sex(t) for t in records.headings.drop_nulls().unique()})


def set_aside_the_gone(records: Records, today: date | None) -> None:
    died = pl.col("death_date").is_not_null() if today is None else pl.col("death_date") <= today
    gone = (statuses(records) == "gone") | pl.Series(records.mask(died | pl.col("deceased")))
    spouse = (pl.col("spouse_share") > 0) | (pl.col("spouse_pension") > 0)
    records.question(
        spouse & gone, "a spouse's pension of a member who has died or left needs its own row"
    )
    records.set_aside(gone, "the member has died or left")
    doubtful = records.headings.str.contains(_NOT_VALUED).fill_null(False)
    records.findings.refuse(
        records.rows[doubtful.to_numpy()][:1],
        "stands under a heading that speaks of deaths, exclusions or another year",
        "Remove the section if it is not to be valued, or else reword its heading.",
    )
    for layout in records.layouts:
        rows = layout.rows[np.isin(layout.rows, records.rows)]
        for index in layout.unused[:50]:
            remarks = records.cells.column(index, rows).str.contains(r"(?i)^(deceased|dead|died)\b")
            records.findings.question(rows[remarks.to_numpy()], "is marked as dead, but was valued")


def check_status(records: Records, ages: pl.Series, retirement: pl.Series) -> pl.Series:
    """The retirement ages, less those of members whose own status says that they are paid."""
    status, unset = statuses(records), retirement.is_null()
    waiting = (status == "waiting") | ((status == "active") & (ages < _YOUNG_PENSIONER))
    records.refuse(
        waiting & unset & (ages < _USUAL_RETIREMENT),
        "retirement_age",
        "is missing for a member who is listed as not yet retired; give a retirement age or date",
    )
    records.question(
        (waiting & unset) | ((status == "active") & unset & (ages < _USUAL_RETIREMENT)),
        "listed as not yet retired but has no retirement age, so valued as in payment",
    )
    records.question(
        unset & (ages < _YOUNG_PENSIONER) & status.is_null(),
        f"under {_YOUNG_PENSIONER} with no retirement age, so valued as in payment",
    )
    early = ((status == "paid") & (retirement > ages)).fill_null(False)
    own = records.table["status"].is_not_null()
    records.note(early & own, "a pensioner below the retirement age, so valued as in payment")
    records.question(
        early & ~own, "headed as a pensioner but below the retirement age, so valued as deferred"
    )
    return retirement.set(early & own, None)  # type: ignore[arg-type]
