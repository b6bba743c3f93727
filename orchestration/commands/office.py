"""Commands for a statistical office: its published tables, and the year in progress."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from ...models.errors import InputError
from ..location import Location, locate
from .flags import Config, Format, HomeFlag, Pin
from .output import print_rows, tell

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from ...models.published.settings import PublicationSettings

app = typer.Typer()
_LATEST_WEEK = """
    SELECT population, sex, year, week, round(deaths)::INTEGER AS deaths,
        round(expected)::INTEGER AS expected, round(ratio, 3) AS ratio, age,
        round(COLUMNS('^(forecast_ex|ex|ex_p10|ex_p90)$'), 2)
    FROM running_year QUALIFY week = max(week) OVER (PARTITION BY population)
    ORDER BY population, age, sex
"""
_WHOLES = """
    SELECT population FROM populations WHERE release_id IS NOT NULL
        AND (population NOT IN (SELECT population FROM parts)
            OR population IN (SELECT nation FROM parts))
    ORDER BY population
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


def _publication(location: Location, **flags: int | None) -> "PublicationSettings":
    """The settings under [publication], with the flags that were given in their place."""
    from pydantic import ValidationError

    from ...models.forecasting.fitting import describe_problems
    from ...models.published.settings import PublicationSettings

    values = location.values.get("publication", {})
    if isinstance(values, dict):
        values = values | {name: value for name, value in flags.items() if value is not None}
    try:
        return PublicationSettings.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{describe_problems(error, 'publication.')}.") from None


def _wholes(connection: "DuckDBPyConnection", chosen: str | None) -> list[str]:
    """By default every population that is no part. A part is shown with its nation."""
    if chosen:
        return _listed(chosen)
    if not (codes := [code for (code,) in connection.sql(_WHOLES).fetchall()]):
        raise InputError("There are no life tables to publish. Make them with `farr run`.")
    return codes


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
    ready: Annotated[
        bool, Option("--ready", help="Rounded, marked and credited. The next flags imply it.")
    ] = False,
    span: Annotated[int | None, Option(metavar="1|3|5", help="Years to pool (default 1).")] = None,
    closing_age: Annotated[
        int | None, Option(metavar="AGE", help="First age of the open group (default 100).")
    ] = None,
    suppress_below: Annotated[
        int | None, Option(metavar="DEATHS", help="Withhold what rests on fewer (default 5).")
    ] = None,
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Write life tables and an office's other tables, as data or ready to publish."""
    from ...warehouse.catalogue.connection import connect
    from ...warehouse.exports.office_tables import export_office_tables
    from ...warehouse.exports.publication import write_publication
    from ...warehouse.store.home import Home

    location, chosen = locate(home, config), _years(years) if years else None
    flags = {"span": span, "closing_age": closing_age, "suppress_below": suppress_below}
    settings = _publication(location, **flags)
    with connect(Home.open(location.home), pin or "main") as connection:
        if not ready and all(value is None for value in flags.values()):
            codes = _listed(populations) if populations else None
            paths = export_office_tables(
                connection,
                folder,
                format=form,
                populations=codes,
                years=chosen,
                since=since,
                credits=settings.credits,
            )
            return print(*paths, sep="\n")
        for code in _wholes(connection, populations):
            paths = write_publication(
                connection, code, folder, settings, format=form, years=chosen, since=since
            )
            print(*paths, sep="\n")
    return None


@app.command()
def briefing(
    folder: Annotated[Path, Argument(help="Where to write.")] = Path("farr-tables"),
    populations: Annotated[
        str | None, Option(metavar="DNK,SWE", help="Default all that are not parts.")
    ] = None,
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Write each nation's briefing of two pages."""
    from ...warehouse.catalogue.connection import connect
    from ...warehouse.exports.briefing import write_briefing
    from ...warehouse.store.home import Home

    location = locate(home, config)
    settings = _publication(location)
    with connect(Home.open(location.home), pin or "main") as connection:
        for code in _wholes(connection, populations):
            print(write_briefing(connection, code, folder, settings))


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
