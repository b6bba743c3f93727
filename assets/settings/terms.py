"""Increases, tranches and sections as they are written in the settings, or with flags."""

import calendar
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...models.contract import Options
from ...models.pensions.increases import MAIN_INDEX, Increase, Linked
from .bases import BasisSettings, ProportionByAge
from .saved_bases import SUFFIX

LINKED = MAIN_INDEX
_INDEX = re.compile(r"([a-z][a-z0-9_]*) ?(?:([+-]) ?([0-9.]+%?))?")
_MONTHS = [name.lower() for name in calendar.month_abbr]


class Limits(Options):
    floor: float | None = None
    """The least yearly increase."""
    cap: float | None = None
    """The greatest."""
    cumulative: bool = False
    """The limits hold for the compound rate since the valuation date."""
    index: str = LINKED
    """The index that the increase follows."""
    margin: float = 0.0
    """Added to each year's inflation."""


def as_rate(value: Any) -> Any:
    """From a fraction, or from a percentage with its sign."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def index_and_margin(text: str) -> tuple[str, float] | None:
    """From `inflation` or `inflation-0.01`."""
    found = _INDEX.fullmatch(text.strip().lower())
    return found and (found[1], as_rate(found[2] + found[3]) if found[2] else 0.0)


def _as_increase(value: Any) -> Any:
    """From a rate, or from `INDEX[+MARGIN][:FLOOR[:CAP[:cumulative]]]`."""
    if not isinstance(value, str):
        return value
    first, *limits = (part.strip() for part in value.lower().split(":"))
    try:
        if (followed := index_and_margin(first)) is None:
            return as_rate(value)
        cumulative = limits[-1:] == ["cumulative"]
        floor, cap = [*limits[: len(limits) - cumulative], "", ""][
            : max(2, len(limits) - cumulative)
        ]
        rates = {name: as_rate(text) for name, text in (("floor", floor), ("cap", cap)) if text}
    except ValueError:
        raise ValueError(
            f"{value!r} is not a rate such as 0.03, nor {LINKED}, nor {LINKED}:FLOOR:CAP such as "
            f"{LINKED}:0:0.05"
        ) from None
    return Limits(**rates, cumulative=cumulative, index=followed[0], margin=followed[1])


def _as_month(value: Any) -> Any:
    name = str(value).strip().lower()[:3]
    return _MONTHS.index(name) if name and name in _MONTHS else value


Rate = Annotated[float, BeforeValidator(as_rate)]
IncreaseSetting = Annotated[float | Limits, BeforeValidator(_as_increase)]
Month = Annotated[int, BeforeValidator(_as_month), Field(ge=1, le=12)]


def as_increase(setting: float | Limits) -> Increase:
    return Linked(**setting.model_dump()) if isinstance(setting, Limits) else setting


class TrancheSettings(Options):
    escalation: IncreaseSetting | None = None
    """Yearly increase in payment. By default the scheme's."""
    revaluation: IncreaseSetting | None = None
    """Yearly increase before payment. By default the scheme's."""
    end_age: float | None = Field(default=None, gt=0, le=120)
    """The member's age at which this part stops."""


def _as_tranche(value: Any) -> Any:
    """From `ESCALATION[,REVALUATION[,END_AGE]]`."""
    if isinstance(value, str):
        parts = zip(TrancheSettings.model_fields, value.split(",", 2), strict=False)
        return {name: part for name, part in parts if part.strip()}
    return {"escalation": value} if isinstance(value, int | float) else value


Tranches = dict[str, Annotated[TrancheSettings, BeforeValidator(_as_tranche)]]


def _as_labels(value: Any) -> Any:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


Labels = Annotated[tuple[str, ...], BeforeValidator(_as_labels)]


class SectionSettings(Options):
    """Some of the members, and what differs for them. A term left out is as for the scheme."""

    where: dict[str, Labels] = Field(default_factory=dict)
    """The values that they have in some columns. By default the section's name is a category."""
    mortality: str | dict[str, Any] | None = None
    """The name of their basis, or the settings in which it differs from the scheme's."""
    timing: Literal["advance", "arrears"] | None = None
    frequency: int | None = None
    escalation: IncreaseSetting | None = None
    revaluation: IncreaseSetting | None = None
    increase_month: Month | None = None
    tranches: Tranches | None = None
    guarantee_years: float | None = None
    lump_sum_multiple: float | None = None
    commutation: float | None = None
    commutation_factor: float | None = None
    spouse_share: float | None = None
    married: ProportionByAge | None = None
    spouse_before_retirement: bool | None = None
    husband_older_by: int | None = None
    end_age: float | None = None

    @model_validator(mode="after")
    def _basis_is_valid(self) -> Self:
        if isinstance(self.mortality, dict):
            BasisSettings(**self.mortality)
        return self

    def relative_to(self, folder: Path) -> "SectionSettings":
        own = self.mortality
        if isinstance(own, dict):
            placed = BasisSettings(**own).relative_to(folder)
            own = placed.model_dump(mode="json", exclude_unset=True)
        elif own and own.endswith(SUFFIX):
            own = str(folder / Path(own).expanduser())
        return self if own is None else self.model_copy(update={"mortality": own})
