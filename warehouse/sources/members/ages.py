"""Exact ages at the valuation date, from whichever ages and dates a member file has."""

import re
from datetime import date

import polars as pl

from ....models.errors import InputError
from ....models.pensions.members import OLDEST_MEMBER
from ..records import Records
from ..records.dates import exact_age
from ..records.mapping import flag
from .fields import AGES

# Systems write 9999-12-31 for "never", and the calendar has no birthday after it.
_LATEST_DAY = date(9998, 1, 1)
_YOUNGEST_ADULT = 16
_WIDEST_GAP = 35
_OF_THE_PENSION = re.compile(r"pen|pay|paid|benefit|annuity", re.I)


def _years_since(records: Records, name: str, today: date | None) -> pl.Series:
    dates = records.table[name]
    distinct = dates.drop_nulls().unique()
    if distinct.is_empty():
        return dates.cast(pl.Float64)
    if today is None:
        raise InputError(
            f"{records.cells.place()}: {name.replace('_', ' ').removeprefix('spouse ')}s need the "
            "date at which to take ages. Set --valuation-date."
        )
    days = distinct.clip(upper_bound=_LATEST_DAY)
    years = [exact_age(day, today) if day <= today else -exact_age(today, day) for day in days]
    return dates.replace_strict(distinct, years, default=None, return_dtype=pl.Float64)


def _from_birth(records: Records, whose: str, today: date | None) -> pl.Series:
    """From the birth date where there is one, or else from the age."""
    born, stated = f"{whose}birth_date", records.table[f"{whose}age"]
    exact = _years_since(records, born, today)
    records.refuse(exact < 0, born, f"is after the valuation date, {today}")
    records.refuse(exact > OLDEST_MEMBER, born, f"gives an age above {OLDEST_MEMBER}")
    differs = ((stated - exact).abs() > 1) & exact.is_between(0, OLDEST_MEMBER)
    records.refuse(differs, f"{whose}age", "disagrees with the birth date by more than a year")
    return exact.fill_null(stated)


def _check_as_at(records: Records, today: date | None) -> None:
    """A title such as `Age at 31/12/2020` tells when the ages held."""
    for column in (c for name in (*AGES, "spouse_age") for c in records.columns(name)):
        year, title = column.title.year, column.title.text
        if year is None or column.by_hand:
            continue
        if today is None:
            records.findings.question(
                records.rows[:1], f"the ages are of {year}, so set --valuation-date to match"
            )
        elif not today.year - (today.month <= 6) <= year <= today.year + (today.month == 12):
            raise InputError(
                f"{records.cells.place()}: the column {title[:80]!r} has ages of {year}, but the "
                f"valuation date is {today}. To use them as they are, set "
                f"{flag(column.field.name, title)}."
            )


def _check_notes(records: Records) -> None:
    """A note may say that the ages are not exact."""
    said = re.search(r"(last|next) birthday", " ".join(records.notes).lower())
    column = next((column for column in records.columns("age") if not column.by_hand), None)
    if said and column and not records.has("birth_date"):
        title = column.title.text
        raise InputError(
            f"{records.cells.place()}: a note says {said[0]!r}, but the title {title[:80]!r} does "
            f"not. Set {flag(f'age_{said[1]}_birthday', title)} or, for exact ages, "
            f"{flag('age', title)}."
        )


def member_ages(
    records: Records, today: date | None, children: pl.Series | None = None
) -> pl.Series:
    _check_as_at(records, today)
    ages, table = _from_birth(records, "", today), records.table
    if table["birth_year"].count() and ages.null_count() and today is None:
        raise InputError(f"{records.cells.place()}: years of birth need --valuation-date.")
    now = today.year + (today.timetuple().tm_yday - 1) / 365.25 if today else 0
    for name, rough in (
        ("age_last_birthday", table["age_last_birthday"] + 0.5),
        ("age_next_birthday", table["age_next_birthday"] - 0.5),
        ("birth_year", now - 0.5 - table["birth_year"]),
    ):
        used = ages.is_null() & rough.is_not_null()
        records.note(used, f"the age is from {name}, so was taken halfway between two birthdays")
        records.refuse(used & ~rough.is_between(0, OLDEST_MEMBER), name, "gives no possible age")
        ages = ages.fill_null(rough)
    records.refuse(table["age"] == 0, "age", "is not a member's age; it may stand for a blank")
    _check_notes(records)
    is_young = (ages < _YOUNGEST_ADULT) & ~pl.Series(
        records.mask(pl.lit(False) if children is None else children)
    )
    records.question(is_young, f"is the member really under {_YOUNGEST_ADULT}")
    records.question(ages > 110, "is the member really over 110")
    return ages


