"""Flags that declare how the files given are laid out, and the receipt that shows how they were."""

import tomllib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...models.errors import InputError
from .output import tell

if TYPE_CHECKING:
    from ...warehouse.store.ledger import Ledger

_MOST_RECEIPTS = 25


def _option(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Layout of the files")


Column = Annotated[list[str] | None, _option("HEADING=WHAT", "Such as Edad=age. May be repeated.")]
SexCode = Annotated[list[str] | None, _option("CODE=SEX", "Such as 1=male. May be repeated.")]
AgeLabel = Annotated[list[str] | None, _option("LABEL=AGES", "Such as old=90+. May be repeated.")]
PopulationDate = Annotated[str | None, _option("DAY", "'1 January', mid-year or '31 December'.")]
AgeDefinition = Annotated[str | None, _option("AGE", "'last birthday', or reached in the year.")]
Decimal = Annotated[str | None, _option("MARK", "The decimal mark: a point or a comma.")]
Territory = Annotated[str | None, _option("NAME", "The population that the files are of.")]
JoinHistory = Annotated[bool, _option(None, "Keep HMD's earlier years.", "--join-history")]
Declare = Annotated[
    list[str] | None, _option("PATTERN:KEY=VALUE", "Any key of a layout, for some files only.")
]


def _pairs(flag: str, given: Sequence[str] | None) -> dict[str, str]:
    if odd := [text for text in given or () if "=" not in text]:
        raise InputError(f"--{flag} {odd[0]}: write what the file has, then =, then what it means.")
    return {text.rpartition("=")[0]: text.rpartition("=")[2].strip() for text in given or ()}


def _declaration(text: str) -> tuple[str, dict[str, Any]]:
    """The value is TOML, or else plain text."""
    pattern, _, setting = text.partition(":")
    key, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--declare {text}: write it like 'deaths*.csv:holds=deaths'.")
    try:
        return pattern, {key.strip(): tomllib.loads(f"value = {value}")["value"]}
    except tomllib.TOMLDecodeError:
        return pattern, {key.strip(): value.strip()}


def layouts_from_flags(
    columns: Sequence[str] | None,
    sexes: Sequence[str] | None,
    ages: Sequence[str] | None,
    declarations: Sequence[str] | None,
    **keys: str | None,
) -> dict[str, dict[str, Any]]:
    from ...warehouse.sources.declarations import combined

    stated = {
        "columns": _pairs("column", columns),
        "sexes": _pairs("sex-code", sexes),
        "ages": _pairs("age-label", ages),
        **keys,
    }
    stated = {key: value for key, value in stated.items() if value}
    layouts = combined({}, {"*": stated} if stated else {})
    for pattern, layout in map(_declaration, declarations or ()):
        layouts = combined(layouts, {pattern: layout})
    return layouts


def receipt_lines(ledger: "Ledger") -> dict[tuple[str, str], list[str]]:
    """By the input's id and the population. HMD's own files get their balance of deaths alone."""
    from ...warehouse.products.receipts import count_receipts, weekly_receipts
    from ...warehouse.sources.receipts import balances, readings

    lines = {}
    for kind, receipts in (("", count_receipts(ledger)), ("weekly ", weekly_receipts(ledger))):
        for code, source, receipt in receipts:
            is_hmds = receipt["file"].str.contains("_1x1").all()
            sums = [f"{code}, {kind}{line}" for line in balances(receipt)]
            lines[source, code] = sums[:1] if is_hmds else [*readings(receipt), *sums]
    return lines


def tell_receipts(receipts: Sequence[list[str]]) -> None:
    """A file that holds many populations is described once."""
    told: set[tuple[str, str]] = set()
    if receipts:
        tell("Receipt:")
    for lines in receipts[:_MOST_RECEIPTS]:
        file = ""
        for line in lines:
            file = file if line.startswith(" ") else line
            if (file, line) not in told:
                tell(f"  {line}")
            told.add((file, line))
    if len(receipts) > _MOST_RECEIPTS:
        tell(f"  The view `receipts` has {len(receipts) - _MOST_RECEIPTS:,} more.")
