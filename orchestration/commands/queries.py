"""Commands that read what is published."""

import textwrap
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ...models.errors import InputError
from ..location import locate
from .flags import Config, Format, HomeFlag, Pin, Scenario
from .output import print_rows

app = typer.Typer()
_ROWS_AT_ONCE = 10_000


@app.command()
def sql(
    query: Annotated[str, Argument(help="A DuckDB query.")],
    form: Format = "table",
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Query the views. `farr dictionary` describes them."""
    import duckdb

    from ...warehouse.catalogue.connection import connect
    from ...warehouse.store.home import Home

    with connect(Home.open(locate(home, config).home), pin or "main") as connection:
        try:
            result = connection.execute(query)
            columns = [name for name, *_ in result.description or ()]
            # The first rows are fetched before anything is printed, so most errors print nothing.
            first = result.fetchmany(_ROWS_AT_ONCE)
            rest = iter(lambda: result.fetchmany(_ROWS_AT_ONCE), [])
            if columns:
                print_rows(columns, chain(first, chain.from_iterable(rest)), form)
        except duckdb.Error as error:
            raise InputError(str(error)) from None


@app.command()
def models(
    name: Annotated[str | None, Argument(help="A model, to see its settings explained.")] = None,
    form: Format = "table",
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """List the models with their settings."""
    from ...models.registry import get_model, model_names
    from ..reference import setting_rows

    if name:
        return print_rows(
            ("setting", "default", "meaning"), setting_rows(get_model(name).settings), form
        )
    rows = [
        (
            model.name,
            model.summary,
            ", ".join(f"{n}={d}" for n, d, _ in setting_rows(model.settings)),
        )
        for model in map(get_model, model_names())
    ]
    if form != "table":
        return print_rows(("model", "summary", "settings"), rows, form)
    for model, summary, settings in rows:
        print(f"{model}: {summary}")
        print(textwrap.fill(settings, 100, initial_indent="    ", subsequent_indent="    "))
    return None


@app.command()
def dictionary(home: HomeFlag = None, config: Config = None) -> None:
    """Print the data dictionary: every view and column."""
    from ...warehouse.catalogue.dictionary import data_dictionary

    print(data_dictionary(), end="")


@app.command()
def export(
    folder: Annotated[Path, Argument(help="Where to write.")] = Path("farr-export"),
    form: Annotated[
        Literal["xlsx", "csv", "parquet", "xtbml"], Option("--format", help="Kind of file.")
    ] = "xlsx",
    populations: Annotated[str | None, Option(metavar="DNK,SWE", help="Default all.")] = None,
    models: Annotated[str | None, Option(metavar="NAMES", help="Default the headline.")] = None,
    scenario: Scenario = "base",
    statistics: Annotated[
        str | None, Option(metavar="NAMES", help="Of mean, p025, p10, p50, p90 and p975.")
    ] = None,
    sexes: Annotated[
        str | None, Option(metavar="NAMES", help="Of female, male and both. Default female,male.")
    ] = None,
    basis: Annotated[
        bool,
        Option("--basis", help="Write a base table, a scale and q_x by year of birth instead."),
    ] = False,
    base_year: Annotated[
        int | None, Option(metavar="YEAR", help="Of that table (default the first forecast).")
    ] = None,
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Write q_x, life expectancy, improvement and annuity tables, or a base table and scale."""
    from ...warehouse.catalogue.connection import connect
    from ...warehouse.exports.export import export as write_files
    from ...warehouse.store.home import Home

    codes, names, points, wanted = (
        [part.strip() for part in text.split(",")] if text else None
        for text in (populations, models, statistics, sexes)
    )
    folder_of_home = locate(home, config).home
    chosen = {"format": form, "populations": codes, "models": names, "scenario": scenario}
    if basis or base_year is not None:
        from ...assets.schemes.basis_exports import export_basis

        if points not in (None, ["p50"]):
            raise InputError("A base table and scale are of the median. Leave out --statistics.")
        if wanted:
            raise InputError("A base table and scale are by sex. Leave out --sexes.")
        paths = export_basis(folder, home=folder_of_home, base_year=base_year, pin=pin, **chosen)
    else:
        with connect(Home.open(folder_of_home), pin or "main") as connection:
            paths = write_files(connection, folder, statistics=points, sexes=wanted, **chosen)
    print(*paths, sep="\n")
