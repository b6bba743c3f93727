"""Read a scheme's members from a CSV, Excel or Parquet file, as people really save one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.pensions.members import NOT_RETIRED, STATED_CATEGORY, Members
from ..records import ColumnMap, Field, Records, read_records
from ..records.cells import open_cells
from ..records.dates import DateOrder
from ..records.fields import MONEY_KINDS
from ..records.mapping import flag
from ..records.reading import SeveralSheetsError
from . import ages, pensions, sheets, status
from .curve import CURVE_FIELDS
from .fields import AGES, BENEFIT_FIELDS, FIELDS

_VALUED = ("sex", "spouse_sex", "age", "pension", "retirement_age", "spouse_age", "spouse_share")
_RATES = ("multiplier", "escalation", "end_age", "spouse_chance", STATED_CATEGORY)
_LABELS = ("category", "population")


@dataclass(frozen=True, eq=False)
class MemberFile:
    members: Members
    controls: dict[str, pl.DataFrame]
    """Totals to check against the administrator's: `columns`, `rows` and `members`."""
    questions: tuple[str, ...] = ()
    """Those of the members' notices that tell of unlikely values."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """The title under which each field was found."""
    currency: str | None = None


def member_totals(members: Members) -> pl.DataFrame:
    """Counts, yearly pensions and ages by sex. Whole ages give no birth date away."""
    table = members.table.with_columns(deferred=members.categories.is_in(NOT_RETIRED))
    heads = pl.col("count") if "count" in table.columns else pl.repeat(1, pl.len())
    figures = {
        "members": heads.sum().round().cast(pl.Int64),
        "deferred": heads.filter(pl.col("deferred")).sum().round().cast(pl.Int64),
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
    in_payment &= ~table[STATED_CATEGORY].is_in(NOT_RETIRED).fill_null(False)
    records.note(
        in_payment & (table["lump_sum"] > 0),
        "the pension is in payment, so its lump sum is taken to have been paid",
    )
    undated = in_payment & table["retirement_age"].is_null() & table["guarantee_left"].is_null()
    records.question(
        undated & (table["guarantee_years"] > 0),
        "a guarantee period without a retirement age is taken to have ended; give the years that "
        "remain as guarantee_left",
    )


def _members_of(
    records: Records,
    today: date | None,
    extra: Sequence[Field],
    pension_parts: Sequence[str],
    codes: status.Codes,
) -> pl.DataFrame:
    """The records' table, with every valued column in its final form."""
    children = status.stated_categories(records, codes) == "child"
    age = ages.member_ages(records, today, children)
    amount = pensions.sum_of_parts(records, pension_parts)
    per_year = pensions.times_a_year(records)
    heads = pensions.heads_to_multiply(records, amount * per_year)
    scaled = [
        records.table[part.name] * heads * (per_year if part.kind == "money" else 1)
        for part in extra
        if part.kind in MONEY_KINDS
    ]
    counts, sexes = records.table["count"].fill_null(1), _sexes(records)
    retirement = ages.retirement_ages(records, age, today)
    category, retirement = status.read_categories(records, age, retirement, codes)
    table = records.table.with_columns(
        *scaled,
        category.alias(STATED_CATEGORY),
        sex=sexes,
        age=age,
        pension=amount * per_year * heads,
        count=counts,
        retirement_age=retirement,
        end_age=ages.end_ages(records, age, retirement, today),
        spouse_age=ages.spouse_ages(records, age, today),
        spouse_share=pensions.spouse_shares(records, amount),
        spouse_chance=pensions.spouse_chances(records),
    )
    pensions.check_currency(records)
    pensions.question_amounts(records, (table["pension"] / counts).fill_nan(None))
    records.note(
        table["spouse_age"].is_not_null() & table["spouse_share"].is_null(),
        "a spouse's age without a spouse's share, so only a --spouse-share is valued",
    )
    pensions.question_other_amounts(records)
    pensions.check_increases(records)
    _check_benefits(records, table)
    _check_repeats(records)
    return table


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
    rated_by: Sequence[str] = (),
    statuses: status.Codes = None,
) -> MemberFile:
    """The members and their control totals. See `read_members`.

    `extra` declares further fields, of which `pension_parts` sum to the pension. They and the
    fields or titles in `keep` become columns of the members' table. So do those in `rated_by`, if
    the file has them: they choose a member's basis or terms. Without `quote`, no message shows a
    member's cell.
    """
    today, own = valuation_date, {part.name for part in extra}
    extra = [*(part for part in BENEFIT_FIELDS if part.name not in own), *extra]
    own, cells = {part.name for part in extra}, open_cells(path)
    fields = [*(part for part in FIELDS if part.name not in own), *extra]
    declared = {part.name for part in fields}

    def read(name: str | None) -> Records:
        return read_records(
            cells,
            fields,
            required=[("sex",), AGES, ("pension", *pension_parts)],
            columns={k: title for k, title in (columns or {}).items() if k not in CURVE_FIELDS},
            keep=keep,
            keep_if_present=rated_by,
            sheet=name,
            date_order=date_order,
            today=today,
            quote=quote,
            from_headings=("sex",),
        )

    try:
        parts = [read(sheet)]
    except SeveralSheetsError as error:
        parts = sheets.read_each(read, error)
    tables = []
    for records in parts:
        pensions.check_numbering(records)
        status.set_aside_the_gone(records, today, statuses)
        if records.table.is_empty():
            records.raise_problems()
            continue
        for name in filter(records.has, dict.fromkeys([*keep, *rated_by])):
            if name not in declared or name in ("status", *_LABELS):
                records.merge_spellings(name)
        tables.append(_members_of(records, today, extra, pension_parts, statuses))
        pensions.question_other_terms(records, [*declared, *rated_by])
        records.raise_problems()
    if not tables:
        raise InputError(f"{parts[0].cells.place()}: there are no members below the header.")
    sheets.check_distinct(parts, tables)
    titles = {c.field.name: c.title.text for p in parts for at in p.layouts for c in at.columns}
    present = [name for name in ("count", *_LABELS, *rated_by) if name in titles]
    kept = [name for name in keep if name not in _LABELS]
    names = dict.fromkeys([*_VALUED, *_RATES, *present, *(f.name for f in extra), *kept])
    notices = tuple(notice for records in parts for notice in records.notices)
    members = Members(pl.concat(table.select(names.keys()) for table in tables), today, notices)
    controls = sheets.controls(parts, {*keep} - {*declared, *rated_by})
    questions = tuple(question for records in parts for question in records.findings.questions)
    controls["members"] = member_totals(members)
    return MemberFile(members, controls, questions, titles, pensions.currency_of(parts[0]))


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
    statuses: status.Codes = None,
) -> Members:
    """A scheme's members, from a CSV, Excel or Parquet file.

    Every row is valued, named in `notices` as not being a member, or refused in an error.
    `columns` maps columns and units by hand, as in `{"pension": "Amount:monthly"}`.
    `statuses` gives the category of the file's own codes, as in `{"D": "deferred"}`.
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
        statuses=statuses,
    ).members
