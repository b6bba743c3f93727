"""Read a yield curve: terms, and the spot rates or discount factors at them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from ....models.errors import InputError
from ....models.pensions.discount import YieldCurve
from ....models.pensions.increases import MAIN_INDEX
from ..records import ColumnMap, Field, Records, read_records
from ..records.cells import Cells, open_cells
from ..records.layout import Column
from ..records.mapping import IGNORE, flag, read_mapping
from ..records.titles import Vocabulary, plain
from .segments import segment_rates

_LARGEST_FRACTION = 0.2
_LONGEST_TERM = 200
_MOST_ROWS_ACROSS = 20
_ABOUT_RATES = (
    "spot zero coupon rate yield interest curve discount nominal risk free effective compounded",
    "compounding gilt gilts government treasury bond bonds corporate aa aaa eiopa rfr",
)


def _rate(name: str, *titles: str) -> Field:
    return Field(name, "proportion", titles, qualifiers=_ABOUT_RATES)


_FIELDS = (
    Field(
        "term",
        "years",
        ("maturity", "tenor", "duration", "time", "t", "laufzeit", "years", "months", "days"),
        qualifiers=("to", "maturity", "remaining", "residual", "term"),
    ),
    _rate("rate", "spot", "yield", "interest", "zero", "zins"),
    Field("discount_factor", "number", ("df",), limits=(1e-9, 3)),
    _rate("continuous_rate", "continuous", "continuously"),
    _rate("semiannual_rate", "rate half-yearly", "yield half-yearly", "spot half-yearly"),
    # Its title does not tell over which years a forward rate runs, so it is only mapped by hand.
    Field("forward_rate", "proportion"),
)
CURVE_FIELDS = frozenset({MAIN_INDEX, *(field.name for field in _FIELDS)})
_RATES = [field.name for field in _FIELDS[1:]]
_OTHER_CURVES = re.compile(
    r"\b(?:(?<!carried )forwards?|fwd|par|swaps?|inflation|rpi|cpi|break.?even|real|spreads?"
    r"|ois|redemption|constant maturity)\b"
)
_INFLATION = re.compile(r"\b(inflation|rpi|cpih?|hicpx?|break.?even)\b")
_COMPOUNDING = {
    "continuous_rate": re.compile(r"\bcontinuous"),
    "semiannual_rate": re.compile(r"semi\W?annual|half\W?yearly|bond.equivalent"),
}


def _upright(cells: Cells) -> Cells:
    """A curve with its terms across the page is turned, below the lines that stood above it."""
    if len(cells.lines) > _MOST_ROWS_ACROSS:
        return cells
    vocabulary, rows = Vocabulary(_FIELDS), cells.frame.rows()
    for top, (label, *terms) in enumerate(rows):
        is_across = len(terms) > 1 and all(re.match("[0-9]", term) for term in terms)
        if is_across and vocabulary.field(vocabulary.title(label)) is _FIELDS[0]:
            table = [row for row in rows[top:] if any(row[1:])]
            notes = [" ".join(row) for row in rows if row not in table]
            turned = [(note.strip(),) + ("",) * (len(table) - 1) for note in notes]
            turned += zip(*table, strict=True)
            frame = pl.DataFrame(turned, [str(i) for i in range(len(table))], orient="row")
            return replace(
                cells,
                frame=frame,
                lines=np.full(len(frame), cells.lines[top]),
                delimiter=cells.delimiter and ";",
            )
    return cells


def _check_is_spot(records: Records, column: Column, of_inflation: bool) -> str:
    """The field that the column is, given what the titles and notes above and below it say."""
    name, title = column.field.name, column.title.text
    if column.by_hand:
        return name
    unused = (records.cells.column(index, records.rows) for index in records.layouts[0].unused[:50])
    labels = [text for texts in unused for text in texts.unique()[:20]]
    says_spot = not column.title.words.isdisjoint({"spot", "zero"}) or name == "discount_factor"
    for text in map(plain, [title, *records.notes, *labels]):
        other = _OTHER_CURVES.search(_INFLATION.sub("", text) if of_inflation else text)
        is_spot = says_spot or re.search(r"\b(spot|zero)\b", text)
        is_rate = other and other[0] not in ("inflation", "rpi", "cpi", "real")
        if other and (name == "forward_rate" or not (is_spot and is_rate)):
            raise InputError(
                f"{records.cells.place()}: the file says {other[0]!r}, but a curve needs "
                f"{'inflation' if of_inflation else 'nominal'} spot rates. If {title[:80]!r} holds "
                f"them, set {flag('rate', title)}. If it holds "
                f"forward rates, each from the term before, set {flag('forward_rate', title)}."
            )
        if name == "rate":
            name = next((kind for kind, form in _COMPOUNDING.items() if form.search(text)), name)
    return name


def _fractions(records: Records, column: Column) -> pl.Series:
    """A rate without a unit is a fraction. One that does not look like its unit is refused."""
    name, title, cells = column.field.name, column.title.text, records.cells
    rates = records.table[name]
    if name == "discount_factor" or "ratio" in (column.stated or {}):
        return rates
    texts = cells.column(column.index, records.rows)
    has_bare = not texts.str.contains("(?i)%|bp").all()
    in_percent = any(row[1] == name and row[2] == "percent" for row in records.readings)
    if in_percent and has_bare and 0 < np.abs(rates.to_numpy()).max() <= _LARGEST_FRACTION / 100:
        # A workbook stores a cell shown as 3% as 0.03 whatever its title, but no other file does.
        if cells.shows_percentages:
            return rates * 100
        raise InputError(
            f"{cells.place(records.layouts[0].header.row)}: the title says percent, but the rates "
            f"look like fractions. Set {flag(name, title, 'fraction')} or "
            f"{flag(name, title, 'percent')}."
        )
    if not in_percent and has_bare and (large := (rates.abs() > _LARGEST_FRACTION)).any():
        row, rate = int(records.rows[records.mask(large)][0]), rates.filter(large)[0]
        raise InputError(
            f"{cells.place(row)}: a rate of {rate:g} is too large for a "
            f"fraction. If the rates are in percent, set {flag(name, title, 'percent')} or name "
            "the column 'rate %'."
        )
    return rates


def _check_terms(records: Records, terms: pl.Series) -> None:
    column, years = records.columns("term")[0], terms.to_numpy()
    title, place = column.title.text, records.cells.place()
    unit = f"set {flag('term', title, 'months')} or {flag('term', title, 'years')}"
    if years.max() > _LONGEST_TERM:
        raise InputError(
            f"{place}: the term {years.max():g} is too long. Count terms from the valuation date "
            f"and, to give their unit, {unit}."
        )
    is_bare = not records.cells.column(column.index, records.rows).str.contains("[a-zA-Z]").any()
    in_years = all(unit == "years" for _, name, unit, _ in records.readings if name == "term")
    like_months = (
        years.max() >= 36 and (years[years > 3] % 3 == 0).all() and (years % 12 == 0).sum() >= 2
    )
    if is_bare and like_months and "time" not in column.units and in_years:
        raise InputError(
            f"{place}: the terms in {title[:80]!r} look like months. To say which, {unit}."
        )


def _spot_rates(kind: str, terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        if kind == "discount_factor":
            return values ** (-1 / terms) - 1
        if kind == "forward_rate":
            return np.expm1(np.cumsum(np.log1p(values) * np.diff(terms, prepend=0)) / terms)
        if kind == "continuous_rate":
            return np.expm1(values)
        return (1 + values / 2) ** 2 - 1 if kind == "semiannual_rate" else values


def _titles(sheets: list[Cells]) -> list[str]:
    rows = (row for cells in sheets for row in cells.frame.head(_MOST_ROWS_ACROSS).rows())
    return [text for row in rows if sum(map(bool, row)) > 1 for text in row if text]


def _inflation_title(titles: list[str], index: str, place: str) -> str | None:
    """The column of this index: the one that names it, or else the only one of inflation."""
    rates = [t for t in dict.fromkeys(titles) if _INFLATION.search(plain(t))]
    named = [t for t in dict.fromkeys(titles) if plain(index) in re.findall(r"\w+", plain(t))]
    found = named or rates
    spot = [title for title in found if not re.search(r"forward|fwd", plain(title))]
    if found and len(spot) != 1:
        raise InputError(
            f"{place}: which column has the spot rates of {index}? It has "
            f"{', '.join(repr(title[:40]) for title in found[:10])}. Set "
            f"{flag(MAIN_INDEX, 'TITLE')}, or for forward rates {flag('forward_rate', 'TITLE')}."
        )
    return spot[0] if spot else None


def _mapping(
    columns: ColumnMap, sheets: list[Cells], index: str | None, shared: bool
) -> dict[str, list[str]]:
    """What is mapped by hand in this file, with the column of an inflation index as its rate."""
    titles, fields = _titles(sheets), {field.name: field for field in _FIELDS}
    mapping = {
        name: [given] if isinstance(given, str) else list(given)
        for name, given in columns.items()
        if name in CURVE_FIELDS or name == IGNORE
    }
    own = mapping.pop(MAIN_INDEX, [])
    of_inflation = [title for title in titles if _INFLATION.search(plain(title))]
    for name in mapping.keys() & fields if shared else ():
        meant = read_mapping({name: mapping[name]}, fields)[0]
        # With several curves, a title belongs to the files that have it, and to one kind of rate.
        fitting = [t for t in titles if name == "term" or (t in of_inflation) == bool(index)]
        if meant.title[:1] not in ("", "#") and not meant.names(0, *fitting):
            del mapping[name]
    if index is None:
        if of_inflation and shared:
            mapping.setdefault(IGNORE, []).extend(of_inflation)
        return mapping
    by_hand = [name for name in _RATES if any(t[:1] != ":" for t in mapping.get(name, ()))]
    if own and index == MAIN_INDEX:
        return {k: v for k, v in mapping.items() if k not in _RATES} | {"rate": own}
    if not by_hand and (title := _inflation_title(titles, index, sheets[0].place())):
        mapping["rate"] = [title + mapping.get("rate", [""])[0]]
    return mapping


def read_curve_file(
    path: str | Path,
    *,
    columns: ColumnMap | None = None,
    index: str | None = None,
    shared: bool = False,
) -> tuple[YieldCurve, Records]:
    """The curve, and the account of how its file was read.

    `index` names the inflation that it is a curve of. `columns` are `shared` with other curves.
    """
    sheets = [_upright(cells) for cells in open_cells(path)]
    mapping = _mapping(columns or {}, sheets, index, shared)
    records = read_records(sheets, _FIELDS, required=[("term",), _RATES], columns=mapping)
    records.raise_problems()
    place = records.cells.place()
    if records.table.is_empty():
        raise InputError(f"{place}: a yield curve needs one rate for each of one or more terms.")
    if len(records.layouts) > 1:
        raise InputError(f"{place}: has several tables. Save the curve on its own.")
    given = [column for name in _RATES for column in records.columns(name)]
    column = next((column for column in given if column.by_hand), given[0])
    records.refuse(pl.col(column.field.name).is_null(), column.field.name, "is missing")
    records.raise_problems()
    kind = _check_is_spot(records, column, index is not None)
    _check_terms(records, records.table["term"])
    points = pl.DataFrame({"term": records.table["term"], "value": _fractions(records, column)})
    terms, values = (
        points.filter(pl.col("term") != 0).sort("term").to_numpy().T
    )  # today is not discounted
    if kind != column.field.name:
        records.notices.append(
            f"{place}: by a note, {column.title.text[:40]!r} was read as {kind}."
        )
    try:
        return YieldCurve(
            tuple(terms.tolist()), tuple(_spot_rates(kind, terms, values).tolist())
        ), records
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_segments(path: str | Path, columns: ColumnMap | None = None) -> YieldCurve | None:
    """None for a file of spot rates, as any is whose terms are mapped by hand."""
    return None if "term" in (columns or {}) else segment_rates(open_cells(path)[0])


def read_curve(
    path: str | Path, *, columns: ColumnMap | None = None, index: str | None = None
) -> YieldCurve:
    """Yearly spot rates by term, or the US segment rates, from a CSV, Excel or Parquet file.

    Rates are fractions, unless a % sign or a note says otherwise. `columns` maps columns and
    units by hand, as in `{"term": "Tenor:months"}`. For a curve of inflation, `index` is
    `"inflation"` or the name of its column.
    """
    segments = None if index else read_segments(path, columns)
    return segments or read_curve_file(path, columns=columns, index=index)[0]
