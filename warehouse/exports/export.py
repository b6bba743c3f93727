"""Write the tables of published forecasts as Excel, CSV, Parquet or XTbML."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from duckdb import DuckDBPyConnection

from ...models.axes import SEXES
from ...models.both_sexes import BOTH
from ...models.errors import InputError
from ..store.artefact import check_name
from .labels import STATISTICS
from .long_files import write_csv, write_parquet
from .selection import ExportedSet, select_sets
from .tables import check_sexes
from .workbook import write_workbook
from .xtbml import write_xtbml

Format = Literal["xlsx", "csv", "parquet", "xtbml"]

# format: its writer, and the statistics that it holds unless others are asked for
_FORMATS = {
    "xlsx": (write_workbook, ("p50", "mean", "p025", "p975")),
    "csv": (write_csv, tuple(STATISTICS)),
    "parquet": (write_parquet, tuple(STATISTICS)),
    "xtbml": (write_xtbml, ("p50",)),
}


def file_stems(sets: Sequence[ExportedSet]) -> list[str]:
    """File names. Sets that would share one, as in the `history` schema, add their ids."""
    stems = [
        "_".join(
            check_name(part, "file")
            for part in (s.population, s.model, *([] if s.scenario == "base" else [s.scenario]))
        )
        for s in sets
    ]
    uses = Counter(stem.casefold() for stem in stems)
    return [
        stem if uses[stem.casefold()] == 1 else f"{stem}_{s.set_id}"
        for stem, s in zip(stems, sets, strict=True)
    ]


def check_destination(destination: str | Path, format: str) -> Path:
    if format not in _FORMATS:
        raise InputError(f"There is no format {format!r}. The formats are: {', '.join(_FORMATS)}.")
    if Path(destination).is_file():
        raise InputError(f"{destination} is a file. Give a folder to export into.")
    return Path(destination)


def export(
    connection: DuckDBPyConnection,
    destination: Path,
    *,
    format: Format,
    populations: Sequence[str] | None = None,
    models: Sequence[str] | None = None,
    scenario: str = "base",
    statistics: Sequence[str] | None = None,
    sexes: Sequence[str] | None = None,
) -> list[Path]:
    """Write q_x, life expectancy, improvement and annuity tables into a folder, and list the files.

    By default it holds every population that has a forecast, by its headline model, for women
    and for men. `sexes` may also name `both`.
    """
    destination = check_destination(destination, format)
    write, usual = _FORMATS[format]
    statistics = list(dict.fromkeys(statistics or usual))
    if unknown := [name for name in statistics if name not in STATISTICS]:
        raise InputError(
            f"There is no statistic {unknown[0]!r}. The statistics are: {', '.join(STATISTICS)}."
        )
    if unknown := [sex for sex in sexes or () if sex not in (*SEXES, BOTH)]:
        raise InputError(f"There is no sex {unknown[0]!r}. Choose from female, male and both.")
    sets = select_sets(connection, populations, models, scenario)
    if sexes:
        sets = [replace(chosen, sexes=tuple(sexes)) for chosen in sets]
        for chosen in sets:
            check_sexes(connection, chosen)
    return [
        path
        for chosen, stem in zip(sets, file_stems(sets), strict=True)
        for path in write(connection, chosen, destination / stem, statistics)
    ]
