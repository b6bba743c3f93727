"""Read a scheme's members from a CSV, Excel or Parquet file, as people really save one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.pensions.members import Members
from ..records import ColumnMap, Field, Records, read_records
from ..records.dates import DateOrder
from ..records.fields import MONEY_KINDS
from ..records.mapping import flag
from . import ages, pensions, status
from .curve import CURVE_FIELDS
from .fields import AGES, BENEFIT_FIELDS, FIELDS

_VALUED = ("sex", "spouse_sex", "age", "pension", "retirement_age", "spouse_age", "spouse_share")
_RATES = ("multiplier", "escalation")


@dataclass(frozen=True, eq=False)
class MemberFile:
    members: Members
    controls: dict[str, pl.DataFrame]
    """Totals to check against the administrator's: `columns`, `rows` and `members`."""
    questions: tuple[str, ...] = ()
    """Those of the members' notices that tell of unlikely values."""


def member_totals(members: Members) -> pl.DataFrame:
    """Counts, yearly pensions and ages by sex. Whole ages give no birth date away."""
    table = members.table
    heads = pl.col("count") if "count" in table.columns else pl.repeat(1, pl.len())
    deferred = (pl.col("retirement_age") > pl.col("age")).fill_null(False)
    figures = {
        "members": heads.sum().round().cast(pl.Int64),
        "deferred": heads.filter(deferred).sum().round().cast(pl.Int64),
        "with_spouse": heads.filter(pl.col("spouse_share") > 0).sum().round().cast(pl.Int64),
        "pension": pl.col("pension").sum(),
        "youngest": pl.col("age").min().floor().cast(pl.Int64),
        "oldest": pl.col("age").max().floor().cast(pl.Int64),
    }
    groups = {sex: table.filter(pl.col("sex") == sex) for sex in ("female", "male")}
    return pl.concat(
        group.select(sex=pl.lit(sex), **figures)
        for sex, group in (groups | {"total": table}).items()
        if len(group)
    )


def _sexes(records: Records) -> pl.Series:
    sexes = records.table["sex"].fill_null(status.sexes_from_headings(records))
    if not records.has("sex") and sexes.null_count():
        header = records.layouts[0].header
        titles = ", ".join(repr(title[:40]) for title in header.titles[:20] if title)
        raise InputError(
            f"{records.cells.place(header.row)}: no column is named sex. The titles are {titles}. "
            f"Rename one, or set {flag('sex', 'TITLE')}."
        )
    unrefused = ~pl.Series(records.rows).is_in([row for row, _ in records.findings.problems])
    records.refuse(
        sexes.is_null() & unrefused & (records.findings.unshown == 0), "sex", "is missing"
    )
    return sexes


def _check_repeats(records: Records) -> None:
    table = records.table
    repeated = table["id"].is_not_null() & table["id"].is_duplicated()
    if not repeated.any():
        return
    rows = records.rows[repeated.to_numpy()]
    copies = ~records.digests.filter(repeated).is_first_distinct()
    records.findings.refuse(
        rows[copies.to_numpy()],
        "repeats an earlier row in full, id included",
        "Remove the copies. To value them all, set "
        f"{flag('ignore', records.columns('id')[0].title.text)}.",
    )
    records.question(repeated, "the same id is on several rows, and each was valued")


def _check_benefits(records: Records, table: pl.DataFrame) -> None:
    in_payment = (table["retirement_age"] <= table["age"]).fill_null(True)
    records.note(
        in_payment & (table["lump_sum"] > 0),
        "the pension is in payment, so its lump sum is taken to have been paid",
    )
    undated = table["retirement_age"].is_null() & table["guarantee_left"].is_null()
    records.question(
        undated & (table["guarantee_years"] > 0),
        "a guarantee period without a retirement age is taken to have ended; give the years that "
        "remain as guarantee_left",
    )


def read_member_file(
    path: str | Path | pl.DataFrame,
    *,
    valuation_date: date | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    columns: ColumnMap | None = None,
    extra: Sequence[Field] = (),
    pension_parts: Sequence[str] = (),
    keep: Sequence[str] = (),
    quote: bool = True,
) -> MemberFile:
    """The members and their control totals. See `read_members`.

    `extra` declares further fields, of which `pension_parts` sum to the pension. They and the
    fields or titles in `keep` become columns of the members' table. Without `quote`, no message
    shows a member's cell.
    """
    today, own = valuation_date, {field.name for field in extra}
    extra = [*(field for field in BENEFIT_FIELDS if field.name not in own), *extra]
    own = {field.name for field in extra}
    records = read_records(
        path,
        [*(field for field in FIELDS if field.name not in own), *extra],
        required=[("sex",), AGES, ("pension", *pension_parts)],
        columns={
            name: title for name, title in (columns or {}).items() if name not in CURVE_FIELDS
        },
        keep=keep,
        sheet=sheet,
        date_order=date_order,
        today=today,
        quote=quote,
        from_headings=("sex",),
    )
    pensions.check_numbering(records)
    status.set_aside_the_gone(records, today)
    if records.table.is_empty():
        records.raise_problems()
        raise InputError(f"{records.cells.place()}: there are no members below the header.")
    age = ages.member_ages(records, today)
    amount = pensions.sum_of_parts(records, pension_parts)
    per_year = pensions.times_a_year(records)
    heads = pensions.heads_to_multiply(records, amount * per_year)
    scaled = [
        records.table[field.name] * heads * (per_year if field.kind == "money" else 1)
        for field in extra
        if field.kind in MONEY_KINDS
    ]
    counts = records.table["count"].fill_null(1)
    table = records.table.with_columns(
        *scaled,
        sex=_sexes(records),
        age=age,
        pension=amount * per_year * heads,
        count=counts,
        retirement_age=status.check_status(records, age, ages.retirement_ages(records, age, today)),
        spouse_age=ages.spouse_ages(records, age, today),
        spouse_share=pensions.spouse_shares(records, amount),
    )
    pensions.check_currency(records)
    pensions.question_amounts(records, (table["pension"] / counts).fill_nan(None))
    records.note(
        table["spouse_age"].is_not_null() & table["spouse_share"].is_null(),
        "a spouse's age without a spouse's share, so none was valued",
    )
    pensions.question_other_amounts(records)
    pensions.check_increases(records)
    _check_benefits(records, table)
    _check_repeats(records)
    records.raise_problems()
    names = [
        *_VALUED,
        *_RATES,
        *(["count"] if records.has("count") else []),
        *(f.name for f in extra),
        *keep,
    ]
    members = Members(table.select(dict.fromkeys(names).keys()), today, tuple(records.notices))
    controls = records.controls() | {"members": member_totals(members)}
    return MemberFile(members, controls, tuple(records.findings.questions))


def read_members(
    path: str | Path | pl.DataFrame,
    *,
    valuation_date: date | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    columns: ColumnMap | None = None,
    extra: Sequence[Field] = (),
    pension_parts: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> Members:
    """A scheme's members, from a CSV, Excel or Parquet file.

    Every row is valued, named in `notices` as not being a member, or refused in an error.
    `columns` maps columns and units by hand, as in `{"pension": "Amount:monthly"}`.
    """
    return read_member_file(
        path,
        valuation_date=valuation_date,
        date_order=date_order,
        sheet=sheet,
        columns=columns,
        extra=extra,
        pension_parts=pension_parts,
        keep=keep,
    ).members
