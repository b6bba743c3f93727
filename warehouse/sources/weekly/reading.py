"""Read the weekly deaths in a file, a folder or a zip."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.weekly.series import WeeklyDeaths
from .. import limits
from ..file_tree import File, list_files
from ..grid import is_binary_table
from .cells import tidy_cells
from .table import Table, holds_weeks, read_tables
from .values import read_values

_KEY = ("year", "week", "sex", "age", "last_age")
_FILES_TO_LOOK_AT = 60


@dataclass(frozen=True)
class WeeklyFiles:
    series: dict[str, WeeklyDeaths]
    faults: dict[str, str]
    """Why each other series cannot be used."""
    notices: tuple[str, ...]


def _looks_weekly(file: File, head: bytes | InputError) -> bool:
    if isinstance(head, InputError):
        return False
    if is_binary_table(head) or len(head) == file.size:
        return holds_weeks(file.name, file.read())
    with file.open() as stream:
        return holds_weeks(file.name, stream.read(200_000))


def is_weekly(path: str | Path) -> bool:
    """Whether the file, or most of the first files in the folder or zip, hold weekly deaths."""
    try:
        files = list(islice(list_files(Path(path)), _FILES_TO_LOOK_AT))
        if any("1x1" in file.name for file, _ in files):
            return False
        return sum(_looks_weekly(*entry) for entry in files) > len(files) / 2
    except InputError:
        return False


def _tables(path: Path, notices: list[str]) -> Iterator[Table]:
    files = list(list_files(path))
    for file, head in files:
        if isinstance(head, InputError):
            raise head
        if len(files) == 1 or _looks_weekly(file, head):
            yield from read_tables(file.name, file.read())
        else:
            notices.append(f"{file.name}: holds no weekly deaths, and was passed over.")


def _repeat(rows: pl.DataFrame, places: Sequence[str]) -> str | None:
    """Two files may give a count twice if they agree on it. One file may not."""
    clash = (pl.col("deaths").n_unique() > 1) | (pl.col("table").n_unique() < pl.len())
    repeated = rows.filter(pl.struct(_KEY).is_duplicated()).filter(clash.over(_KEY))
    if repeated.is_empty():
        return None
    first, second = repeated.sort(*_KEY, "table", "line").head(2).select("table", "line").rows()
    return (
        f"{places[second[0]]} {second[1]}: gives the week, sex and age of {places[first[0]]} "
        f"{first[1]} again. Keep one; if they are of different places or causes, name the place "
        "in a column `population` and keep the rows of all causes."
    )


def scan_weekly(path: str | Path) -> WeeklyFiles:
    """Every series that can be read. A fault in one does not stop the others."""
    notices: list[str] = []
    faults: dict[str, str] = {}
    places: list[str] = []
    found: dict[str, list[pl.DataFrame]] = {}
    for table in _tables(Path(path), notices):
        values, own_faults = read_values(table)
        faults = own_faults | faults
        limits.check_populations(str(path), values["series"].n_unique() + len(found))
        values = values.with_columns(table=len(places))
        for (name,), rows in values.partition_by("series", as_dict=True).items():
            found.setdefault(str(name), []).append(rows.drop("series"))
        places.append(table.place(0).removesuffix(" 0"))
    series = {}
    for name in sorted(found.keys() - faults.keys()):
        rows = pl.concat(found.pop(name)).cast({"sex": pl.String})
        if fault := _repeat(rows, places):
            faults[name] = fault
        elif len(cells := tidy_cells(rows.unique(_KEY, maintain_order=True).drop("line", "table"))):
            series[name] = WeeklyDeaths(name, cells)
    if not series:
        raise InputError(next(iter(faults.values()), f"{path}: holds no weekly deaths."))
    return WeeklyFiles(series, faults, tuple(notices))


def read_weekly(path: str | Path) -> dict[str, WeeklyDeaths]:
    """The weekly deaths in a file, folder or zip, by series. Any fault raises an InputError."""
    files = scan_weekly(path)
    for fault in files.faults.values():
        raise InputError(fault)
    return files.series
