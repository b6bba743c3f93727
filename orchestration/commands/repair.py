"""The command that mends a damaged home."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ..location import locate
from .flags import Config, HomeFlag
from .output import tell

app = typer.Typer()


@app.command()
def repair(
    copy: Annotated[
        Path | None, Option("--from", metavar="COPY", help="A backup of the home to take from.")
    ] = None,
    give_up: Annotated[
        bool, Option("--write-off", help="Forget what cannot be mended, unless it is pinned.")
    ] = False,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Read every stored file, and make again or restore those that are damaged or lost."""
    from ...assets.publishing.repair import repair as mend
    from ...assets.publishing.repair import unmended
    from ...warehouse import pruning
    from ...warehouse.catalogue.build import refresh_catalogue
    from ...warehouse.store.home import Home
    from ..runtime.dagster_files import set_damaged_databases_aside

    opened = Home.open(locate(home, config).home)
    done = mend(opened, copy and copy.expanduser().resolve(), thorough=True)
    done += set_damaged_databases_aside(opened, thorough=True)
    if give_up:
        done += [f"Wrote off {artefact.path}." for artefact in pruning.write_off(opened)]
    refresh_catalogue(opened)
    left = unmended(opened)
    for line in done if done or left else ["Every file is whole."]:
        print(line)
    for problem in left:
        tell(f"Error: {problem}")
    if left:
        raise typer.Exit(1)
