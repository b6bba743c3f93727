"""The command that signs forecasts off."""

import getpass
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ..location import locate
from .flags import Config, HomeFlag

if TYPE_CHECKING:
    from ..pipeline import Pipeline

app = typer.Typer()


def _names(listed: str | None) -> list[str]:
    return [] if listed is None else [name.strip() for name in listed.split(",")]


@app.command()
def approve(
    by: Annotated[
        str | None, Option(metavar="NAME", help="Who approves (default your login).")
    ] = None,
    populations: Annotated[
        str | None, Option(metavar="DNK,SWE", help="Default all that wait.")
    ] = None,
    models: Annotated[str | None, Option(metavar="NAMES", help="Default all that wait.")] = None,
    sets: Annotated[
        str | None, Option(metavar="IDS", help="The sets that you reviewed, and no later ones.")
    ] = None,
    note: Annotated[str, Option(metavar="TEXT", help="Recorded with the approval.")] = "",
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Publish the forecasts that wait for sign-off, and record who approved them."""
    from ...warehouse.products import approvals
    from ..settings import load_settings
    from .terminal import run_in_terminal

    def work(pipeline: "Pipeline") -> list[str]:
        records = approvals.approve(
            pipeline.home,
            getpass.getuser() if by is None else by,
            populations=_names(populations),
            models=_names(models),
            set_ids=_names(sets),
            note=note,
        )
        for record in records:
            population, model = record.keys["population"], record.keys["model"]
            print(f"Approved {population} {model}, set {record.facts['set_id']}.")
        pipeline.publish()
        return []

    location = locate(home, config)
    run_in_terminal(location, load_settings(location).model_copy(update={"hmd": None}), work)
