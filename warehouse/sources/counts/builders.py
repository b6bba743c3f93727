"""The forms that only table builders and R write, as plain grids."""

import itertools
import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ....models.errors import InputError
from .. import limits
from ..grid import Grid
from ..number_style import NumberStyle
from ..vocabulary.ages import is_age
from ..vocabulary.years import parse_year

_PACKED_HEADER = re.compile(r"[\w,]+\\time(_period)?", re.I)
_FLAGS = re.compile(r"(?<=[0-9:]) +[a-z@]{1,4}$")
_PX_TEXT = r'"([^"]*)"'


def _without_flags(rows: Sequence[Sequence[str]]) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(_FLAGS.sub("", c) if " " in c else c for c in row) for row in rows)


def eurostat_grid(name: str, text: str) -> Grid | None:
    """Eurostat's TSV packs its keys into the first column, and puts letters after values."""
    if not _PACKED_HEADER.match(text[:200]):
        return None
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    numbered[0] = (1, re.sub(r"\\\w+", "", numbered[0][1], count=1))
    rows = [[cell.strip() for cell in re.split("[\t,]", line)] for _, line in numbered]
    width = max(map(len, rows))
    limits.check_cells(name, len(rows), width)
    padded = _without_flags([row + [""] * (width - len(row)) for row in rows])
    return Grid(name, None, padded, tuple(n for n, _ in numbered), ",", not text.endswith("\n"))


def without_footnotes(text: str) -> str | None:
    """Statistics Canada's footnotes, below the table, hold quotation marks that do not pair."""
    found = re.search(r'\n"?Footnotes:"?\n', text)
    return text[: found.start() + 1] if found and re.search(r'\n"?Table: ', text[:2000]) else None


def with_r_corner(grid: Grid) -> Grid:
    """R's `write.table` leaves out the heading above the row names."""
    first = grid.rows[0]
    is_short = len(grid.rows) > 1 and grid.width(0) == grid.width(1) - 1 == len(first) - 1
    if grid.delimiter and is_short and all(parse_year(c) or is_age(c) for c in first[:-1]):
        return replace(grid, rows=(("", *first[:-1]), *grid.rows[1:]))
    return grid


def _cube_grid(name: str, title: str, axes: dict[str, list[str]], values: Sequence[str]) -> Grid:
    """One row for each value of a cube whose last axis varies fastest."""
    if len(values) != math.prod(map(len, axes.values())):
        raise InputError(f"{name}: has not one value for each cell. Download the file again.")
    rows = [(title, *[""] * len(axes)), (*axes, "value")]
    cells = itertools.product(*axes.values())
    rows += [(*keys, value) for keys, value in zip(cells, values, strict=True)]
    style = NumberStyle(".", point_is_decimal=True)
    return Grid(name, None, tuple(rows), tuple(range(1, len(rows) + 1)), known_style=style)


def _categories(category: dict[str, Any]) -> list[str]:
    names, order = category.get("label", {}), category.get("index")
    codes = sorted(order, key=order.__getitem__) if isinstance(order, dict) else order or names
    return [str(names.get(code, code)) for code in codes]


def json_stat_grid(name: str, text: str) -> Grid | None:
    """JSON-stat, versions 1 and 2, as the APIs of Eurostat and of PxWeb give it."""
    if not text[:100].lstrip().startswith("{"):
        return None
    try:
        cube = json.loads(text)
        cube = cube.get("dataset", cube)
        dimensions, values = cube["dimension"], cube["value"]
        axes = {
            str(dimensions[key].get("label", key)): _categories(dimensions[key]["category"])
            for key in cube.get("id") or dimensions["id"]
        }
        limits.check_cells(name, size := math.prod(map(len, axes.values())), len(axes) + 1)
        if isinstance(values, dict):
            values = [values.get(str(index)) for index in range(size)]
        cells = [".." if value is None else str(value) for value in values]
        return _cube_grid(name, str(cube.get("label", "")), axes, cells)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{name}: is not a whole JSON-stat dataset. Download it as CSV.") from None


def px_grid(name: str, text: str) -> Grid | None:
    """A PC-Axis file, in its main language."""
    if not re.match(r"\s*(CHARSET|AXIS-VERSION) ?=", text[:100]):
        return None
    head, *data = re.split(r"(?m)^DATA ?=", text, maxsplit=1)
    fields = {}
    for entry in re.findall(r'(?:"[^"]*"|[^";])+', head):
        if found := re.match(r'\s*([A-Z]+)(?:\("([^"]*)"\))? ?=', entry):
            value = re.sub(r'"\s*\n\s*"', "", entry[found.end() :])
            fields[found[1], found[2]] = re.findall(_PX_TEXT, value)
    order = [*fields.get(("STUB", None), []), *fields.get(("HEADING", None), [])]
    axes = {axis: fields.get(("VALUES", axis), []) for axis in order}
    values = [value.strip('"') for value in re.findall(r"[^\s;]+", "".join(data))]
    limits.check_cells(name, len(values), len(axes) + 1)
    values = [".." if set(value) == {"."} else value for value in values]
    return _cube_grid(name, " ".join(fields.get(("TITLE", None), [])), axes, values)
