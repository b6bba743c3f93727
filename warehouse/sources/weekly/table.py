"""A file of weekly deaths as rows of text: one count a row, whatever its layout."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from ....models.errors import InputError
from ..archive import unpacked
from ..declarations import Declared, Layouts, declared_for
from ..decoding import decode_text
from ..grid import Grid, is_binary_table, read_grids
from ..receipts import Line
from ..relabelling import Relabelled, folded, likely_header, relabel
from ..vocabulary.labels import column_labels, is_total
from ..vocabulary.sexes import doubtful_letters
from ..vocabulary.words import IGNORED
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
    declared: Declared
    columns: tuple[Line, ...]
    """How each column was read."""

    def place(self, line: int) -> str:
        return f"{self.grid.place()}, {'line' if self.grid.delimiter else 'row'} {line}"


def _keys(header: Sequence[str]) -> list[str]:
    """Eurostat packs its keys into the first column: `freq,age,sex,unit,geo\\TIME_PERIOD`."""
    return header[0].partition("\\")[0].split(",") if "\\" in header[0] else []


def _sex_heading(heading: str) -> str | None:
    given = column_labels(heading)
    is_plain = given.keys() <= {"sex", "measure"} and given.get("measure", "deaths") == "deaths"
    return given.get("sex") if is_plain else None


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
    sexes = {c: h for c, h in enumerate(header) if c not in roles.values() and _sex_heading(h)}
    if "sex" not in roles and len(sexes) > 1:
        return {role: c for role, c in roles.items() if role != "deaths"}, "sex", sexes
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


def _relabelled(grids: Sequence[Grid], layouts: Layouts) -> list[Relabelled]:
    declared = [(grid, declared_for(grid.name, layouts, grid.sheet)) for grid in grids]
    return [relabel(grid, said) for grid, said in declared if said.layout.holds != "nothing"]


def holds_weeks(name: str, content: bytes, layouts: Layouts | None = None) -> bool:
    try:
        sample = _sample(name, unpacked(name, content, _SAMPLE_BYTES))
        grids = [table.grid for table in _relabelled(sample, layouts or {})]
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


def _body(table: Relabelled, row: int, columns: list[int]) -> pl.DataFrame:
    """`part` tells apart the rows that are to be added up, and is null in those to pass over."""
    grid, written = table.grid, table.written.rows
    rows = [n for n in range(row + 1, len(grid.rows)) if grid.rows[n] != grid.rows[row]]
    grid.check_widths(row, (n for n in rows if all(grid.rows[n][c] for c in columns)))
    texts: dict[str, Any] = {str(c): [grid.rows[n][c] for n in rows] for c in columns}

    def part(n: int) -> str | None:
        is_kept = all(folded(written[n][c]) in kept for c, kept in table.keep.items())
        if (
            not is_kept
            or IGNORED in grid.rows[n]
            or any(is_total(written[n][c]) for c in table.summed)
        ):
            return None
        own = [c for c in columns if written[n][c] != grid.rows[n][c]]
        return "|".join(written[n][column] for column in (*table.summed, *own))

    texts["part"] = [""] * len(rows) if table.written is grid else list(map(part, rows))
    lines = pl.Series([grid.row_numbers[n] for n in rows], dtype=pl.UInt32)
    return pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String)).with_columns(line=lines)


def _refuse_lost_columns(
    table: Relabelled, row: int, roles: set[int], read: dict[int, str]
) -> None:
    """Between columns for ages, weeks or sexes, a column of whole numbers holds deaths too."""
    grid = table.grid
    for column in range(min(read), min(max(read) + 2, grid.width(row))):
        name, cells = grid.rows[row][column], {r[column] for r in grid.rows[row + 1 : row + 60]}
        is_known = column in {*roles, *read, *table.summed, *table.keep} or is_total(name)
        if not is_known and not parse_age_group(name) and sum(map(str.isdecimal, cells)) > 3:
            raise InputError(
                f"{grid.place(row, column)}: the heading {name[:40]!r} is not known, and its "
                "numbers would be lost."
                + table.declared.advice("Declare what it holds, or `ignore`,", columns={name: "?"})
            )


def _column_lines(table: Relabelled, row: int, read: dict[int, str]) -> tuple[Line, ...]:
    read = (
        dict.fromkeys(table.summed, "summed over") | dict.fromkeys(table.keep, "rows kept") | read
    )
    return tuple(
        Line(table.grid.place(), "column", name[:200], read.get(column, "not read"))
        for column, name in enumerate(table.written.rows[row])
        if name
    )


def _table(table: Relabelled, row: int, large: bytes | None) -> Table:
    grid, header = table.grid, table.grid.rows[row]
    layout = _layout(header)
    assert layout is not None
    roles, across, headings = layout
    if headings:
        _refuse_lost_columns(table, row, set(roles.values()), headings)
    headings = _without_rates(grid, row, headings) if across == "age" else headings
    packed = _keys(header)
    used: set[int] = {*roles.values(), *headings}
    columns = sorted(used | {0} if packed else used)
    if large:
        body = _large_body(grid, row, large, columns).with_columns(part=pl.lit("", pl.Categorical))
    else:
        body = _body(table, row, columns)
    keys = {role: pl.col(str(column)) for role, column in roles.items()}
    for position, role in enumerate(map(column_role, packed)):
        if role:
            parts = pl.col("0").cast(pl.String).str.split(",")
            keys[role] = parts.list.get(position, null_on_oob=True)
    counts = [
        {across: pl.lit(heading), "deaths": pl.col(str(column))}
        for column, heading in headings.items()
    ]
    if across == "sex" and not doubtful_letters(headings.values()):
        counts = [
            c | {"sex": pl.lit(_sex_heading(h))}
            for c, h in zip(counts, headings.values(), strict=True)
        ]
    rows = pl.concat(body.select("line", "part", **keys | count) for count in counts or [{}])
    geo = "geo" in (heading.lower() for heading in (*header, *packed))
    read = {column: role.replace("series", "territory") for role, column in roles.items()}
    read |= dict.fromkeys(headings, f"deaths by {across}") | ({0: "labels"} if packed else {})
    rows = rows.with_columns(pl.exclude("line").cast(pl.Categorical))
    return Table(grid, rows, geo, table.declared, _column_lines(table, row, read))


def read_tables(name: str, content: bytes, layouts: Layouts | None = None) -> Iterator[Table]:
    content, declared = unpacked(name, content), declared_for(name, layouts or {})
    rewrites = declared.layout.stated().keys() - {"territory", "decimal", "totals", "sex", "year"}
    rewrites -= {"population_date", "age_definition", "history"}
    large = len(content) > _LARGE_BYTES and not is_binary_table(content) and not rewrites
    grids = _sample(name, content) if large else read_grids(name, content)
    tables = _relabelled(grids, layouts or {})
    found = [(table, row) for table in tables if (row := _header_row(table.grid)) is not None]
    if not found:
        header = grids[0].rows[likely_header(grids[0].rows)]
        unknown = {cell: "?" for cell in header[:12] if cell and not column_role(cell)}
        advice = (
            declared.advice("Declare what its columns hold", columns=unknown) if unknown else ""
        )
        raise InputError(f"{name}: holds no weekly deaths. They need {_EXPECTED}.{advice}")
    for table, row in found:
        yield _table(table, row, content if large else None)
