"""Tell which kind of file it is, and read it as records or as counts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from ....models.axes import Sex
from ....models.errors import InputError
from ....models.experience.bands import to_single_ages
from ....models.experience.exposure import Counts
from ....models.experience.ratios import ROLE
from ....models.experience.records import Records, from_ages, from_dates, start_of_day
from .. import records as files
from ..records.cells import Cells, open_cells
from ..records.dates import DateOrder, parse_date, proven_orders
from ..records.layout import is_harmless
from ..records.titles import Vocabulary, plain
from . import outcomes
from .age_bands import as_first_ages, implied_bands
from .counts import grouped_counts
from .fields import AMOUNTS, BY_AGES, BY_DATES, GROUPED, PERSONAL

_HEADER_ROWS, _HEADER_COLUMNS = 60, 300
_STUDY_COLUMNS = ("sex", "age", "year", "pension")
_TAKEN = re.compile(
    r"line|life|detail|died|amount|entry|exit|reported|(leap_)?birthday|birth(_year)?|death|copy"
    r"|row|deaths|(expected|exposure|death_amount|amount)(_.*)?|crude_rate|ratio|lower|upper"
)
"""Names that the study's own tables use."""
_PLAIN_NUMBER = r"^-?(0|[1-9][0-9]*)(\.[0-9]+)?$"


def column_name(title: str) -> str:
    """The name of a file's column in the results: `Pay Grade` is `pay_grade`."""
    name = re.sub(r"\W+", "_", plain(title)).strip("_") or "column"
    name = "sex" if name == "gender" else name
    return f"{name}_group" if _TAKEN.fullmatch(name) else name


def _top_rows(sheets: Sequence[Cells]) -> list[tuple[str, ...]]:
    return [row for cells in sheets for row in cells.frame[:_HEADER_ROWS, :_HEADER_COLUMNS].rows()]


def _kind(rows: list[tuple[str, ...]], mapped: set[str]) -> Sequence[files.Field]:
    """By the first row that has the titles which only one kind of file has."""
    vocabularies = {fields: Vocabulary(fields) for fields in (GROUPED, BY_AGES, BY_DATES)}
    for row in rows:
        found = {
            fields: mapped.union(
                field.name
                for title in map(vocabulary.title, filter(None, row))
                if (field := vocabulary.field(title) or vocabulary.fallback(title))
            )
            for fields, vocabulary in vocabularies.items()
        }
        dated = "birth_date" in found[BY_DATES]
        ends = found[BY_AGES] & {"exit_age", "time"}
        # Records that give both dates and ages are read by their dates.
        says_date = any(re.search("date", plain(t).replace("birthdate", "")) for t in row)
        if (
            "entry_age" in found[BY_AGES]
            and ends
            and not (dated and says_date and "entry_date" in found[BY_DATES])
        ):
            return BY_AGES
        if dated:
            return BY_DATES
        if "age" in found[GROUPED] and found[GROUPED] & {"deaths", "exposure", "initial_exposure"}:
            return GROUPED
    return GROUPED if mapped & {"deaths", "exposure"} else BY_DATES


def _check_not_personal(titles: Sequence[str], fields: Sequence[files.Field]) -> None:
    vocabulary = Vocabulary(fields)
    for title in titles:
        field = vocabulary.field(vocabulary.title(title))
        personal = field and (field.name in PERSONAL or field.name.endswith("_date"))
        if personal or is_harmless(title):
            raise InputError(
                f"The column {title!r} would single people out, so results are not given by it."
            )


def _typed(column: pl.Series) -> pl.Series:
    if column.dtype == pl.String and column.drop_nulls().str.contains(_PLAIN_NUMBER).all():
        return column.cast(pl.Float64)
    return column


def _identity(read: files.Records) -> dict[str, pl.Expr | pl.Series]:
    """A person's own number, where there is one, outranks the scheme's number for a record."""
    person = pl.col("person_id").str.replace_all(r"[\s-]", "").str.to_uppercase()
    known = pl.when(pl.col("id").is_not_null()).then(person.min().over("id"))
    name = pl.concat_str("first_name", "name", ignore_nulls=True).str.to_lowercase()
    return {
        "id": pl.coalesce("person " + pl.coalesce(person, known), "id")
        if read.has("person_id")
        else pl.col("id"),
        "name": pl.when(pl.col("name").is_not_null()).then(name.str.replace_all(r"\W", "")),
        "amount": pl.col("pension"),
        "line": pl.Series(read.lines),
        "detail": read.digests,
    }


