"""Read a scheme's members from a CSV, Excel or Parquet file, as people really save one."""

from collections import Counter
from datetime import date
from itertools import chain
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.pensions.members import OLDEST_MEMBER, RANGES, Members
from ..sexes import SEX_WORDS
from .amounts import currency_of, decimal_mark, parse_money, parse_small
from .columns import find_header, read_layout
from .dates import DateOrder, exact_age, parse_birth_date, proven_orders
from .files import open_grids
from .rows import Rows, member_rows

Column = list[float | None]

# A column without % signs is in percent if none of its values could be meant as a fraction.
_LEAST_PERCENT = {"spouse_share": 5.0, "multiplier": 25.0, "escalation": 0.5}
_YOUNG_PENSIONER = 50


def _sex(text: str) -> str:
    if (sex := SEX_WORDS.get(text.lower().rstrip("."))) is None:
        raise ValueError("is not a sex; write F, M, female or male")
    return sex


def _years(text: str) -> float | None:
    if "%" in text or "/" in text:
        raise ValueError("is not an age")
    return parse_small(text)


def _in_range(rows: Rows, name: str, values: Column, limits: str | None = None) -> Column:
    low, high = RANGES[limits or name]
    for member, value in enumerate(values):
        if value is not None and not low <= value <= high:
            rows.refuse(
                member,
                name,
                "is negative" if value < 0 == low else f"is outside {low:g} to {high:g}",
            )
    return values


def _proportions(rows: Rows, name: str) -> Column:
    values = rows.read(name, parse_small)
    bare = [not ("%" in text or "/" in text) for text in rows.texts(name)]
    given = [value for value, is_bare in zip(values, bare, strict=True) if is_bare and value]
    # Under a % title a spreadsheet still stores 50% as 0.5, so the title alone decides nothing.
    titled = given and rows.layout.in_percent(name) and max(given) > RANGES[name][1]
    if given and (min(given) >= _LEAST_PERCENT[name] or (titled and name == "escalation")):
        values = [v and v / 100 if is_bare else v for v, is_bare in zip(values, bare, strict=True)]
        if not titled:
            place, title = rows.layout.grid.place(rows.layout.header), rows.layout.title(name)
            rows.notices.append(f"{place}: the column {title!r} was read as percentages.")
    return _in_range(rows, name, values)


def _pensions(rows: Rows) -> Column:
    name = "pension" if "pension" in rows.layout.columns else "monthly_pension"
    texts = rows.texts(name)
    mark = decimal_mark(set(texts)) or decimal_mark(set(chain(*map(rows.texts, RANGES))))
    commas = rows.layout.grid.delimiter == ","
    amounts = rows.read(name, lambda text: parse_money(text, mark, commas), required=True)
    currencies = list(map(currency_of, texts))
    first = next(filter(None, currencies), None)
    for member, currency in enumerate(currencies):
        if currency not in (None, first):
            rows.refuse(member, name, f"is not in {first}, as the pensions above it are")
    per_year = 1 if name == "pension" else 12
    return [a and a * per_year for a in _in_range(rows, name, amounts, "pension")]


def _date_order(rows: Rows, chosen: DateOrder | None) -> DateOrder | None:
    names = [name for name in ("birth_date", "spouse_birth_date") if name in rows.layout.columns]
    if order := chosen or next(filter(None, map(rows.layout.date_order, names)), None):
        return "dmy" if order == "dmy" else "mdy"
    proven = proven_orders(dict.fromkeys(chain(*map(rows.texts, names))))
    if len(proven) > 1:
        raise InputError(
            f"{rows.layout.grid.place()}: {proven['dmy']!r} has the day first, but "
            f"{proven['mdy']!r} has the month first. Write all dates one way, like 1960-03-31."
        )
    return next(iter(proven), None)


