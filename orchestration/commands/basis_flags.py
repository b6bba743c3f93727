"""The flags that choose a mortality basis, and the basis that they give."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from ..location import Location
from .payment_flags import checked_options

if TYPE_CHECKING:
    from ...assets.schemes.bases import LoadedBasis
    from ...assets.settings.bases import BasisSettings

Mortality = Annotated[
    str | None,
    Option(
        metavar="NAME", help="A basis from the settings, one saved in the home, or a .toml file."
    ),
]
BaseTable = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="Table of q_x as XTbML, CSV or Excel. Repeat for the other sex."),
]
BaseYear = Annotated[
    int | None, Option(metavar="YEAR", help="Year of the base table, if its file does not say.")
]
BaseDate = Annotated[
    str | None,
    Option(metavar="YYYY-MM-DD", help="Day from which the base table applies, if not 1 January."),
]
AgeDefinition = Annotated[
    Literal["exact", "nearest_birthday", "last_birthday", "next_birthday"] | None,
    Option(metavar="HOW", help="Base table's age: exact (default), last_birthday, next_birthday."),
]
ImprovementForm = Annotated[
    Literal["scale", "trend", "change"] | None,
    Option(help="Each year multiplies q by 1 - value, by exp(-value) or by 1 + value."),
]
Improvement = Annotated[
    list[str] | None,
    Option(
        metavar="FILE|forecast|none",
        help="Scale or trend (repeat for the other sex), a yearly rate, or the forecast (default).",
    ),
]
Percentage = Annotated[
    float | None, Option(metavar="PERCENT", help="Share of the base table's q_x: 95 for 95%.")
]
AgeRating = Annotated[
    float | None, Option(metavar="YEARS", help="Read the base table this much older.")
]
TableBeforeRetirement = Annotated[
    list[str] | None, Option(metavar="FILE", help="Base table until payment starts.")
]
SpouseTable = Annotated[list[str] | None, Option(metavar="FILE", help="Base table of spouses.")]
TrendUncertainty = Annotated[
    bool | None,
    Option(
        "--trend-uncertainty/--no-trend-uncertainty",
        help="Spread the forecast's paths around the improvement (default only around its own).",
    ),
]
LevelSd = Annotated[
    float | None, Option(metavar="SD", help="Uncertainty of the level of mortality: 0.05 is 5%.")
]
LongTermRate = Annotated[
    float | None,
    Option(metavar="RATE", help="Lead the forecast's improvement to this yearly rate."),
]
Scenario = Annotated[str | None, Option(metavar="NAME", help="Named scenario (default base).")]

_FIELDS = {
    "base_table": "table",
    "table_before_retirement": "before_retirement",
    "spouse_table": "spouses",
}


def basis_changes(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's flags that bear on the basis, under the names of its fields."""
    from ...assets.settings.bases import BasisSettings

    named = {_FIELDS.get(name, name): flag for name, flag in flags.items() if name != "table"}
    return {name: named[name] for name in BasisSettings.model_fields if name in named}


def under_flags(settings: "BasisSettings", **flags: Any) -> "BasisSettings":
    """The flags are named as the fields of `BasisSettings`. None leaves a field as it is."""
    with checked_options():
        return settings.with_changes(**flags).relative_to(Path.cwd())


def choose_basis(location: Location, name: str | None = None, **flags: Any) -> "LoadedBasis":
    """The named basis, or else the forecast, under the flags that were given."""
    from ...assets.schemes.bases import LoadedBasis
    from ...assets.settings.saved_bases import find_basis
    from ..settings import load_settings

    named = find_basis(name, load_settings(location).bases if name else {}, location.home)
    return LoadedBasis(under_flags(named, **flags), location.home, name or "")
