"""The commands that decide what is published: approval and withdrawal."""

import getpass
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ..location import Location, locate
from .flags import Config, HomeFlag

if TYPE_CHECKING:
    from ..pipeline import Pipeline

app = typer.Typer()


def _names(listed: str | None) -> list[str]:
    return [] if listed is None else [name.strip() for name in listed.split(",")]


def _publish_after(location: Location, work: Callable[["Pipeline"], list[str]]) -> None:
    from ..settings import load_settings
    from .terminal import run_in_terminal

    settings = load_settings(location).model_copy(update={"hmd": None, "weekly": None})
    run_in_terminal(location, settings, work)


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
    from ...assets.defs.approvals import record_approvals
    from ...warehouse.products import approvals
    from ..runtime.instance import open_instance

    def work(pipeline: "Pipeline") -> list[str]:
        records = approvals.approve(
            pipeline.home,
            getpass.getuser() if by is None else by,
            populations=_names(populations),
            models=_names(models),
            set_ids=_names(sets),
            note=note,
        )
        with open_instance(pipeline.home) as instance:
            record_approvals(instance, records)
        for record in records:
            population, model = record.keys["population"], record.keys["model"]
            print(f"Approved {population} {model}, set {record.facts['set_id']}.")
        pipeline.publish()
        return []

    _publish_after(locate(home, config), work)


@app.command()
def withdraw(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[NAME]...", help="Models, schemes, rules, quotes or populations."),
    ] = None,
    models: Annotated[
        str | None, Option("--model", "--models", metavar="NAMES", help="Models.")
    ] = None,
    schemes: Annotated[
        str | None, Option("--scheme", "--schemes", metavar="NAMES", help="Schemes.")
    ] = None,
    populations: Annotated[
        str | None,
        Option(
            "--population",
            "--populations",
            metavar="DNK,SWE",
            help="Populations; with a model, only its forecasts of them.",
        ),
    ] = None,
    retired: Annotated[
        bool, Option("--retired", help="All that the settings no longer ask for.")
    ] = False,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Stop publishing a model, a scheme or a population. The history and the pins keep it."""
    from ...assets.publishing import retirement
    from ...models.errors import InputError

    flagged = {"model": models, "scheme": schemes, "population": populations}
    asked: list[tuple[str | None, str]] = [(None, name) for name in names or ()]
    asked += [(kind, name) for kind, listed in flagged.items() for name in _names(listed)]
    if not (asked or retired):
        raise InputError(
            "Name what to withdraw, such as `farr withdraw lee_carter`, or give --retired."
        )

    def work(pipeline: "Pipeline") -> list[str]:
        count = retirement.withdraw(
            pipeline.home, asked, pipeline.settings.in_file, retired=retired
        )
        what = ", ".join(name for _, name in asked) or "all that was retired"
        print(
            f"Withdrew {what}. `farr prune` frees its space." if count else "Nothing was withdrawn."
        )
        pipeline.publish()
        return []

    _publish_after(locate(home, config), work)
