"""What a member's status, in a column or in a section's heading, means for the valuation."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from ....models.pensions.members import NOT_RETIRED, SURVIVORS
from ..records import Records
from ..records.words import SEXES
from .categories import GONE, categories_of

_NOT_VALUED = (
    r"(?i)^\W*(deaths|died|deceased|excluded|exclusions|suspended|(last|prior|previous) year)\b"
    r"|\bnot (to be )?(valued|included)|\bfor information\b"
)
_USUAL_RETIREMENT = 65
_YOUNG_PENSIONER = 50
_LATEST_RETIREMENT = 75
_STARTED = r"(?i)commence|start|retired"

Codes = Mapping[str, str] | None
"""The category, or `gone`, that each of a file's own codes stands for."""


def _mapped(texts: pl.Series, meanings: dict[str, str | None]) -> pl.Series:
    known = {text: meaning for text, meaning in meanings.items() if meaning}
    return (
        texts.replace_strict(known, default=None, return_dtype=pl.String)
        if known
        else texts.clear(len(texts))
    )


def _own_categories(records: Records, codes: Codes) -> pl.Series:
    """Beside a category, a status such as `Active` or `Dead` says whether the record is live."""
    status, kind = (categories_of(records.table[name], codes) for name in ("status", "category"))
    either = pl.DataFrame({"status": status, "kind": kind})
    is_firm = pl.col("status").is_in([GONE, *SURVIVORS]) | (
        pl.col("status").is_in(["pensioner", "deferred"]) & pl.col("kind").is_in(NOT_RETIRED)
    )
    chosen = pl.when(is_firm).then("status").otherwise(pl.coalesce("kind", "status"))
    return either.select(chosen).to_series()


def stated_categories(records: Records, codes: Codes = None) -> pl.Series:
    """From a column, or else from a heading. Null where neither tells."""
    above = categories_of(records.headings, heading=True)
    own = _own_categories(records, codes)
    is_vaguer = own.is_in(["pensioner", "active"]) & above.is_in(SURVIVORS)
    return above.zip_with(is_vaguer.fill_null(False), own.fill_null(above))


def statuses(records: Records) -> pl.Series:
    """`paid`, `waiting`, `active`, `gone` or null."""
    paid = dict.fromkeys(("pensioner", *SURVIVORS), "paid")
    return stated_categories(records).replace({"deferred": "waiting", **paid})


def sexes_from_headings(records: Records) -> pl.Series:
    def sex(text: str) -> str | None:
        found = {SEXES.get(word) for word in re.findall(r"\w{3,}", text.lower())} - {None}
        return found.pop() if len(found) == 1 else None

    return _mapped(records.headings, {t: sex(t) for t in records.headings.drop_nulls().unique()})


def set_aside_the_gone(records: Records, today: date | None, codes: Codes = None) -> None:
    died = pl.col("death_date").is_not_null() if today is None else pl.col("death_date") <= today
    gone = (stated_categories(records, codes) == GONE) | pl.Series(
        records.mask(died | pl.col("deceased"))
    )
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


def _question_unknown(records: Records, codes: Codes) -> None:
    unknown = _own_categories(records, codes).is_null()
    for name in filter(records.has, ("status", "category")):
        texts = records.table[name]
        is_known = categories_of(texts, codes).is_not_null()
        # A column `Class` may be about something else, unless its cells are initials.
        if name == "status" or is_known.any() or texts.str.contains("^[ADPSWC]$").all():
            records.question(
                unknown & texts.is_not_null(),
                f"the {name} is not understood, so the retirement age alone decides whether the "
                "pension is in payment. To explain a code, set --status CODE=CATEGORY",
            )
        if not is_known.any():
            records.mark_unused(name)


def _is_in_force(records: Records, ages: pl.Series, retirement: pl.Series) -> pl.Series:
    """An insurer calls an annuity in payment active."""
    texts = (records.table["status"], records.table["category"], records.headings)
    says = pl.select(pl.any_horizontal(t.str.to_lowercase() == "active" for t in texts)).to_series()
    started = any(re.search(_STARTED, c.title.text) for c in records.columns("retirement_date"))
    is_past = (retirement <= ages) & ((ages > _LATEST_RETIREMENT) | started)
    return says & (is_past | (retirement.is_null() & (ages >= _YOUNG_PENSIONER)))


def read_categories(
    records: Records, ages: pl.Series, retirement: pl.Series, codes: Codes = None
) -> tuple[pl.Series, pl.Series]:
    """The categories, and the retirement ages less those still ahead of pensioners.

    A category is null where the retirement age tells as much.
    """
    _question_unknown(records, codes)
    category, unset = stated_categories(records, codes), retirement.is_null()
    in_force = ((category == "active") & _is_in_force(records, ages, retirement)).fill_null(False)
    records.question(
        in_force & (~unset | (ages < _USUAL_RETIREMENT)),
        "listed as active, but with no retirement age still to come, so valued as in payment",
    )
    category = category.set(in_force, "pensioner")
    waiting = category.is_in(NOT_RETIRED)
    records.refuse(
        waiting & unset & (ages < _USUAL_RETIREMENT),
        "retirement_age",
        "is missing for a member who is listed as not yet retired; give a retirement age or date",
    )
    records.question(
        waiting & unset, "listed as not yet retired but has no retirement age, so retires now"
    )
    records.note(
        waiting & (retirement < ages),
        "not yet retired but past the retirement age, so retires now with no uplift",
    )
    records.question(
        unset & (ages < _YOUNG_PENSIONER) & category.is_null(),
        f"under {_YOUNG_PENSIONER} with no retirement age, so valued as in payment",
    )
    records.question(
        category.is_in(SURVIVORS) & ((pl.col("spouse_share") > 0) | (pl.col("spouse_pension") > 0)),
        "a dependant or child has a spouse's pension too, and it was valued",
    )
    early = (~waiting & (retirement > ages)).fill_null(False)
    own = _own_categories(records, codes).is_not_null() | category.is_in(SURVIVORS).fill_null(False)
    records.note(early & own, "a pensioner below the retirement age, so valued as in payment")
    records.question(
        early & ~own, "headed as a pensioner but below the retirement age, so valued as deferred"
    )
    retirement = retirement.set(early & own, None)  # type: ignore[arg-type]
    is_ahead = (retirement > ages).fill_null(False)
    is_implied = (category == "pensioner") | ((category == "deferred") & is_ahead)
    return category.set(is_implied.fill_null(False), None), retirement  # type: ignore[arg-type]


def check_status(records: Records, ages: pl.Series, retirement: pl.Series) -> pl.Series:
    """The retirement ages of `read_categories`."""
    return read_categories(records, ages, retirement)[1]
