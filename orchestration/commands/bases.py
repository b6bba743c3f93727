"""`farr bases`."""

from typing import Annotated

from typer import Argument, Option

from ...models.errors import InputError
from ..location import locate
from .flags import Config, Format, HomeFlag, Population, Rate
from .output import print_frame
from .payment_flags import tell_all


def bases(
    names: Annotated[
        list[str] | None,
        Argument(help="Bases, .toml files or `forecast` (default all that have a name)."),
    ] = None,
    year: Annotated[int | None, Option(help="Default the latest at which one starts.")] = None,
    age: Annotated[int, Option(help="Exact age at the start of the year.")] = 65,
    interest: Rate = None,
    population: Population = None,
    form: Format = "table",
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Compare mortality bases side by side: life expectancy and annuity value."""
    from ...assets.schemes.bases import LoadedBasis
    from ...assets.schemes.basis_comparison import compare_lives
    from ...assets.settings.saved_bases import basis_names, find_basis
    from ...models.pensions.lifelines import default_year
    from ..settings import load_settings

    location = locate(home, config)
    settings, chosen = load_settings(location, interest=interest), {}
    for name in names or basis_names(settings.bases, location.home):
        own = find_basis(name, settings.bases, location.home)
        own = own.with_changes(population=own.population or population)
        chosen[name] = loaded = LoadedBasis(own, location.home, name)
        tell_all(loaded.notices, loaded.warnings)
    if not chosen:
        raise InputError("No basis has a name yet. Add a [bases.NAME] section to the settings.")
    year = year or max(default_year(loaded.rates) for loaded in chosen.values())
    print_frame(compare_lives(chosen, year, age, settings.interest[0]), form)
