"""Flags for discounting and for the terms of payment. One left out falls back on the settings."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from ...models.errors import InputError
from .output import tell

Curve = Annotated[
    Path | None, Option(metavar="FILE", help="Spot rates by term, instead of --interest.")
]
SegmentRates = Annotated[
    str | None, Option(metavar="A,B,C", help="The three US segment rates, instead of --interest.")
]
Spread = Annotated[str | None, Option(metavar="RATE", help="Added to every discount rate.")]
Index = Annotated[
    list[str] | None,
    Option(metavar="NAME=RATE", help="A further index: a rate, a curve, or cpi=inflation-0.01."),
]
Basis = Annotated[
    Literal["cohort", "period"] | None,
    Option(help="Rates along the diagonal (default), or of one year."),
]
Timing = Annotated[
    Literal["advance", "arrears"] | None, Option(help="When payments fall due (default advance).")
]
Frequency = Annotated[
    int | None, Option(metavar="N", help="Payments a year (default 1); 12 is monthly.")
]
Instalments = Annotated[
    Literal["woolhouse", "exact"] | None,
    Option(help="Value a year's payments by Woolhouse's formula (default), or one by one."),
]
Escalation = Annotated[
    str | None,
    Option(metavar="RATE", help="Yearly increase in payment: 0.03, inflation:0:0.05 or cpi+1%."),
]
Inflation = Annotated[
    float | None, Option(metavar="RATE", help="Yearly inflation, which linked increases follow.")
]
InflationCurve = Annotated[
    Path | None, Option(metavar="FILE", help="Spot rates of inflation, instead of --inflation.")
]
InflationVolatility = Annotated[
    float | None, Option(metavar="SD", help="Of a year's inflation, to value floors and caps.")
]
GuaranteeYears = Annotated[
    float | None, Option(metavar="YEARS", help="Paid for this long even after death.")
]


@contextmanager
def checked_options() -> Iterator[None]:
    """Settings that are built from flags fail as any other input does."""
    from pydantic import ValidationError

    from ...models.forecasting.fitting import describe_problems

    try:
        yield
    except ValidationError as error:
        raise InputError(f"Options: {describe_problems(error)}.") from None


def pairs(flag: str, given: Iterable[str] | None, form: str) -> dict[str, str]:
    """The values of a flag that is repeated as NAME=VALUE."""
    parts = [text.rpartition("=") for text in given or ()]
    for name, _, value in parts:
        if not name:
            raise InputError(f"{flag} {value!r} is not {form}.")
    return {name.strip(): value.strip() for name, _, value in parts}


def indices(given: Iterable[str] | None) -> dict[str, str]:
    named = pairs("--index", given, "NAME=RATE, such as cpi=0.025 or cpi=inflation-0.01")
    return {name.lower(): value for name, value in named.items()}


def tell_all(notices: Iterable[str], warnings: Iterable[str] = ()) -> None:
    for notice in notices:
        tell(f"Note: {notice}")
    for warning in warnings:
        tell(f"Warning: {warning}")
