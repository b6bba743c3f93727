"""What commands that read members or a curve have in common: mappings, notices, control totals."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from ...models.errors import InputError
from ..location import Location
from .flags import OutputFormat
from .output import print_frame, print_frames, tell

if TYPE_CHECKING:
    import polars as pl

    from ...warehouse.sources.records import ColumnMap

_CONTROL = "control_"


def column_map(location: Location | None, flags: Iterable[str] | None) -> "ColumnMap":
    """`--column` over the setting `columns`. A named scheme has its own, and gives no location."""
    from ...warehouse.sources.records import parse_mapping
    from ..settings import load_settings

    return {**(load_settings(location).columns if location else {}), **parse_mapping(flags or ())}


def print_result(
    tables: Mapping[str, "pl.DataFrame"], form: OutputFormat, only: str | None, folder: Path | None
) -> None:
    """Prints all tables, or `only` one. A `folder` gets a CSV file for each."""
    if only is not None and only not in tables:
        raise InputError(f"There is no table {only!r}. Choose one of {', '.join(tables)}.")
    if folder is not None:
        _write_tables(tables, folder)
    if only is None:
        print_frames(tables, form)
        return
    print_frame(tables[only], form)
    with redirect_stdout(sys.stderr):
        print_frames({n: t for n, t in tables.items() if n.startswith(_CONTROL) and n != only})


def _write_tables(tables: Mapping[str, "pl.DataFrame"], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in tables.items():
            path = folder / f"{name}.csv"
            with path.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
                print_frame(frame, "csv")
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Choose another "
            "folder for --csv-folder."
        ) from None
    tell(f"Wrote {len(tables)} CSV files to {folder}.")
