"""Read a file or a folder of official projections, whatever offices they come from."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.official.table import KEY, official_table
from ..file_tree import is_clutter
from ..grid import Grid
from . import cells, eurostat, long_table, ons, ssa, un
from .cells import Entries, Unusable
from .credits import credit_line
from .downloads import Download, downloads_in, read_download

_READERS = (
    long_table.read,
    un.read_long,
    un.read_wide,
    eurostat.read,
    eurostat.read_long,
    ssa.read,
    ssa.read_probabilities,
    ons.read_assumptions,
)
_SIEVES = (un.sieve, eurostat.sieve)
_COVER_ROWS = 4
# Two files may give one figure to different decimals. More than that is a contradiction.
_ROUNDING = {"ex": 0.051, "qx": 1e-5}


@dataclass(frozen=True, eq=False)
class OfficialReading:
    table: pl.DataFrame
    notices: tuple[str, ...] = ()
    """Files that were skipped, and why."""

    @cached_property
    def digest(self) -> str:
        """Identifies the figures, however their files are named or saved."""
        return hashlib.sha256(self.table.sort(KEY).write_csv().encode()).hexdigest()

    @property
    def credits(self) -> dict[str, str]:
        """The credit line of each source in the table."""
        return {source: credit_line(source) for source in sorted(self.table["source"].unique())}


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check --official.")
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not any(map(is_clutter, file.relative_to(path).parts))
    )


def _recognised(grids: list[Grid], file: Path) -> Iterator[Entries]:
    cover = cells.titles(grids[0], _COVER_ROWS)
    for grid in grids:
        found = (read(grid, file) for read in _READERS)
        if entries := next(filter(None, found), None) or ons.read_sheet(grid, file, cover):
            yield entries


def _read_download(download: Download) -> pl.DataFrame | str:
    """The file's figures, or a notice. A bad cell in a table that we know is an error."""
    name = download.name
    try:
        grids = read_download(download, _SIEVES)
    except InputError as error:
        return f"Skipped {error}"
    try:
        tables = [official_table(entries) for entries in _recognised(grids, download.path)]
    except Unusable as reason:
        return f"Skipped {name}: {reason}."
    if not tables:
        return (
            f"Skipped {name}: it is not a table of the UN, ONS, SSA or Eurostat, nor a long table "
            f"with the columns {', '.join(KEY)} and value."
        )
    if (table := pl.concat(tables)).is_empty():
        return f"Skipped {name}: it has no figures by sex for a territory that HMD covers."
    return table.with_columns(file=pl.lit(name))


def _read_file(file: Path, name: str) -> list[pl.DataFrame | str]:
    try:
        downloads = downloads_in(file.absolute(), name)
    except InputError as error:
        return [f"Skipped {error}"]
    return [_read_download(download) for download in downloads]


def _without_repeats(table: pl.DataFrame) -> pl.DataFrame:
    value = pl.col("value")
    allowed = pl.col("measure").replace_strict(_ROUNDING, return_dtype=pl.Float64)
    clashes = table.filter((value.max() - value.min()).over(KEY) > allowed).sort(*KEY, "value")
    if not clashes.is_empty():
        low = clashes.row(0, named=True)
        high = clashes.filter(**{name: low[name] for name in KEY}).row(-1, named=True)
        raise InputError(
            f"{low['file']} gives {low['value']:g} and {high['file']} gives {high['value']:g} for "
            f"{' '.join(str(low[name]) for name in KEY)}. Remove one, or rename its variant."
        )
    return table.sort(*KEY, "value").unique(KEY, keep="first", maintain_order=True).drop("file")


def read_official(path: str | Path) -> OfficialReading:
    """The official projections in a file or folder, as one long `table`."""
    path = Path(path)
    read = [
        found
        for file in _files(path)
        for found in _read_file(
            file, file.relative_to(path if path.is_dir() else path.parent).as_posix()
        )
    ]
    tables = [table for table in read if isinstance(table, pl.DataFrame)]
    notices = [notice for notice in read if isinstance(notice, str)]
    if not read:
        notices.append(f"{path} holds no files.")
    table = _without_repeats(pl.concat(tables)) if tables else official_table()
    return OfficialReading(table, tuple(notices))
