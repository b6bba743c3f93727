"""Commands that look after a home."""

from typing import Annotated

import typer
from typer import Argument, Option

from ..location import locate
from .flags import Config, Format, HomeFlag
from .output import print_rows, tell

app = typer.Typer()


@app.command()
def ui(
    port: Annotated[int, Option(min=0, max=65535, help="Port on 127.0.0.1.")] = 3000,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Start Dagster's web interface and the daemon that runs the schedule."""
    from ..runtime.server import serve
    from ..settings import load_settings

    location = locate(home, config)
    serve(
        location,
        load_settings(location),
        port,
        lambda url: tell(f"Serving {location.home} at {url}"),
    )


@app.command()
def status(
    form: Format = "table",
    check: Annotated[bool, Option(help="Exit with status 1 unless everything is current.")] = False,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Tell what is current, stale, held back or damaged, and why."""
    from ...assets.product import SOUND
    from ...assets.publishing.staleness import damage_status, survey
    from ...warehouse.store.home import Home
    from ...warehouse.store.ledger import Ledger
    from ...warehouse.store.room import disk_warning
    from ..runtime.dagster_files import damaged_databases
    from ..service.drop_folder import dropped, passed_over
    from ..settings import load_settings

    location = locate(home, config)
    ledger = Ledger.read(Home.open(location.home))
    # Without a settings file, nothing says what a forecast should be beyond its own record.
    settings = load_settings(location, check_models=False) if location.config else None
    drop = (settings and settings.drop_folder) or ledger.home.drop
    found = [
        *map(damage_status, damaged_databases(ledger.home)),
        *passed_over(drop),
        *survey(ledger, settings, dropped(drop), drop),
    ]
    rows = [(s.population, s.item, s.state, s.reason) for s in found]
    print_rows(("population", "item", "state", "reason"), rows, form)
    if warning := disk_warning(ledger):
        tell(f"Warning: {warning}")
    if check and any(s.state not in SOUND for s in found):
        raise typer.Exit(1)


@app.command()
def pin(
    name: Annotated[str, Argument(help="Letters, digits, '_' and '-'.")],
    remove: Annotated[bool, Option("--remove", help="Give the pin up.")] = False,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Keep everything now published under a name, to query later unchanged."""
    from ...warehouse.catalogue.build import refresh_catalogue
    from ...warehouse.store import pins
    from ...warehouse.store.home import Home

    opened = Home.open(locate(home, config).home)
    if remove:
        pins.unpin(opened, name)
        done = f"Removed the pin {name}. Its sets stay until `farr prune`."
    else:
        done = f'Pinned {pins.pin(opened, name)} scenario sets. Query them as "{name}".forecast_ex.'
    refresh_catalogue(opened)
    print(done)


@app.command()
def verify(
    name: Annotated[
        str | None, Argument(help="A pin or a set id (default what is published now).")
    ] = None,
    refit: Annotated[
        bool, Option(help="Fit again from the data, or start from the stored fit.")
    ] = True,
    form: Format = "table",
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Check every file's checksum, and regenerate the paths to compare them."""
    from ...assets.publishing.audit import check_files, regenerate, select
    from ...warehouse.store.home import Home
    from ...warehouse.store.ledger import Ledger
    from .progress import progress_bars

    ledger = Ledger.read(Home.open(locate(home, config).home))
    artefacts = select(ledger, name)
    verdicts = [check_files(artefacts)]
    if verdicts[0].passed:
        sets = [artefact for artefact in artefacts if artefact.kind == "set"]
        with progress_bars() as bars:
            for scenario_set in bars.track(sets, description="Regenerating"):
                verdicts.append(regenerate(ledger, scenario_set, refit=refit))
    print_rows(("subject", "verified", "detail"), [tuple(vars(v).values()) for v in verdicts], form)
    if not all(verdict.passed for verdict in verdicts):
        raise typer.Exit(1)


@app.command()
def prune(
    keep: Annotated[
        int | None, Option(min=1, help="Newest to keep of each result (default the setting, or 1).")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would go.")] = False,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Remove old results. Current and pinned ones, and all raw files, stay."""
    from ...warehouse import pruning
    from ...warehouse.store.home import Home

    location = locate(home, config)
    if keep is None and "keep" in location.values:
        from ..settings import load_settings

        keep = load_settings(location, check_models=False).keep
    pruned = pruning.prune(Home.open(location.home), keep or 1, dry_run=dry_run)
    verb = "Would remove" if dry_run else "Removed"
    print(f"{verb} {pruned.sets} scenario sets, {pruned.bytes / 1e6:.1f} MB.")
