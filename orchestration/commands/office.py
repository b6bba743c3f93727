"""Commands for a statistical office: its published tables, and the year in progress."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ...models.errors import InputError
from ..location import locate
from .flags import Config, Format, HomeFlag, Pin
from .output import print_rows, tell

app = typer.Typer()
_LATEST_WEEK = """
    SELECT population, sex, year, week, round(deaths)::INTEGER AS deaths,
        round(expected)::INTEGER AS expected, round(ratio, 3) AS ratio, age,
        round(COLUMNS('^(forecast_ex|ex|ex_p10|ex_p90)$'), 2)
    FROM running_year QUALIFY week = max(week) OVER (PARTITION BY population)
    ORDER BY population, age, sex
"""


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _years(text: str) -> list[int]:
    try:
        ranges = [[int(year) for year in part.split(":", 1)] for part in _listed(text)]
    except ValueError:
        ranges = []
    if not ranges or not all(0 <= ends[-1] - ends[0] < 1000 for ends in ranges):
        raise InputError(f"--years is {text!r}. Give years like 2023, 2019,2023 or 2014:2023.")
    return sorted({year for ends in ranges for year in range(ends[0], ends[-1] + 1)})


@app.command()
def tables(
    folder: Annotated[Path, Argument(help="Where to write.")] = Path("farr-tables"),
    form: Annotated[
        Literal["xlsx", "csv", "parquet"], Option("--format", help="Kind of file.")
    ] = "xlsx",
    populations: Annotated[str | None, Option(metavar="DNK,SWE", help="Default all.")] = None,
    years: Annotated[
        str | None,
        Option(metavar="FIRST:LAST", help="Years of the life tables (default the last)."),
    ] = None,
    since: Annotated[
        int | None, Option(metavar="YEAR", help="Year that changes count from (default 10 before).")
    ] = None,
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Write life tables with confidence intervals, splits by age and survivorship ratios."""
    from ...warehouse.catalogue.connection import connect
    from ...warehouse.exports.office_tables import export_office_tables
    from ...warehouse.store.home import Home

    with connect(Home.open(locate(home, config).home), pin or "main") as connection:
        for path in export_office_tables(
            connection,
            folder,
            format=form,
            populations=_listed(populations) if populations else None,
            years=_years(years) if years else None,
            since=since,
        ):
            print(path)


@app.command()
def weekly(
    forget: Annotated[
        str | None, Option(metavar="SERIES", help="Withdraw these weekly series, or all.")
    ] = None,
    form: Format = "table",
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Show the year in progress against the forecast, from weekly deaths."""
    from ...warehouse.catalogue.connection import connect
    from ...warehouse.products.weekly import forget_weekly
    from ...warehouse.store.home import Home

    opened = Home.open(locate(home, config).home)
    if forget:
        forget_weekly(opened, _listed(forget))
        return tell("Withdrawn. `farr run` takes out the years that were estimated from them.")
    with connect(opened, pin or "main") as connection:
        result = connection.sql(_LATEST_WEEK)
        if not (rows := result.fetchall()):
            tell(
                "No population has both a forecast and settled weeks of the year after its data. "
                "Give weekly deaths with `farr run --weekly PATH`."
            )
        return print_rows(result.columns, rows, form)