def _births(read: files.Records, order: DateOrder | None) -> pl.Series:
    """Beside ages, a birth is a date or a year with its fraction."""
    texts = read.table["birth_date"]
    if texts.drop_nulls().str.contains(r"^[12][0-9]{3}(\.[0-9]+)?$").all():
        births = texts.cast(pl.Float64)
    else:
        distinct, days = texts.drop_nulls().unique().to_list(), []
        order = order or next(iter(proven_orders(distinct)), None)
        for text in distinct:
            try:
                days.append(parse_date(text, order, date.today(), birth=True))
            except ValueError:
                days.append(None)
        dates = texts.replace_strict(distinct, days, default=None, return_dtype=pl.Date)
        births = pl.select(start_of_day(pl.lit(dates))).to_series()
    read.refuse(births.is_null(), "birth_date", "is not a clear date; write it like 1960-03-31")
    return births


def _lives(
    read: files.Records, table: pl.DataFrame, columns: list[str], order: DateOrder | None
) -> Records:
    if not any(map(read.has, ("death_date", *outcomes.FIELDS))):
        raise InputError(
            f"{read.cells.place()}: no column says who died. Add death_date, or died or "
            "exit_reason beside the exit, or name yours as in --column death_date=TITLE."
        )
    table = table.with_columns(**_identity(read))
    if "exit_date" in table.columns:
        table = table.with_columns(**outcomes.ends_by_dates(read))
        read.note(pl.col("entry_date").is_null(), "no entry date, so observed from the start")
        read.raise_problems()
        return from_dates(table, columns)
    died = outcomes.said_dead(read)
    time = pl.coalesce(pl.when(died).then("death_time"), "time")
    exit_age = pl.coalesce(pl.col("entry_age") + time, "exit_age")
    if read.has("birth_date"):
        table = table.with_columns(birth=_births(read, order))
    read.raise_problems()
    return from_ages(table.with_columns(died=died, exit_age=exit_age), columns)


def read_experience(
    source: str | Path | pl.DataFrame,
    *,
    groups: Sequence[str] = (),
    sex: Sex | None = None,
    columns: files.ColumnMap | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    quote: bool = True,
    rated_by: Sequence[str] = (),
) -> Records | Counts:
    """Records or grouped counts from a CSV, Excel or Parquet file, or from a frame.

    `groups` are the titles of further columns to keep, each under its `column_name`. So are
    those in `rated_by`, if the file has them. `sex` serves a file without that column. Without
    `quote`, no message shows a cell.
    """
    sheets, mapping = open_cells(source), dict(columns or {})
    top = _top_rows([cells for cells in sheets if sheet in (None, cells.sheet)])
    kind = _kind(top, set(mapping))
    groups = [title for title in groups if column_name(title) not in _STUDY_COLUMNS]
    _check_not_personal(groups, kind)
    rated_by = [
        name for name in rated_by if name not in (*_STUDY_COLUMNS, *map(column_name, groups))
    ]
    fields, required, bands = list(kind), [("birth_date",)], {}
    if kind is GROUPED:
        sheets, found = map(list, zip(*map(as_first_ages, sheets), strict=True))
        bands = {first: last for own in found for first, last in own.items()}
        fields += [files.Field(name, "number", limits=(0, 1e30)) for name in AMOUNTS]
        required = [("age",)]
        titles = {plain(title): title for row in top for title in row}
        amounts = {name: titles[t] for name, own in AMOUNTS.items() for t in own if t in titles}
        mapping = amounts | mapping
    elif kind is BY_AGES:
        required = [("entry_age",), ("exit_age", "time")]
    read = files.read_records(
        sheets,
        fields,
        required=required if sex else [("sex",), *required],
        columns=mapping,
        keep=groups,
        keep_if_present=rated_by,
        sheet=sheet,
        date_order=date_order,
        quote=quote,
    )
    if read.has("sex"):
        read.refuse(pl.col("sex").is_null() & (sex is not None), "sex", "is missing")
    if read.table.is_empty():
        read.raise_problems()
        raise InputError(f"{read.cells.place()}: there are no records below the header.")
    groups = [*groups, *filter(read.has, rated_by)]
    for title in filter(read.has, groups):
        read.merge_spellings(title)
    kept = {column_name(title): _typed(read.table[title]) for title in groups}
    if (role := outcomes.roles(read.table)) is not None:
        kept[ROLE] = role
    table = read.table.with_columns(pl.col("sex").fill_null(pl.lit(sex, pl.String)), **kept)
    if kind is GROUPED:
        counts = grouped_counts(read, table, list(kept))
        if bands := bands or implied_bands(counts["age"], read.cells.place()):
            counts = to_single_ages(counts, bands)
            read.notices.append(
                f"{read.cells.place()}: the ages are taken as bands, and each band's exposure was "
                "spread over its ages along a smooth curve."
            )
        wide = sum(last > first for first, last in bands.items())
        data = Counts(counts, tuple(kept), banded=wide > 1)
    else:
        data = _lives(read, table, list(kept), date_order)
    notices = (said.replace("a column, set", "one, set --by or") for said in read.notices)
    return replace(data, source=read.cells.place(), notices=tuple(notices))
