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
    Option(metavar="RATE", help="Yearly increase in payment: 0.03, or inflation[:FLOOR[:CAP]]."),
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


def tell_all(notices: Iterable[str], warnings: Iterable[str] = ()) -> None:
    for notice in notices:
        tell(f"Note: {notice}")
    for warning in warnings:
        tell(f"Warning: {warning}")
