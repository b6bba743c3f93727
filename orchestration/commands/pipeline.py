"""Commands that run the Dagster assets."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ..location import locate
from . import layout_flags as layout
from .flags import (
    Config,
    FirstYear,
    Hmd,
    HomeFlag,
    Horizon,
    LastScored,
    Models,
    Official,
    Paths,
    Populations,
    Seed,
    Weekly,
    Workers,
)
from .output import tell

if TYPE_CHECKING:
    from ..pipeline import Pipeline

app = typer.Typer()


def _forecast(pipeline: "Pipeline") -> list[str]:
    from ...assets.publishing.copies import shown_copies
    from ...assets.publishing.registry import products
    from ...warehouse.products.reports import latest_report

    if pipeline.settings.official:
        pipeline.ingest_official(pipeline.settings.official)
    pipeline.take_arrivals()
    targets = pipeline.update()
    if (report := latest_report(pipeline.home)).exists():
        tell(f"Report: {report}")
    for product in products().values():
        for path in shown_copies(pipeline.ledger(), product) if product.copies else ():
            if path.suffix == ".html":
                tell(f"{product.kind.capitalize()} {path.stem}: {path}")
    return targets


def _validate(pipeline: "Pipeline") -> list[str]:
    targets = pipeline.validate()
    pipeline.publish()
    return targets


@app.command()
def demo(
    models: Models = None,
    populations: Populations = None,
    paths: Paths = None,
    horizon: Horizon = None,
    seed: Seed = None,
    workers: Workers = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Run the whole pipeline on generated data, by default in farr-demo."""
    from ..demo import prepare_demo
    from ..settings import load_settings
    from .terminal import run_in_terminal

    location = prepare_demo(home, config)
    settings = load_settings(
        location,
        models=models,
        populations=populations,
        paths=paths,
        horizon=horizon,
        seed=seed,
        execution={"workers": workers},
    )
    tell("All figures are synthetic: they describe no real population.")
    run_in_terminal(location, settings, _forecast, "forecast")
    tell(f"Next: farr ui --home {location.home}")


@app.command()
def ingest(
    hmd: Hmd = None,
    weekly: Weekly = None,
    workers: Workers = None,
    home: HomeFlag = None,
    config: Config = None,
    column: layout.Column = None,
    sex_code: layout.SexCode = None,
    age_label: layout.AgeLabel = None,
    population_date: layout.PopulationDate = None,
    age_definition: layout.AgeDefinition = None,
    decimal: layout.Decimal = None,
    territory: layout.Territory = None,
    join_history: layout.JoinHistory = False,
    declare: layout.Declare = None,
) -> None:
    """Load and validate a release, and build its life tables."""
    from ...models.errors import InputError
    from ...warehouse.sources.declarations import checked_layouts
    from ..settings import load_settings
    from .terminal import run_in_terminal

    location = locate(home, config)
    layouts = layout.layouts_from_flags(
        *(column, sex_code, age_label, declare),
        population_date=population_date,
        age_definition=age_definition,
        decimal=decimal,
        territory=territory,
        history="join" if join_history else None,
    )
    settings = load_settings(
        location, hmd=hmd, weekly=weekly, populations=(), execution={"workers": workers}
    )
    if layouts:
        if hmd is None and weekly is None:
            raise InputError("A layout's flags need the files: give --hmd PATH or --weekly PATH.")
        # The flags are for the files that are given, and for none that the settings name.
        given = {"hmd": hmd and settings.hmd, "weekly": weekly and settings.weekly}
        settings = settings.model_copy(update=given | {"layout_flags": checked_layouts(layouts)})
    if settings.hmd is None and settings.weekly is None:
        raise InputError("Name the release with --hmd PATH, or weekly deaths with --weekly PATH.")
    run_in_terminal(location, settings, _validate, "ingest", hmd_flag=hmd, weekly_flag=weekly)


