"""A file of weekly deaths as rows of text: one count a row, whatever its layout."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from ....models.errors import InputError
from ..archive import unpacked
from ..decoding import decode_text
from ..grid import Grid, is_binary_table, read_grids
from .labels import column_role, parse_age_group, parse_week, preference

_HEADER_ROWS = 30
# Text beyond this is split by Polars. STMF's pooled input has over two million rows.
_LARGE_BYTES, _SAMPLE_BYTES = 2_000_000, 50_000
_EXPECTED = (
    "a header with year, week, sex, age and deaths, or with a column for each age group or week"
)


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    rows: pl.DataFrame
    """`line`, and a column of text for each role that the header has."""
    geo: bool
    """Whether places are under Eurostat's codes."""

    def place(self, line: int) -> str:
        return f"{self.grid.place()}, {'line' if self.grid.delimiter else 'row'} {line}"


def _keys(header: Sequence[str]) -> list[str]:
    """Eurostat packs its keys into the first column: `freq,age,sex,unit,geo\\TIME_PERIOD`."""
    return header[0].partition("\\")[0].split(",") if "\\" in header[0] else []


def _layout(header: Sequence[str]) -> tuple[dict[str, int], str, dict[int, str]] | None:
    """The column of each role, the role that runs across the headings, and those columns."""
    roles: dict[str, int] = {}
    for column, heading in sorted(enumerate(header), key=lambda cell: preference(cell[1])):
        if role := column_role(heading):
            roles.setdefault(role, column)
    dated = {c: h for c, h in enumerate(header) if re.fullmatch(r"[0-9]{4}[- ]?W[0-9]{2}", h)}
    if dated and not roles.keys() & {"week", "ending", "starting"}:
        return roles, "week", dated
    if not roles.keys() & {"week", "ending", "starting"}:
        return None
    if "deaths" in roles:
        return roles, "", {}
    ages = {column: heading for column, heading in enumerate(header) if parse_age_group(heading)}
    return (roles, "age", ages) if ages else None


def _without_rates(grid: Grid, row: int, headings: dict[int, str]) -> dict[int, str]:
    """STMF's files for one country have each heading twice: for deaths, and for smaller rates."""

    def size(column: int) -> float:
        cells = (cells[column] for cells in grid.rows[row + 1 : row + 50])
        return sum(float(found[0]) for cell in cells if (found := re.match(r"[0-9]+", cell)))

    largest = {
        parse_age_group(headings[c]): c for c in sorted(headings, key=lambda c: (size(c), -c))
    }
    return {column: headings[column] for column in sorted(largest.values())}


def _header_row(grid: Grid) -> int | None:
    """A column called `time` may hold years, so it has to show a week."""
    for row, header in enumerate(grid.rows[:_HEADER_ROWS]):
        if layout := _layout(header):
            column = layout[0].get("week")
            if column is None or not header[column].lower().startswith("time"):
                return row
            if any(re.search("[WUVwuv]", r[column]) and parse_week(r[column]) for r in grid.rows):
                return row
    return None


def _sample(name: str, content: bytes) -> list[Grid]:
    if is_binary_table(content):
        return read_grids(name, content)
    text = decode_text(name, content[:_SAMPLE_BYTES])
    whole_lines = text.rpartition("\n")[0] if len(content) >= _SAMPLE_BYTES else text
    return read_grids(name, whole_lines.encode())


def holds_weeks(name: str, content: bytes) -> bool:
    try:
        grids = _sample(name, unpacked(name, content, _SAMPLE_BYTES))
    except InputError:
        return False
    return any(_header_row(grid) is not None for grid in grids)


def _large_body(grid: Grid, row: int, content: bytes, columns: list[int]) -> pl.DataFrame:
    if not content.isascii():
        content = decode_text(grid.name, content).encode()
    line = grid.row_numbers[row]
    try:
        body = pl.read_csv(
            io.BytesIO(content),
            has_header=False,
            separator=grid.delimiter or ",",
            skip_lines=line,
            schema={str(column): pl.Categorical for column in range(grid.width(row))},
            low_memory=True,
        )
    except pl.exceptions.PolarsError as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"{grid.name}: cannot be split into cells ({cause}).") from None
    return body.select(map(str, columns)).with_row_index("line", line + 1)


def _body(grid: Grid, row: int, columns: list[int]) -> pl.DataFrame:
    rows = [n for n in range(row + 1, len(grid.rows)) if grid.rows[n] != grid.rows[row]]
    grid.check_widths(row, (n for n in rows if all(grid.rows[n][c] for c in columns)))
    texts = {str(column): [grid.rows[n][column] for n in rows] for column in columns}
    lines = pl.Series([grid.row_numbers[n] for n in rows], dtype=pl.UInt32)
    return pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String)).with_columns(line=lines)


def _table(grid: Grid, row: int, large: bytes | None) -> Table:
    header = grid.rows[row]
    layout = _layout(header)
    assert layout is not None
    roles, across, headings = layout
    headings = _without_rates(grid, row, headings) if across == "age" else headings
    packed = _keys(header)
    used: set[int] = {*roles.values(), *headings}
    columns = sorted(used | {0} if packed else used)
    body = _large_body(grid, row, large, columns) if large else _body(grid, row, columns)
    keys = {role: pl.col(str(column)) for role, column in roles.items()}
    for position, role in enumerate(map(column_role, packed)):
        if role:
            parts = pl.col("0").cast(pl.String).str.split(",")
            keys[role] = parts.list.get(position, null_on_oob=True)
    counts = [
        {across: pl.lit(heading), "deaths": pl.col(str(column))}
        for column, heading in headings.items()
    ]
    rows = pl.concat(body.select("line", **keys | count) for count in counts or [{}])
    geo = "geo" in (heading.lower() for heading in (*header, *packed))
    return Table(grid, rows.with_columns(pl.exclude("line").cast(pl.Categorical)), geo)


def read_tables(name: str, content: bytes) -> Iterator[Table]:
    content = unpacked(name, content)
    large = len(content) > _LARGE_BYTES and not is_binary_table(content)
    grids = _sample(name, content) if large else read_grids(name, content)
    found = [(grid, row) for grid in grids if (row := _header_row(grid)) is not None]
    if not found:
        raise InputError(f"{name}: holds no weekly deaths. They need {_EXPECTED}.")
    for grid, row in found:
        yield _table(grid, row, content if large else None)