def spouse_ages(records: Records, ages: pl.Series, today: date | None) -> pl.Series:
    table = records.table
    stated = _from_birth(records, "spouse_", today)
    young = stated < _YOUNGEST_ADULT
    columns = records.columns("spouse_age")
    is_confirmed = any(column.by_hand for column in columns)
    if columns and not is_confirmed and young.sum() > stated.count() / 2:
        title = columns[0].title.text
        place = records.cells.place(int(records.rows[records.mask(young)][0]))
        raise InputError(
            f"{place}: most spouses' ages in "
            f"{title[:80]!r} are under {_YOUNGEST_ADULT}. If they are differences of age, set "
            f"{flag('spouse_older_by', title)} or {flag('spouse_younger_by', title)}; if they are "
            f"right, set {flag('spouse_age', title)}."
        )
    result = stated.fill_null(ages + table["spouse_older_by"]).fill_null(
        ages - table["spouse_younger_by"]
    )
    for name in ("spouse_older_by", "spouse_younger_by"):
        impossible = table[name].is_not_null() & ~result.is_between(0, OLDEST_MEMBER)
        records.refuse(impossible, name, "gives no possible age")
    young = result < _YOUNGEST_ADULT
    records.question(young, f"is the spouse really under {_YOUNGEST_ADULT}")
    records.question(
        ~young & ((result - ages).abs() > _WIDEST_GAP),
        f"are member and spouse really more than {_WIDEST_GAP} years apart",
    )
    return result


def retirement_ages(records: Records, ages: pl.Series, today: date | None) -> pl.Series:
    """A member's own date comes before an age, which is often just the scheme's normal one."""
    stated, born = records.table["retirement_age"], records.table["birth_date"]
    wait = -_years_since(records, "retirement_date", today)
    wait = wait.fill_null(records.table["years_to_retirement"])
    dated = ages + wait
    if wait.count() and born.count():  # a retirement on a birthday is at a whole age
        dated = dated.round(0).zip_with(
            ((dated - dated.round(0)).abs() < 0.005).fill_null(False), dated
        )
    records.refuse(~dated.is_between(0, 100), "retirement_date", "gives an age outside 0 to 100")
    result = dated.fill_null(stated)
    unusual = (result > ages) & ~result.is_between(50, 75)
    records.question(unusual, "is the retirement age really outside 50 to 75")
    too_low = stated < 35
    if too_low.sum() > stated.count() / 2 and not any(
        c.by_hand for c in records.columns("retirement_age")
    ):
        records.refuse(
            too_low, "retirement_age", "is too low, and may be the years until retirement"
        )
    return result


def end_ages(
    records: Records, ages: pl.Series, retirement: pl.Series, today: date | None
) -> pl.Series:
    """When each pension stops. A bare `End date` in the past may be that of employment."""
    left = -_years_since(records, "end_date", today)
    bare = [c for c in records.columns("end_date") if not c.by_hand]
    if bare and (left < 0).any() and not _OF_THE_PENSION.search(title := bare[0].title.text):
        records.question(
            left < 0,
            f"{title[:40]!r} is in the past, so that column was not used. If it is when pensions "
            f"stop, set {flag('end_date', title)}",
        )
        records.mark_unused("end_date")
        left = left.clear(len(left))
    ends = (ages + left).fill_null(records.table["end_age"])
    records.question(ends <= ages, "the pension has already stopped, so it has no value")
    for name in filter(records.has, ("end_date", "end_age")):
        too_soon = (ends > ages) & (ends <= retirement) & records.table[name].is_not_null()
        records.refuse(too_soon, name, "is before the pension starts")
    return ends.clip(lower_bound=0).set((ends > OLDEST_MEMBER).fill_null(False), None)  # type: ignore[arg-type]