def _ages(rows: Rows, whose: str, today: date | None, order: DateOrder | None) -> Column:
    """From the birth date where there is one, or else from the age."""
    age, born, columns = f"{whose}age", f"{whose}birth_date", rows.layout.columns
    if born in columns and today is None and any(rows.texts(born)):
        raise InputError(
            f"{rows.layout.grid.place()}: birth dates need the date at which to take ages. "
            "Set --valuation-date."
        )
    needed = not whose
    stated = _in_range(rows, age, rows.read(age, _years, required=needed and born not in columns))
    if born not in columns:
        return stated

    def from_birth(text: str) -> float:
        assert today is not None
        birth = parse_birth_date(text, order, today)
        if birth > today:
            raise ValueError(f"is after the valuation date, {today}")
        if (years := exact_age(birth, today)) > OLDEST_MEMBER:
            raise ValueError(f"gives an age above {OLDEST_MEMBER}")
        return years

    exact = rows.read(born, from_birth, required=needed and age not in columns)
    refused = {row for row, _ in rows.problems}
    for member, (given, found) in enumerate(zip(stated, exact, strict=True)):
        if given is not None and found is not None and abs(given - found) > 1:
            rows.refuse(member, age, f"disagrees with the birth date, which gives {found:.1f}")
        elif needed and given is None and found is None and rows.indices[member] not in refused:
            rows.refuse(member, born, "is missing, and so is the age")
    return [given if found is None else found for given, found in zip(stated, exact, strict=True)]


def _member_sheet(path: Path, sheet: str | None) -> Rows:
    grids = [grid for grid in open_grids(path) if sheet in (None, grid.sheet)]
    if not grids:
        raise InputError(f"{path.name}: there is no sheet {sheet!r} with anything in it.")
    found = [(grid, header) for grid in grids if (header := find_header(grid)) is not None]
    if not found:
        raise InputError(
            f"{path.name}: no row near the top names the columns. A member file needs sex, "
            "pension, and age or birth_date."
        )
    if len(found) > 1:
        raise InputError(
            f"{path.name}: the sheets {', '.join(repr(grid.sheet) for grid, _ in found)} all "
            "look like lists of members. Choose one with --sheet."
        )
    layout, notices = read_layout(*found[0])
    rows = member_rows(layout)
    others = [grid for grid in grids if grid is not layout.grid]
    rows.notices[:0] = [
        *notices,
        *(f"{g.place()}: has no members' header, so was not used." for g in others),
    ]
    return rows


def _note_oddities(rows: Rows, table: pl.DataFrame) -> None:
    def where(condition: pl.Expr) -> list[int]:
        return table.select(pl.arg_where(condition)).to_series().to_list()

    paid_young = pl.col("retirement_age").is_null() & (pl.col("age") < _YOUNG_PENSIONER)
    rows.note(
        where(paid_young),
        f"under {_YOUNG_PENSIONER} with no retirement age, so valued as in payment",
    )
    has_spouse = pl.col("spouse_age").is_not_null() & pl.col("spouse_share").is_null()
    rows.note(where(has_spouse), "a spouse's age without a spouse's share, so none was valued")
    ids = rows.texts("id")
    counts = Counter(ids)
    repeated = [member for member, name in enumerate(ids) if name and counts[name] > 1]
    rows.note(repeated, "the same id is on several rows, and each was valued")


def read_members(
    path: str | Path,
    *,
    valuation_date: date | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> Members:
    """Every row is valued, named in `notices` as not being a member, or refused in an error."""
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"The date order is {date_order!r}; choose dmy or mdy.")
    rows = _member_sheet(Path(path), sheet)
    order = _date_order(rows, date_order)
    numbers = {
        "age": _ages(rows, "", valuation_date, order),
        "pension": _pensions(rows),
        "retirement_age": _in_range(rows, "retirement_age", rows.read("retirement_age", _years)),
        "spouse_age": _ages(rows, "spouse_", valuation_date, order),
        **{name: _proportions(rows, name) for name in _LEAST_PERCENT},
    }
    sexes = {
        "sex": rows.read("sex", _sex, required=True),
        "spouse_sex": rows.read("spouse_sex", _sex),
    }
    rows.raise_problems()
    if not rows.indices:
        raise InputError(f"{rows.layout.grid.place()}: there are no members below the header.")
    schema = dict.fromkeys(sexes, pl.String) | dict.fromkeys(numbers, pl.Float64)
    table = pl.DataFrame(sexes | numbers, schema=schema)
    _note_oddities(rows, table)
    return Members(table, valuation_date, tuple(rows.notices))
