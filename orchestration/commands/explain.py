"""`farr explain`."""

from typing import Annotated

from typer import Argument, Option

from ..location import locate
from .flags import Config, Format, HomeFlag, Rate
from .output import print_frame, tell


def explain(
    old_set: Annotated[str, Argument(help="Id of the earlier set, from history.scenario_sets.")],
    new_set: Annotated[str, Argument(help="Id of the later set.")],
    age: Annotated[int, Option(help="Age at which to compare.")] = 65,
    year: Annotated[int | None, Option(help="Default the first that both cover.")] = None,
    interest: Rate = None,
    form: Format = "table",
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Tell why life expectancy and annuity values moved between two scenario sets."""
    from ...assets.products.changes import explain_sets
    from ...warehouse.products.sets import find_set
    from ...warehouse.store.home import Home
    from ...warehouse.store.ledger import Ledger
    from ..settings import load_settings

    location = locate(home, config)
    ledger = Ledger.read(Home.open(location.home))
    old, new = find_set(ledger, old_set), find_set(ledger, new_set)
    if old.facts["version"] != new.facts["version"]:
        tell(
            "Warning: different versions of Farr made these sets; both are recomputed by this one."
        )
    if new.facts["synthetic"]:
        tell("All figures are synthetic: they describe no real population.")
    rate = load_settings(location, interest=interest).interest[0]
    parts = explain_sets(ledger, old, new, rate, year, age)
    print_frame(parts.drop("old_set_id", "old_release_id", "release_id"), form)