@app.command()
def download(
    populations: Annotated[str | None, Option(metavar="DNK,SWE", help="HMD codes.")] = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Download from HMD as HMD_USERNAME with HMD_PASSWORD, and ingest."""
    from ..service.downloads import ingest_download
    from ..settings import load_settings
    from .terminal import run_in_terminal

    def work(pipeline: "Pipeline") -> list[str]:
        ingest_download(pipeline)
        return _validate(pipeline)

    location = locate(home, config)
    settings = load_settings(location, populations=(), download={"populations": populations})
    run_in_terminal(location, settings.model_copy(update={"hmd": None}), work, "ingest")


@app.command()
def run(
    hmd: Hmd = None,
    weekly: Weekly = None,
    official: Official = None,
    populations: Populations = None,
    models: Models = None,
    first_year: FirstYear = None,
    last_year: Annotated[
        int | None, Option(metavar="YEAR", help="Last year fitted (default the last).")
    ] = None,
    horizon: Horizon = None,
    paths: Paths = None,
    seed: Seed = None,
    interest: Annotated[
        str | None,
        Option(metavar="RATES", help="Interest rates, such as 0.02,0.03 (default 0.03)."),
    ] = None,
    sensitivities: Annotated[
        bool | None,
        Option(help="Refit with other shock years, window, pool and model, for the report."),
    ] = None,
    workers: Workers = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Forecast, and publish pension tables and the report. Only what changed is recomputed."""
    from ..settings import load_settings
    from .terminal import run_in_terminal

    location = locate(home, config)
    settings = load_settings(
        location,
        hmd=hmd,
        weekly=weekly,
        official=official,
        populations=populations,
        models=models,
        first_year=first_year,
        last_year=last_year,
        horizon=horizon,
        paths=paths,
        seed=seed,
        interest=interest,
        sensitivities=sensitivities,
        execution={"workers": workers},
    )
    run_in_terminal(location, settings, _forecast, "forecast", hmd_flag=hmd, weekly_flag=weekly)


@app.command()
def backtest(
    origins: Annotated[
        str | None, Option(metavar="FIRST:LAST[:STEP]", help="Last years that the models see.")
    ] = None,
    last_year: LastScored = None,
    hmd: Hmd = None,
    populations: Populations = None,
    models: Models = None,
    first_year: FirstYear = None,
    paths: Paths = None,
    seed: Seed = None,
    workers: Workers = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Score models from rolling origins against what was later observed."""
    from ...models.errors import InputError
    from ..settings import load_settings
    from .terminal import run_in_terminal

    def work(pipeline: "Pipeline") -> list[str]:
        targets = pipeline.validate()
        pipeline.backtest(targets)
        pipeline.publish()
        return targets

    location = locate(home, config)
    settings = load_settings(
        location,
        hmd=hmd,
        populations=populations,
        models=models,
        first_year=first_year,
        seed=seed,
        backtest={"origins": origins, "last_year": last_year, "paths": paths},
        execution={"workers": workers},
    )
    if not settings.backtest.origins:
        raise InputError("A backtest needs origins, such as --origins 1989:2009.")
    run_in_terminal(location, settings, work, "backtest", hmd_flag=hmd)


@app.command()
def search(
    populations: Annotated[str | None, Option(metavar="DNK", help="Targets.")] = None,
    origin: Annotated[int | None, Option(metavar="YEAR", help="Last year fitted.")] = None,
    last_year: LastScored = None,
    methods: Annotated[
        str | None,
        Option(metavar="NAMES", help="Of li_lee, li_lee_record and double_gap (default all)."),
    ] = None,
    sex: Annotated[str | None, Option(help="female (default) or male.")] = None,
    pool: Annotated[
        str | None, Option(metavar="SWE,NOR", help="Candidates, at most 23 (default all).")
    ] = None,
    hmd: Hmd = None,
    first_year: FirstYear = None,
    workers: Workers = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Score every possible reference group for a population."""
    from ...models.errors import InputError
    from ..settings import load_settings
    from .terminal import run_in_terminal

    def work(pipeline: "Pipeline") -> list[str]:
        targets = pipeline.validate()
        pipeline.search(targets)
        pipeline.publish()
        return targets

    location = locate(home, config)
    settings = load_settings(
        location,
        hmd=hmd,
        populations=populations,
        first_year=first_year,
        search={
            "origin": origin,
            "last_year": last_year,
            "methods": methods,
            "sex": sex,
            "pool": pool,
        },
        execution={"workers": workers},
    )
    if not settings.populations or settings.search.origin is None:
        raise InputError(
            "Name the targets and the last year fitted: --populations DNK --origin 1991."
        )
    run_in_terminal(
        location, settings, work, "search_best", "search_sizes", "search_members", hmd_flag=hmd
    )
