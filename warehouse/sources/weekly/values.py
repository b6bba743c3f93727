"""The text of a weekly table as numbers. Each distinct label is parsed once."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from ....models.axes import OPEN_AGE
from ....models.errors import InputError
from .. import limits
from ..number_style import among_whole_numbers
from ..receipts import Line, label_lines
from ..records.dates import parse_date, proven_orders
from ..vocabulary.ages import OPEN, ages_text, with_ends_apart
from ..vocabulary.codes import code_for, codes_for, misspelt
from ..vocabulary.labels import is_total
from ..vocabulary.sexes import SEX_WORDS, doubtful_letters
from ..vocabulary.territories import eurostat_territory
from .labels import ALL_AGES, UNKNOWN, parse_age_group, parse_sex, parse_week, week_of
from .table import Table

UNNAMED = "OWN"
_FILE_WORDS = re.compile(r"stmf(out)?|weekly|weeks?|deaths?|(?<![a-z])(fe)?males?|\(\d+\)", re.I)
_FLAGS = re.compile(r"(?<=[0-9:]) +[a-z]{1,3}$")


def _parsed(rows: pl.DataFrame, role: str, parse: Callable[[str], Any], kind: Any) -> pl.Expr:
    """`parse` of each cell, and null where it raises a ValueError."""
    texts = rows[role].unique().drop_nulls().cast(pl.String).to_list()
    values = []
    for text in texts:
        try:
            values.append(parse(text.strip()))
        except ValueError:
            values.append(None)
    known = pl.Series(texts, dtype=pl.Categorical)
    return pl.col(role).replace_strict(known, pl.Series(values, dtype=kind), default=None)


def _item(parse: Callable[[str], Any], index: int) -> Callable[[str], Any]:
    return lambda text: (parse(text) or (None, None))[index]


def _year(text: str) -> int | None:
    year = int(re.sub(r"[.,]0+$", "", text))
    return year if limits.FIRST_YEAR <= year <= limits.LAST_YEAR else None


def _weeks(table: Table) -> tuple[pl.Expr, pl.Expr, str]:
    """Year, week, and the column that they are read from."""
    rows = table.rows
    if "week" in rows.columns:
        year, week = (_parsed(rows, "week", _item(parse_week, n), pl.Int32) for n in (0, 1))
        if "year" in rows.columns:
            return pl.coalesce(year, _parsed(rows, "year", _year, pl.Int32)), week, "week"
        if rows.select(year.is_not_null().any()).item():
            return year, week, "week"
        if stated := table.declared.layout.year:
            return pl.lit(stated, pl.Int32), week, "week"
    role = next((role for role in ("ending", "starting") if role in rows.columns), None)
    if role is None:
        raise InputError(
            f"{table.grid.place()}: its weeks have no year. Add a column `year`, or write the "
            "weeks like 2024-W05." + table.declared.advice("If it is one year, declare", year="?")
        )
    orders = list(proven_orders(rows[role].unique().drop_nulls().cast(pl.String)))

    def parse(text: str) -> tuple[int, int]:
        order = orders[0] if len(orders) == 1 else None
        return week_of(parse_date(text, order, date.today()), role)

    year, week = (_parsed(rows, role, _item(parse, n), pl.Int32) for n in (0, 1))
    return year, week, role


def _series(table: Table) -> pl.Expr:
    territory = table.declared.layout.territory
    if territory and ("series" not in table.rows.columns or table.rows["series"].n_unique() == 1):
        return pl.lit(code_for(territory))
    if "series" not in table.rows.columns:
        stem = PurePosixPath(table.grid.name).name.partition(".")[0]
        words = re.sub(r"(?<![^\W_])(19|20)[0-9]{2}(?![^\W_])", "", _FILE_WORDS.sub("", stem))
        return pl.lit(code_for(words.strip("_- ")) or UNNAMED)
    names = table.rows["series"].unique().drop_nulls().cast(pl.String).str.strip_chars()
    limits.check_populations(table.grid.place(), len(names))
    codes = codes_for(names)
    if table.geo:
        codes = {name: eurostat_territory(name) or code for name, code in codes.items()}
    if slips := misspelt(table.rows.filter(pl.col("part").is_not_null())["series"]):
        slip, name = next(iter(slips.items()))
        raise InputError(
            f"{table.grid.place()}: has both {name[:40]!r} and {slip[:40]!r}."
            + table.declared.advice("If they are one place, declare", labels=slips)
        )
    return _parsed(table.rows, "series", codes.get, pl.String)


def _sex(table: Table) -> pl.Expr:
    if "sex" in table.rows.columns:
        if doubtful := doubtful_letters(table.rows["sex"].unique().drop_nulls().cast(pl.String)):
            raise InputError(
                f"{table.grid.place()}: the sexes are {' and '.join(doubtful)}, which mean men in "
                "one language and women in another."
                + table.declared.advice(
                    "Declare which is which", sexes=dict.fromkeys(doubtful, "?")
                )
            )
        return _parsed(table.rows, "sex", parse_sex, pl.String)
    if table.declared.layout.sex:
        return pl.lit(table.declared.layout.sex)
    words = re.findall(r"[a-z]{3,}", table.grid.place().rpartition("/")[2].lower())
    named = {SEX_WORDS[word] for word in words if word in SEX_WORDS}
    return pl.lit(named.pop() if len(named) == 1 else "both")


def _ages(rows: pl.DataFrame) -> tuple[pl.Expr, pl.Expr]:
    if "age" not in rows.columns:
        return pl.lit(ALL_AGES, pl.Int32), pl.lit(ALL_AGES, pl.Int32)
    found = map(parse_age_group, rows["age"].unique().drop_nulls().cast(pl.String))
    closed = [(a, OPEN if b == OPEN_AGE else b) for a, b in filter(None, found) if b is not None]
    ends = {group: (group[0], end) for group, end in with_ends_apart(closed).items()}

    def parse(text: str) -> Any:
        group: Any = parse_age_group(text)
        return ends.get(group, group)

    first, last = (_parsed(rows, "age", _item(parse, n), pl.Int32) for n in (0, 1))
    if "width" in rows.columns:
        width = _parsed(rows, "width", lambda text: 999 if text == "+" else int(text), pl.Int32)
        last = pl.coalesce(last, (first + width - 1).clip(upper_bound=OPEN_AGE))
    return first, last


def read_values(table: Table) -> tuple[pl.DataFrame, dict[str, str], pl.DataFrame]:
    """The rows as numbers, the first fault of each series, and the deaths that were set `aside`.

    A row with neither a week nor a count is a note. Sums over weeks, and counts that are marked
    missing, are left out.
    """
    rows, texts = table.rows, table.rows["deaths"].drop_nulls().value_counts()
    style = among_whole_numbers(table.grid.style, dict(texts.iter_rows()))

    def number(text: str) -> float:
        value = style.parse(_FLAGS.sub("", text))
        return float("nan") if value is None else value * (table.declared.layout.unit or 1)

    (year, week, dated), (age, last_age) = _weeks(table), _ages(rows)
    deaths = _parsed(rows, "deaths", number, pl.Float64)
    values = rows.select(
        "line",
        "part",
        series=_series(table).cast(pl.Categorical),
        year=year,
        week=week,
        sex=_sex(table).cast(pl.Categorical),
        age=age,
        last_age=last_age,
        deaths=pl.when(pl.col("deaths").is_null()).then(float("nan")).otherwise(deaths),
    ).with_row_index("row")
    counted = pl.col("deaths").is_not_nan().fill_null(pl.col("week").is_not_null())
    sums = [
        _parsed(rows, r, is_total, pl.Boolean)
        for r in (dated, "year", "series")
        if r in rows.columns
    ]
    is_sum = rows.select(pl.any_horizontal(sums).fill_null(False)).to_series()
    is_sum = pl.lit(is_sum) & pl.any_horizontal(pl.col("week", "year").is_null())
    reason = pl.when(pl.col("part").is_null()).then(pl.lit("declared to be passed over"))
    values = values.with_columns(aside=reason.when(is_sum).then(pl.lit("totals over weeks")))
    values = values.filter(counted)
    aside = values.drop_nulls("aside").group_by("series", "aside").agg(pl.sum("deaths"))
    values = values.filter(pl.col("aside").is_null()).drop("aside")
    checks = (
        ("series", pl.col("series").is_null(), "names no population"),
        (dated, pl.col("week").is_null(), "is not a week; write it like 5, 2024-W05 or 2024-02-04"),
        ("year" if "year" in rows.columns else dated, pl.col("year").is_null(), "is not a year"),
        ("sex", pl.col("sex").is_null(), "is not a sex; write female, male or total"),
        ("age", pl.col("age").is_null(), "is not an age group; write it like 65-74 or 85+"),
        ("deaths", pl.col("deaths").is_null(), "is not a number, or has two readings"),
        ("deaths", pl.col("deaths") < 0, "is a negative number of deaths"),
    )
    faults: dict[str, str] = {}
    for role, faulty, cause in checks:
        first = values.filter(faulty).unique("series", keep="first", maintain_order=True)
        for row, line, series in first.select("row", "line", "series").iter_rows():
            text = (rows[role][row] or "")[:40]
            message = f"{table.place(line)}: {text!r} {cause}."
            if text and (role != "deaths" or re.fullmatch(r"[0-9]+[.,][0-9]{3}", text)):
                key = {"sex": "sexes", "age": "ages"}.get(role, "labels")
                keys = {"decimal": "."} if role == "deaths" else {key: {text: "?"}}
                message += table.declared.advice(**keys)
            if series is None:
                raise InputError(message)
            faults.setdefault(series, message)
    return _added_up(values.drop("row")), faults, aside


def _added_up(values: pl.DataFrame) -> pl.DataFrame:
    """Rows that differ only in their `part` become one. A part given twice stays a duplicate."""
    if not (values["part"] != "").any():
        return values.drop("part")
    key = ("series", "year", "week", "sex", "age", "last_age")
    copy = pl.int_range(pl.len()).over(*key, "part")
    summed = values.with_columns(copy=copy).group_by(*key, "copy", maintain_order=True)
    return summed.agg(pl.first("line"), pl.sum("deaths")).select(values.drop("part").columns)


def text_lines(table: Table) -> Iterator[Line]:
    """How the columns, the sexes and the ages were read."""
    yield from table.columns
    for role in ("sex", "age") if len(table.rows) else ():
        if role in table.rows.columns:
            read = (_sex(table),) if role == "sex" else _ages(table.rows)
            texts = table.rows.unique(role, maintain_order=True).drop_nulls(role)
            texts = texts.select(role, *(one.alias(str(n)) for n, one in enumerate(read)))
            meanings = {
                text: _meaning(*rest) for text, *rest in texts.rows() if rest[0] is not None
            }
            yield from label_lines(table.grid.place(), role, meanings)


def _meaning(first: str | int, last: int | None = None) -> str:
    if isinstance(first, str):
        return first
    if first < 0:
        return "unknown" if first == UNKNOWN else "all ages"
    return f"from {first}" if last is None else ages_text(first, OPEN if last == OPEN_AGE else last)
