"""Read a file or a folder of official projections, whatever offices they come from."""

import gzip
import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from ....models.errors import InputError
from ....models.official.table import KEY, official_table
from .. import limits
from ..file_tree import is_clutter
from ..grid import Grid, read_grids
from . import cells, eurostat, long_table, ons, ssa, un
from .cells import Entries, Unusable
from .credits import credit_line

_READERS = (
    long_table.read,
    un.read_long,
    un.read_wide,
    eurostat.read,
    ssa.read,
    ons.read_assumptions,
)
_GZIP_MARK = b"\x1f\x8b"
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


def _content(file: Path, name: str) -> bytes:
    try:
        limits.check_size(name, file.stat().st_size, limits.MAX_FILE_BYTES)
        with file.open("rb") as stream:
            zipped = stream.read(2) == _GZIP_MARK
        if not zipped:
            return file.read_bytes()
        with gzip.open(file) as stream:
            content = stream.read(limits.MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: cannot be read ({error}). Download it again.") from None
    limits.check_size(name, len(content), limits.MAX_FILE_BYTES)
    return content


def _recognised(grids: list[Grid], file: Path) -> Iterator[Entries]:
    cover = cells.titles(grids[0], _COVER_ROWS)
    for grid in grids:
        found = (read(grid, file) for read in _READERS)
        if entries := next(filter(None, found), None) or ons.read_sheet(grid, file, cover):
            yield entries


def _read_file(file: Path, name: str) -> pl.DataFrame | str:
    """The file's figures, or a notice. A bad cell in a table that we know is an error."""
    try:
        grids = read_grids(name, un.without_other_countries(_content(file, name)))
    except InputError as error:
        return f"Skipped {error}"
    try:
        tables = [official_table(entries) for entries in _recognised(grids, file.absolute())]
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
        _read_file(file, file.relative_to(path).as_posix() if path.is_dir() else file.name)
        for file in _files(path)
    ]
    tables = [table for table in read if isinstance(table, pl.DataFrame)]
    notices = [notice for notice in read if isinstance(notice, str)]
    if not read:
        notices.append(f"{path} holds no files.")
    table = _without_repeats(pl.concat(tables)) if tables else official_table()
    return OfficialReading(table, tuple(notices))
