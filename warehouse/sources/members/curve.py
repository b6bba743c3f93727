"""Read a yield curve: a column of terms in years, and one of yearly spot rates."""

import re
from pathlib import Path

from ....models.errors import InputError
from ....models.pensions.discount import YieldCurve
from ..grid import Grid
from ..sheets import shows_percentages
from .amounts import PERCENT_TITLE, parse_small
from .files import open_grids

_TERM = re.compile(r"term|maturity|tenor|duration|years?\b", re.I)
_RATE = re.compile(r"rate|spot|yield|interest|zero", re.I)
_NOT_SPOT = re.compile(r"forward|\bpar\b|discount.?factor|continuous|month|bps?\b", re.I)
_LARGEST_FRACTION = 0.2
_LONGEST_TERM = 200


def _columns(grid: Grid) -> tuple[int, int, int]:
    """The header's row, and the columns of terms and rates."""
    for row, titles in enumerate(grid.rows[:30]):
        usable = [(i, title) for i, title in enumerate(titles) if not _NOT_SPOT.search(title)]
        rates = [i for i, title in usable if _RATE.search(title)]
        terms = [i for i, title in usable if _TERM.search(title) and i not in rates]
        if len(terms) == len(rates) == 1:
            return row, terms[0], rates[0]
    raise InputError(
        f"{grid.place()}: a curve needs one column named term, in years, and one named rate, "
        "for yearly spot rates."
    )


def _number(grid: Grid, row: int, column: int) -> float:
    text = grid.rows[row][column]
    try:
        if (number := parse_small(re.sub(r"(?<=[0-9])\s*[yY]$", "", text))) is None:
            raise ValueError("is missing")
    except ValueError as error:
        raise InputError(f"{grid.place(row, column)}: {text[:40]!r} {error}.") from None
    return number


def read_curve(path: str | Path) -> YieldCurve:
    """Rates are fractions, unless they or their column's title have a % sign."""
    grid, *more = open_grids(Path(path))
    if more:
        raise InputError(f"{grid.name}: has several sheets. Save the curve on its own.")
    header, term, rate = _columns(grid)
    rows = range(header + 1, len(grid.rows))
    grid.check_widths(header, rows)
    bare = {row: _number(grid, row, rate) for row in rows if "%" not in grid.rows[row][rate]}
    large = [row for row, number in bare.items() if abs(number) > _LARGEST_FRACTION]
    titled = PERCENT_TITLE.search(grid.rows[header][rate])
    if large and not titled:
        raise InputError(
            f"{grid.place(large[0])}: a rate of {bare[large[0]]:g} is too large for a fraction. "
            "If the rates are in percent, name the column 'rate %'."
        )
    # A workbook stores a cell shown as 3% as 0.03 whatever its title, but no other file does.
    doubtful = titled and not large and any(bare.values())
    if doubtful and not shows_percentages(grid.name, Path(path).read_bytes()):
        raise InputError(
            f"{grid.place(header)}: the title says percent, but the rates look like fractions. "
            "Take the % out of the title, or put one after each rate."
        )
    rates = [_number(grid, row, rate) / (100 if large and row in bare else 1) for row in rows]
    points = sorted(zip((_number(grid, row, term) for row in rows), rates, strict=True))
    if points and points[-1][0] > _LONGEST_TERM:
        raise InputError(
            f"{grid.place()}: the term {points[-1][0]:g} is too long. Count terms in years from "
            "the valuation date."
        )
    points = [(years, spot) for years, spot in points if years != 0]  # today is not discounted
    try:
        return YieldCurve(tuple(p[0] for p in points), tuple(p[1] for p in points))
    except InputError as error:
        raise InputError(f"{grid.place()}: {error}") from None
