"""Yearly pensions, from amounts that may be in parts, for other periods or for several members."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from ....models.errors import InputError
from ..records import Records
from ..records.mapping import IGNORE, flag
from ..records.titles import plain, read_title
from ..records.units import PER_YEAR
from .fields import PER_HEAD_WORDS

_SMALL_PENSION, _LARGE_PENSION = 100, 250_000
_LARGE_FOR_ONE = 150_000
_HIGH_INCREASE = 0.1
_PART = re.compile(r"pension\b|annuity|\bgmp|\bavc|supplement|tranche", re.I)
_PAST = re.compile(r"leav|previous|prior|last|original|initial|date|type|code|net\b|\bat\b", re.I)
_BEARING = re.compile(
    r"\b(end|ends|stop|cease|cessation|expiry|until|term|temporary|marital|married|ill"
    r"|health|impair\w*|smok\w*|disab\w*|revaluation|index\w*|rpi|cpi|lpi|commut\w*|guarantee\w*"
    r"|suspend\w*|lump|children|uplift)\b"
)
_MARRIED = r"^(m|y|yes|true|1|married|civil partner\w*|partner\w*|cohabit\w*)$"
_SINGLE = r"^(s|w|d|n|no|false|0|single|unmarried|not married|widow\w*|divorced)$"
_PERIOD_CODES = {"m": "monthly", "w": "weekly", "q": "quarterly", "a": "yearly", "y": "yearly"}
_PERIOD_CODES |= {str(count): period for period, count in PER_YEAR.items()}


def times_a_year(records: Records) -> pl.Series | int:
    """Beside `Monthly` in another column, a pension may be a month's, or a year's."""
    texts, periods = records.table["pension_period"], records.columns("pension_period")
    pensions = records.columns("pension")
    if not (periods and pensions):
        return 1
    named = {
        text: _PERIOD_CODES.get(text.lower()) or read_title(text).units.get("time")
        for text in texts.drop_nulls().unique()[:1000]
    }
    stated = all("time" in column.units for column in pensions)
    if not periods[0].by_hand:
        title, amount = periods[0].title.text, pensions[0].title.text
        if any(
            period is None and text.isdigit() and len(text) < 4 for text, period in named.items()
        ):
            raise InputError(
                f"{records.cells.place()}: the column {title[:80]!r} may be a head count. Set "
                f"{flag('count', title)} or {flag(IGNORE, title)}."
            )
        if stated or (
            all(period == "yearly" or re.search("[0-9]{4}", text) for text, period in named.items())
        ):
            return 1
        raise InputError(
            f"{records.cells.place()}: {amount[:80]!r} may be a year's amount, or the amount for "
            f"the period in {title[:80]!r}. Set {flag('pension', amount, 'yearly')} or "
            f"{flag('pension_period', title)}."
        )
    if any(
        unit and not unit.startswith("yearly")
        for _, name, unit, _ in records.readings
        if name == "pension"
    ):
        raise InputError(
            f"{records.cells.place()}: the pension has a period twice. Set "
            f"{flag(IGNORE, periods[0].title.text)}."
        )
    counts = {text: PER_YEAR[period] for text, period in named.items() if period} or {"": 1}
    times = texts.replace_strict(counts, default=None, return_dtype=pl.Float64)
    records.refuse(times.is_null(), "pension_period", "is not a period, such as monthly")
    records.readings[:] = [
        (title, name, f"as in {periods[0].title.text[:40]}" if name == "pension" else unit, rows)
        for title, name, unit, rows in records.readings
    ]
    return times


def check_currency(records: Records) -> None:
    codes = records.table["currency"].str.to_uppercase()
    if codes.count():
        first = codes.drop_nulls()[0]
        records.refuse(
            codes != first,
            "currency",
            "differs from the first; convert the amounts to one currency",
        )


def currency_of(records: Records) -> str | None:
    """As a column of codes, or the title of a column of money, gives it."""
    titled = (c.units.get("currency") for layout in records.layouts for c in layout.columns)
    codes = records.table["currency"].drop_nulls().str.to_uppercase()[:1]
    return next((code for code in (*codes, *titled) if code and len(code) <= 3), None)


def sum_of_parts(records: Records, parts: Sequence[str]) -> pl.Series:
    table = records.table
    if not parts:
        return table["pension"]
    summed = table.select(
        pl.when(pl.any_horizontal(pl.col(parts).is_not_null())).then(pl.sum_horizontal(parts))
    ).to_series()
    differs = (summed - table["pension"]).abs() > 0.5 + 0.002 * summed
    records.refuse(differs, "pension", f"is not the sum of {', '.join(parts)}")
    return summed.fill_null(table["pension"])


def _check_same_unit(records: Records) -> None:
    """Beside `Monthly pension`, a bare `Spouse's pension` may be a month's or a year's."""
    for layout in records.layouts:
        own, spouse = layout.column("pension"), layout.column("spouse_pension")
        for dimension, usual in (("time", "yearly"), ("scale", "ones")) if own and spouse else ():
            assert own and spouse
            unit, title = own.units.get(dimension, usual), spouse.title.text
            if unit != usual and dimension not in spouse.units:
                raise InputError(
                    f"{records.cells.place(layout.header.row)}: the pension is {unit}, but "
                    f"{title[:80]!r} gives no unit. Set {flag('spouse_pension', title, unit)} or "
                    f"{flag('spouse_pension', title, usual)}."
                )


def spouse_shares(records: Records, pensions: pl.Series) -> pl.Series:
    shares, amounts = records.table["spouse_share"], records.table["spouse_pension"]
    given = amounts.filter(amounts > 0)
    if given.is_empty():
        return shares
    _check_same_unit(records)
    implied = (amounts / pensions).set((pensions == 0).fill_null(False), None)  # type: ignore[arg-type]
    needed = shares.is_null() & (amounts > 0)
    by_hand = any(column.by_hand for column in records.columns("spouse_pension"))
    if not by_hand and (implied.filter(amounts > 0).fill_null(0) < 0.1).all():
        title = records.columns("spouse_pension")[0].title.text
        records.refuse(
            needed,
            "spouse_pension",
            f"is small for an amount; if it is a share, set {flag('spouse_share', title)}",
        )
    records.refuse(
        needed & (implied.is_null() | (implied > 1)) & pensions.is_not_null(),
        "spouse_pension",
        "is more than the member's",
    )
    records.question(
        (shares - implied).abs() > 0.02,
        "the spouse's share and pension disagree, and the share was used",
    )
    return shares.fill_null(implied)


def spouse_chances(records: Records) -> pl.Series:
    texts = records.table["marital_status"].str.to_lowercase()
    married, single = (texts.str.contains(words) for words in (_MARRIED, _SINGLE))
    records.note(~married & ~single, "the marital status is not understood, so taken as not known")
    known = married.cast(pl.Float64).set(~(married | single).fill_null(False), None)  # type: ignore[arg-type]
    records.question(
        single
        & (
            (pl.col("spouse_pension") > 0)
            | pl.col("spouse_birth_date").is_not_null()
            | pl.col("spouse_age").is_not_null()
        ),
        "not married, so the spouse on this row was not valued",
    )
    return records.table["spouse_chance"].fill_null(known)


def question_other_terms(records: Records, used: Sequence[str]) -> None:
    """A column such as `Ill health` changes the value only through a section or a factor."""
    for layout in records.layouts:
        only_kept = {c.index for c in layout.columns if c.by_hand and c.field.kind == "text"}
        only_kept -= {c.index for c in layout.columns if c.field.name in used}
        titles = [layout.header.titles[i] for i in sorted({*layout.unused[:500], *only_kept})]
        if others := [title[:40] for title in titles if _BEARING.search(plain(title))]:
            records.findings.question(
                np.array([layout.header.row]),
                f"{', '.join(map(repr, others[:5]))} may bear on the value, and was not used for "
                f"it. Map it with --column, name it in a section, or set {flag(IGNORE, others[0])}",
            )


def check_numbering(records: Records) -> None:
    """`Number` or `Members` may head ids, or counts of like members."""
    for layout in records.layouts:
        for column in layout.columns:
            is_vague = column.title.words in ({"number"}, {"member"}, {"member", "number"}, {"n"})
            text = column.title.text.lower()
            is_vague &= "member" not in text or "members" in text
            if column.field.name != "id" or column.by_hand or not is_vague:
                continue
            texts = records.cells.column(column.index, layout.rows)
            if texts.str.contains(r"^0[0-9]|[^0-9.,]").any():
                continue
            numbers = texts.cast(pl.Float64, strict=False).drop_nulls().to_numpy()
            if len(numbers) == 0 or (numbers == 1).all():
                continue
            ordered, steps = np.unique(numbers), np.diff(numbers)
            restarts = (numbers[1:] == 1) & (np.diff(layout.rows)[: len(steps)] > 1)
            is_serial = (
                len(numbers) > 1
                and (len(numbers) > 3 or numbers[0] == 1)
                and ((steps == 1) | restarts).all()
            )
            distinct = len(ordered) == len(numbers) and "members" not in text
            is_long = len(numbers) >= 5 and (steps > 0).all()
            if not (
                is_serial or (distinct and (ordered[0] >= 1000 or is_long or len(numbers) >= 200))
            ):
                title = column.title.text
                raise InputError(
                    f"{records.cells.place(layout.header.row)}: the column {title[:80]!r} may be "
                    f"an id or a head count. Set {flag('id', title)} or {flag('count', title)}."
                )


def heads_to_multiply(records: Records, pensions: pl.Series) -> pl.Series | int:
    """A row with a head count gives each member's pension, unless the title says `total`."""
    if not records.has("count"):
        return 1
    counts = records.table["count"].fill_null(1)
    columns = records.columns("pension")
    totalled = {"total" in column.title.words for column in columns}
    if len(totalled) > 1:
        raise InputError(
            f"{records.cells.place()}: there is both a total and an average pension. Choose one "
            f"with {flag('pension', 'TITLE')}."
        )
    if totalled == {True}:
        return 1
    is_said = all(
        not column.title.words.isdisjoint(PER_HEAD_WORDS)
        or "per member" in column.title.text.lower()
        for column in columns
    )
    if not is_said and (counts != 1).any():
        if np.median(pensions.filter(counts != 1).fill_null(0).to_numpy()) > _LARGE_FOR_ONE:
            title = records.columns("count")[0].title.text
            raise InputError(
                f"{records.cells.place()}: beside the head count {title[:80]!r}, the pensions look "
                "like totals. Title them 'Total pension' or 'Average pension', or set "
                f"{flag(IGNORE, title)} to value each row once."
            )
        records.question(
            counts != 1,
            "the pension was multiplied by the head count; if it is already the row's total, "
            "title it 'Total pension'",
        )
    return counts


