"""Results go to standard output; progress, notices and errors to standard error."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ...warehouse.exports.cells import safe_cell
from .flags import OutputFormat

if TYPE_CHECKING:
    import polars as pl

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _harmless(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return _CONTROL.sub("?", text)


def write_utf8() -> None:
    """A pipe or file on Windows would get a code page, which lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def tell(message: str) -> None:
    print(_harmless(message), file=sys.stderr)


def _is_millions(value: Any) -> bool:
    return isinstance(value, float) and 1e6 <= abs(value) < 1e18


def _shown(value: Any, among_millions: bool) -> str:
    if _is_millions(value):
        return f"{value:,.0f}"
    if isinstance(value, float):
        return f"{value:,.6g}" if among_millions else f"{value:.6g}"
    return "" if value is None else _harmless(str(value))


def _print_table(columns: Sequence[str], rows: list[Sequence[Any]]) -> None:
    millions = [any(map(_is_millions, column)) for column in zip(*rows, strict=True)]
    cells = [list(columns), *(list(map(_shown, row, millions)) for row in rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(columns))]
    numeric = [
        any(isinstance(row[i], int | float | Decimal) for row in rows) for i in range(len(columns))
    ]
    cells.insert(1, ["-" * min(width, 100) for width in widths])
    for row in cells:
        padded = (
            c.rjust(w) if n else c.ljust(w) for c, w, n in zip(row, widths, numeric, strict=True)
        )
        print("  ".join(padded).rstrip())


def _for_json(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _distinct(columns: Sequence[str]) -> list[str]:
    """Number repeated names, or an object would keep only the last."""
    names: list[str] = []
    for name in columns:
        while name in names:
            name += "_1"
        names.append(name)
    return names


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], form: OutputFormat = "table"
) -> None:
    if form == "table":
        _print_table(columns, list(rows))
    elif form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(safe_cell, columns))
        for row in rows:
            writer.writerow(map(safe_cell, row))
    else:
        names, separator = _distinct(columns), "\n"
        print("[", end="")
        for row in rows:
            record = dict(zip(names, _for_json(row), strict=True))
            print(separator + json.dumps(record, default=str), end="")
            separator = ",\n"
        print("\n]")


def print_frame(frame: "pl.DataFrame", form: OutputFormat = "table") -> None:
    print_rows(frame.columns, frame.iter_rows(), form)


def print_frames(frames: Mapping[str, "pl.DataFrame"], form: OutputFormat = "table") -> None:
    """Several tables: one JSON object, or each under its name."""
    if form == "json":
        tables = {name: frame.to_dicts() for name, frame in frames.items()}
        print(json.dumps(_for_json(tables), default=str, indent=1))
        return
    for number, (name, frame) in enumerate(frames.items()):
        print(f"\n{name}" if number else name)
        print_frame(frame, form)
