"""Read the weekly deaths in a file, a folder or a zip."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.weekly.series import WeeklyDeaths
from .. import limits
from ..declarations import Declared, Layouts, checked_layouts
from ..file_tree import File, list_files
from ..grid import is_binary_table
from ..receipts import UNEXPLAINED, Line, balance_lines, receipt_frame
from .cells import tidy_cells
from .table import Table, holds_weeks, read_tables
from .values import read_values, text_lines

_KEY = ("year", "week", "sex", "age", "last_age")
_FILES_TO_LOOK_AT = 60
_MOST_MISFIT_WEEKS = 0.1
_ROUNDING = 1e-6


@dataclass(frozen=True)
class WeeklyFiles:
    series: dict[str, WeeklyDeaths]
    faults: dict[str, str]
    """Why each other series cannot be used."""
    notices: tuple[str, ...]
    receipts: dict[str, pl.DataFrame] = field(default_factory=dict)
    """By series, in the form of `receipts.SCHEMA`."""


def _looks_weekly(file: File, head: bytes | InputError, layouts: Layouts | None) -> bool:
    if isinstance(head, InputError):
        return False
    if is_binary_table(head) or len(head) == file.size:
        return holds_weeks(file.name, file.read(), layouts)
    with file.open() as stream:
        return holds_weeks(file.name, stream.read(200_000), layouts)


def is_weekly(path: str | Path, layouts: Layouts | None = None) -> bool:
    """Whether the file, or most of the first files in the folder or zip, hold weekly deaths."""
    try:
        files = list(islice(list_files(Path(path)), _FILES_TO_LOOK_AT))
        if any("1x1" in file.name for file, _ in files):
            return False
        return sum(_looks_weekly(*entry, layouts) for entry in files) > len(files) / 2
    except InputError:
        return False


def _tables(path: Path, layouts: Layouts, notices: list[str]) -> Iterator[Table]:
    files = list(list_files(path))
    for file, head in files:
        if isinstance(head, InputError):
            raise head
        if len(files) == 1 or _looks_weekly(file, head, layouts):
            yield from read_tables(file.name, file.read(), layouts)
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


@dataclass
class _Found:
    """One series' rows from all files."""

    rows: list[pl.DataFrame] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    aside: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    declared: list[Declared] = field(default_factory=list)


def _series(
    name: str, found: _Found, places: Sequence[str], notices: list[str]
) -> tuple[WeeklyDeaths, pl.DataFrame]:
    rows, declared = pl.concat(found.rows).cast({"sex": pl.String}), found.declared[0]
    files = ", ".join(list(dict.fromkeys(line.file for line in found.lines))[:20])
    if fault := _repeat(rows, places):
        unread = [line.as_written for line in found.lines if line.read_as == "not read"]
        lead = "Or declare the column that tells them apart as `territory` or `sum`"
        raise InputError(
            fault + (declared.advice(lead, columns={unread[0]: "sum"}) if unread else "")
        )
    once = rows.unique(_KEY, maintain_order=True).drop("line", "table")
    cells, fates, misfit = tidy_cells(once)
    if misfit and declared.layout.totals != "ignore":
        message = f"{files}: {name}, {misfit.first} Totals differ in {misfit.weeks:,} weeks."
        # A slip in a week or two is the source's. A label that is misread shows in most.
        if misfit.weeks > _MOST_MISFIT_WEEKS * once.select("year", "week").n_unique():
            lead = "Check what the labels mean. To pass over totals, declare"
            raise InputError(message + declared.advice(lead, totals="ignore"))
        notices.append(message)
    in_rows = float(rows["deaths"].sum())
    fates |= {"given by two files": in_rows - float(once["deaths"].sum()), **found.aside}
    balance = balance_lines(files, "deaths", in_rows + sum(found.aside.values()), fates)
    if balance[-1].read_as == UNEXPLAINED and abs(balance[-1].total or 0) > _ROUNDING * in_rows:
        raise InputError(
            f"{files}: {balance[-1].total:,.0f} deaths of {name} are neither used nor explained. "
            "Check that most deaths have a week, a sex and an age."
        )
    return WeeklyDeaths(name, cells), receipt_frame([*found.lines, *balance])


def scan_weekly(path: str | Path, layouts: Layouts | None = None) -> WeeklyFiles:
    """Every series that can be read. A fault in one does not stop the others."""
    notices: list[str] = []
    faults: dict[str, str] = {}
    places: list[str] = []
    found: dict[str, _Found] = defaultdict(_Found)
    for table in _tables(Path(path), checked_layouts(layouts), notices):
        values, own_faults, aside = read_values(table)
        faults, lines = own_faults | faults, list(text_lines(table))
        limits.check_populations(str(path), values["series"].n_unique() + len(found))
        values = values.with_columns(table=len(places))
        for (name,), rows in values.partition_by("series", as_dict=True).items():
            own = found[str(name)]
            own.rows.append(rows.drop("series"))
            own.lines += lines
            own.declared.append(table.declared)
            for _, reason, deaths in aside.filter(pl.col("series") == name).sort("aside").rows():
                own.aside[reason] += deaths
        places.append(table.place(0).removesuffix(" 0"))
    series, receipts = {}, {}
    for name in sorted(found.keys() - faults.keys()):
        try:
            weekly, receipt = _series(name, found.pop(name), places, notices)
        except InputError as error:
            faults[name] = str(error)
            continue
        if len(weekly.cells):
            series[name], receipts[name] = weekly, receipt
    if not series:
        raise InputError(next(iter(faults.values()), f"{path}: holds no weekly deaths."))
    return WeeklyFiles(series, faults, tuple(notices), receipts)


def read_weekly(path: str | Path, layouts: Layouts | None = None) -> dict[str, WeeklyDeaths]:
    """The weekly deaths in a file, folder or zip, by series. Any fault raises an InputError."""
    files = scan_weekly(path, layouts)
    for fault in files.faults.values():
        raise InputError(fault)
    return files.series
