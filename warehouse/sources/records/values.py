"""A column's cells as values of its field's kind, in the field's unit."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from ....models.errors import InputError
from . import amounts
from .cells import Cells
from .dates import DateOrder, parse_date
from .fields import Kind
from .layout import Column
from .mapping import flag
from .units import PARTS, PER_YEAR, SCALES, Units, same_currency
from .words import BLANKS, parse_choice, parse_flag, parse_sex

TYPES: dict[Kind, Any] = {"flag": pl.Boolean, "date": pl.Date}
TYPES |= dict.fromkeys(("id", "text", "sex", "choice"), pl.String)
TYPES |= dict.fromkeys(("number", "years", "money", "sum", "proportion"), pl.Float64)

_PLAIN = r"^[0-9]{1,15}(\.[0-9]{1,15})?$"
_ONE_READING = r"^([0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,15}))?|[0-9]{4,15}\.[0-9]{3})$"
_GROUPED = {
    ".": r"^[£€$]?([0-9]{1,15}|[1-9][0-9]{0,2}(,[0-9]{3}){1,4})\.[0-9]{1,2}$",
    ",": r"^([0-9]{1,15}|[1-9][0-9]{0,2}(\.[0-9]{3}){1,4}),[0-9]{1,2}( ?€)?$",
}
_NO_DATE = (
    r"^(0+([./-]0+){0,2}|0?[01][./-]0?1[./-]1900|(30|31)[./-]12[./-](1899|9999)"
    r"|12/3[01]/(1899|9999)|1899-12-3[01].*|1900-?01-?01.*|9999.{4,}|0001-01-01.*)$"
)
_FULL_WIDTH = "[\uff01-\uff5e]"
_INDEX_RANGE = (0.95, 1.2)


@dataclass(frozen=True)
class Conventions:
    """What the file as a whole proves."""

    cells: Cells
    today: date
    date_order: DateOrder | None = None
    money_mark: str | None = None
    """The decimal mark that the amounts prove."""
    other_mark: str | None = None
    """The decimal mark that ages and rates prove."""


@dataclass(eq=False)
class Parsed:
    values: pl.Series
    reasons: pl.Series
    """Why a cell was refused, or null."""
    units: dict[str, str] = field(default_factory=dict)
    remark: str = ""

    def refuse(self, wrong: pl.Series, reason: str) -> None:
        fresh = wrong.fill_null(False) & self.reasons.is_null()
        if fresh.any():
            self.reasons = self.reasons.set(fresh, reason)


def _each(texts: pl.Series, parse: Callable[[str], Any], kind: Kind) -> Parsed:
    """Each different text is parsed once."""
    distinct = texts.drop_nulls().unique()
    values, reasons = [], []
    for text in distinct:
        try:
            values.append(parse(text))
            reasons.append(None)
        except ValueError as error:
            values.append(None)
            reasons.append(str(error))

    def spread(results: list[Any], dtype: Any) -> pl.Series:
        if all(result is None for result in results):
            return pl.repeat(None, len(texts), dtype=dtype, eager=True)
        new = pl.Series(results, dtype=dtype)
        return texts.replace_strict(distinct, new, default=None, return_dtype=dtype)

    return Parsed(spread(values, TYPES[kind]), spread(reasons, pl.String))


def _numbers(texts: pl.Series, parse: Callable[[str], float | None], quick: pl.Series) -> Parsed:
    """`quick` has the values that could be read all at once; `parse` reads the rest."""
    parsed = _each(texts.set(quick.is_not_null(), None), parse, "number")  # type: ignore[arg-type]
    parsed.values = quick.fill_null(parsed.values)
    return parsed


def _cast(texts: pl.Series, pattern: str) -> pl.Series:
    return texts.zip_with(texts.str.contains(pattern).fill_null(False), texts.clear(len(texts)))


def _plain(texts: pl.Series, pattern: str = _PLAIN) -> pl.Series:
    return _cast(texts, pattern).cast(pl.Float64)


def _factor(units: Units) -> float:
    return PER_YEAR[units.get("time", "yearly")] * SCALES[units.get("scale", "ones")]


def _money_mark(text: str, units: Units, file: Conventions) -> str | None:
    """Ages like 70.5 show that `12,000` has thousands, but not that `12.000` has decimals."""
    if mark := units.get("decimal") or ("." if text in file.cells.stored else None):
        return mark
    is_scaled = SCALES[units.get("scale", "ones")] > 1
    if mark := file.money_mark:  # 12.000 beside 950.50 is too small to be sure of
        return (
            None
            if re.fullmatch(rf"[1-9][0-9]?[{mark}][0-9]{{2}}0", text) and not is_scaled
            else mark
        )
    if is_scaled:
        return file.other_mark or ("." if file.cells.delimiter == "," else None)
    return file.other_mark if file.other_mark and file.other_mark not in text else None


def _check_currency(texts: pl.Series, parsed: Parsed) -> None:
    signs = texts.str.replace_all(r"[0-9.,'()\s-]+", " ")
    currencies = {
        sign: amounts.currency_of(sign) for sign in signs.unique(maintain_order=True) if sign
    }
    first = parsed.units.get("currency") or next(filter(None, currencies.values()), None)
    if first:
        others = [sign for sign, one in currencies.items() if one and not same_currency(one, first)]
        parsed.refuse(
            signs.is_in(others), f"is not in {first}, as the title or the amounts above are"
        )
        parsed.units["currency"] = first


def _money(texts: pl.Series, column: Column, units: Units, file: Conventions) -> Parsed:
    def parse(cell: str) -> float | None:
        text, own = amounts.split_unit(cell[:80]) if len(cell) <= 80 else ("?", {})
        for dimension in ("time", "scale"):
            if dimension in own and units.get(dimension, own[dimension]) != own[dimension]:
                raise ValueError(f"is {own[dimension]}, but its column is {units[dimension]}")
        if "time" in own and column.field.kind == "sum":
            raise ValueError("is not a single sum")
        both = {**units, **own}
        is_scaled = SCALES[both.get("scale", "ones")] > 1 or "decimal" in both
        mark, commas = _money_mark(text, both, file), file.cells.delimiter == ","
        amount = amounts.parse_money(
            text + (" EUR" if "currency" in own else ""), mark, commas, scaled=is_scaled
        )
        return None if amount is None else amount * _factor(both)

    quick = _plain(texts, _ONE_READING)
    for mark, pattern in _GROUPED.items():
        if quick.null_count() > texts.null_count():
            digits = _cast(texts, pattern).str.replace_all(f"[^0-9{mark}]", "")
            quick = quick.fill_null(digits.str.replace(",", ".", literal=True).cast(pl.Float64))
    parsed = _numbers(texts, parse, quick * _factor(units))
    parsed.units = ({"time": "yearly"} if column.field.kind == "money" else {}) | dict(units)
    if texts.str.contains(r"[^0-9.,]").any():
        _check_currency(texts, parsed)
    return parsed


def _years(texts: pl.Series, units: Units) -> Parsed:
    def parse(cell: str) -> float | None:
        if (years := amounts.years_and_months(cell)) is not None:
            return years
        text, own = amounts.split_unit(cell[:80], is_time=True)
        if "%" in text or "/" in text or own.keys() - {"time"}:
            raise ValueError("is not a number of years")
        number = amounts.parse_small(text)
        return None if number is None else number / PER_YEAR[{**units, **own}["time"]]

    units = {"time": "yearly", **units}
    parsed = _numbers(texts, parse, _plain(texts) / PER_YEAR[units["time"]])
    parsed.units = units
    return parsed


def _ratio(given: pl.Series, column: Column, units: Units, cells: Cells) -> str:
    """The unit of the figures that have no % sign. `given` has those that are not zero."""
    unit, about = units.get("ratio"), column.field
    if given.is_empty() or "ratio" in (column.stated or {}) or about.limits is None:
        return unit or "fraction"
    figures = given.to_numpy()
    low, high = np.abs(figures).min(), np.abs(figures).max()
    is_growth = about.limits[1] < _INDEX_RANGE[0]
    as_index = is_growth and low >= _INDEX_RANGE[0] and high <= _INDEX_RANGE[1]
    if unit == "percent" and not (as_index and 1 < high < 1.1 and low >= 1):
        # Under a % title a spreadsheet still stores 50% as 0.5, so the title alone decides nothing.
        small = high <= about.limits[1] and (is_growth or low < (about.least_percent or np.inf))
        return "fraction" if small else unit
    if unit == "index":
        return unit if as_index else "fraction"
    if unit in (None, "percent") and as_index:
        name, title = about.name, column.title.text
        raise InputError(
            f"{cells.place()}: the column {title[:80]!r} is ambiguous, as {figures[0]:g} may be an "
            f"index or {figures[0]:g}%. Set {flag(name, title, 'index')} or "
            f"{flag(name, title, 'percent')}."
        )
    return unit or ("percent" if low >= (about.least_percent or np.inf) else "fraction")


def _proportions(texts: pl.Series, column: Column, units: Units, file: Conventions) -> Parsed:
    def parse(cell: str) -> float | None:
        text, own = amounts.split_unit(cell[:80])
        if own.keys() - {"ratio"} and own != {"time": "yearly"}:
            raise ValueError("is not a rate or a share")
        number = 0.0 if text.lower() == "nil" else amounts.parse_small(text)
        return None if number is None else number / PARTS[own.get("ratio", "fraction")]

    parsed = _numbers(texts, parse, _plain(texts))
    bare = ~texts.str.contains(r"(?i)[%/\u2044½⅓⅔¼¾]|bp|pc|per ?cent|basis").fill_null(True)
    given = parsed.values.filter(bare & (parsed.values != 0))
    unit = _ratio(given, column, units, file.cells)
    is_growth = column.field.limits is not None and column.field.limits[1] < _INDEX_RANGE[0]
    scaled = parsed.values / PARTS[unit] - (unit == "index" and is_growth)
    parsed.values = scaled.zip_with(bare, parsed.values)
    parsed.units = {"ratio": unit if bare.any() else "percent"}
    if unit == "percent" and "ratio" not in units:
        parsed.remark = "was read as percentages"
    elif len(given) and unit == "fraction" and units.get("ratio") == "percent":
        parsed.remark = "" if file.cells.shows_percentages else "was read as fractions, 0.05 as 5%"
    return parsed


def _dates(texts: pl.Series, column: Column, units: Units, file: Conventions) -> Parsed:
    order = {"dmy": "dmy", "mdy": "mdy"}.get(units.get("order", "")) or file.date_order

    def parse(text: str) -> date:
        if units.get("order") == "ymd" and len(text) == 8 and text[2] == text[5] in "/-.":
            text = f"{text[6:]}/{text[3:5]}/{text[:2]}"
            return parse_date(text, "dmy", file.today, birth=column.field.past)
        return parse_date(text, order, file.today, birth=column.field.past)  # type: ignore[arg-type]

    parsed = _each(texts.str.replace(r"[T ][0-9]{2}:[0-9:.]+$", ""), parse, "date")
    either = order and texts.str.contains(r"^[0-9]{1,2}\W+[0-9]{1,2}\W").any()
    parsed.units = {"order": order} if order and either else {}
    return parsed


def _sexes(texts: pl.Series, units: Units) -> Parsed:
    parsed = _each(texts, lambda text: parse_sex(text, units.get("codes")), "sex")
    letters = texts.str.to_lowercase()
    if "codes" not in units and (letters == "h").any():
        parsed.refuse(letters == "m", "is ambiguous beside H, as it may stand for male or mujer")
    parsed.units = dict(units)
    return parsed


def parse_column(texts: pl.Series, column: Column, units: Units, file: Conventions) -> Parsed:
    about, kind = column.field, column.field.kind
    if kind not in ("id", "text") and texts.str.contains(_FULL_WIDTH).any():
        texts = texts.str.normalize("NFKC")
    blank = (
        texts == ""
        if kind in ("id", "text")
        else texts.str.to_lowercase().is_in([*BLANKS, *about.blanks])
    )
    if about.blank_means_not_yet:
        blank &= texts.str.to_lowercase() != "unknown"
    if kind == "choice":
        spelt = [word for words in about.choices.values() for word in words]
        blank &= ~texts.str.to_lowercase().is_in([*about.choices, *spelt])
    unknown = blank & False
    if about.zero_is_blank:
        unknown = texts.str.contains(_NO_DATE if kind == "date" else r"^0+([.,]0+)?$")
    texts = texts.set(blank | unknown, None)  # type: ignore[arg-type]
    if kind in ("money", "sum"):
        parsed = _money(texts, column, units, file)
    elif kind == "years":
        parsed = _years(texts, units)
    elif kind == "proportion":
        parsed = _proportions(texts, column, units, file)
    elif kind == "number":
        commas = file.cells.delimiter == ","

        def number(text: str) -> float | None:
            mark = units.get("decimal") or ("." if text in file.cells.stored or commas else None)
            return amounts.parse_money(text[:80], mark or file.other_mark, commas)

        parsed = _numbers(texts, number, _plain(texts, _ONE_READING))
    elif kind == "date":
        parsed = _dates(texts, column, units, file)
    elif kind == "sex":
        parsed = _sexes(texts, units)
    elif kind == "flag":
        parsed = _each(texts, parse_flag, kind)
    elif kind == "choice":
        parsed = _each(texts, lambda text: parse_choice(text, about.choices), kind)
    else:
        parsed = Parsed(texts, texts.clear(len(texts)))
    if about.limits:
        low, high = about.limits
        if low == 0:
            parsed.refuse(parsed.values < 0, "is negative")
        parsed.refuse(~parsed.values.is_between(low, high), f"is outside {low:g} to {high:g}")
    if unknown.any():
        what = "a date such as 1900-01-01" if kind == "date" else "0"
        parsed.remark = f"has {what} on {unknown.sum():,} of its rows, which was read as blank"
    return parsed
