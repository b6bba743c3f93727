"""Flags that several commands take. One that is left out falls back on the settings file."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

HomeFlag = Annotated[
    Path | None,
    Option(
        "--home",
        metavar="DIR",
        help="Folder that holds everything (or FARR_HOME; default farr-home).",
    ),
]
Config = Annotated[Path | None, Option(metavar="FILE", help="Settings file (default farr.toml).")]
Hmd = Annotated[
    Path | None, Option(metavar="PATH", help="A release to ingest: folder, zip or table.")
]
Weekly = Annotated[
    Path | None, Option(metavar="PATH", help="Weekly deaths: STMF's files or your own.")
]
Official = Annotated[
    Path | None, Option(metavar="PATH", help="File or folder of official projections.")
]
Populations = Annotated[str | None, Option(metavar="DNK,SWE", help="Targets (default all).")]
Models = Annotated[
    str | None, Option(metavar="NAMES", help="Models, separated by commas (default ensemble).")
]
FirstYear = Annotated[int | None, Option(metavar="YEAR", help="First year fitted (default 1960).")]
LastScored = Annotated[
    int | None, Option(metavar="YEAR", help="Last year scored (default the last).")
]
Paths = Annotated[int | None, Option(metavar="N", help="Paths simulated.")]
Horizon = Annotated[int | None, Option(metavar="YEARS", help="Years forecast (default 100).")]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of all randomness (default 0).")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Runs at a time (default one a core, up to 4).")
]
Population = Annotated[
    str | None, Option(metavar="CODE", help="Population (needed if there are several).")
]
Model = Annotated[str | None, Option(metavar="NAME", help="Model (default the headline).")]
Scenario = Annotated[str, Option(metavar="NAME", help="Named scenario.")]
Rate = Annotated[float | None, Option(metavar="RATE", help="Yearly interest rate (default 0.03).")]
Pin = Annotated[str | None, Option(metavar="NAME", help="Use what was pinned under this name.")]
OutputFormat = Literal["table", "csv", "json"]
Format = Annotated[OutputFormat, Option("--format", help="How to print the result.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="FIELD=TITLE[:UNIT]",
        help="Map a column by hand, such as 'pension=Amount:monthly'. May be repeated.",
    ),
]
OneTable = Annotated[
    str | None, Option("--table", metavar="NAME", help="Print one table, such as cash_flows.")
]
CsvFolder = Annotated[
    Path | None, Option(metavar="DIR", help="Also write each table there as a CSV file.")
]