def question_other_amounts(records: Records) -> None:
    """A column such as `Bridging pension` may be owed on top of the one that was used."""
    if any("total" in column.title.words for column in records.columns("pension")):
        return
    for layout in records.layouts:
        titles = [layout.header.titles[index] for index in layout.unused[:500]]
        if others := [
            title[:40] for title in titles if _PART.search(title) and not _PAST.search(title)
        ]:
            records.findings.question(
                np.array([layout.header.row]),
                f"{', '.join(map(repr, others[:5]))} may be owed as well, and was not valued",
            )


def check_increases(records: Records) -> None:
    """Increases of 18 and 12 are more likely money than percentages."""
    high = records.table["escalation"] > _HIGH_INCREASE
    if high.sum() > high.count() / 2:
        for column in records.columns("escalation"):
            texts = records.cells.column(column.index, records.rows)
            if (
                not (column.by_hand or column.units.get("ratio"))
                and (texts.cast(pl.Float64, strict=False) > 1).any()
            ):
                records.refuse(high, "escalation", "is high for a percentage, and may be an amount")
    records.question(high, f"is the yearly increase really over {_HIGH_INCREASE:.0%}")


def question_amounts(records: Records, each: pl.Series) -> None:
    records.question(
        (each > 0) & (each < _SMALL_PENSION),
        f"is the pension really under {_SMALL_PENSION} a year? For another unit, set "
        f"{flag('pension', ':thousands')} or the like",
    )
    records.question((each == 0) & bool((each == 0).all()), "are all pensions really zero")
    typical = each.filter(each > 0).median() or 0
    large = each > max(_LARGE_PENSION, 50 * float(typical))  # type: ignore[arg-type]
    records.question(large, "is the pension really over fifty times the median")
