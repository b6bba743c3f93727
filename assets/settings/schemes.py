"""A scheme's valuation as it is written in the settings, or with flags."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...models.axes import Basis
from ...models.contract import Options
from ...models.pensions.increases import Increase, Linked
from .bases import BasisSettings
from .saved_bases import SUFFIX
from .values import Listed

LINKED = "inflation"
_FILES = ("members", "curve", "inflation_curve")


class Limits(Options):
    floor: float | None = None
    """The least yearly increase."""
    cap: float | None = None
    """The greatest."""
    cumulative: bool = False
    """The limits hold for the compound rate since the valuation date."""


def _rate(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _as_increase(value: Any) -> Any:
    """From a rate, or from `inflation[:FLOOR[:CAP[:cumulative]]]`."""
    if not isinstance(value, str):
        return value
    first, *limits = (part.strip() for part in value.lower().split(":"))
    try:
        if first != LINKED:
            return _rate(value.strip())
        cumulative = limits[-1:] == ["cumulative"]
        floor, cap = [*limits[: len(limits) - cumulative], "", ""][
            : max(2, len(limits) - cumulative)
        ]
        rates = {name: _rate(text) for name, text in (("floor", floor), ("cap", cap)) if text}
    except ValueError:
        raise ValueError(
            f"{value!r} is not a rate such as 0.03, nor {LINKED}, nor {LINKED}:FLOOR:CAP such as "
            f"{LINKED}:0:0.05"
        ) from None
    return Limits(**rates, cumulative=cumulative)


IncreaseSetting = Annotated[float | Limits, BeforeValidator(_as_increase)]


def as_increase(setting: float | Limits) -> Increase:
    return Linked(**setting.model_dump()) if isinstance(setting, Limits) else setting


class TrancheSettings(Options):
    escalation: IncreaseSetting | None = None
    """Yearly increase in payment. By default the scheme's."""
    revaluation: IncreaseSetting | None = None
    """Yearly increase before payment. By default the scheme's."""


def _as_tranche(value: Any) -> Any:
    """From `ESCALATION[,REVALUATION]`."""
    if isinstance(value, str):
        escalation, _, revaluation = value.partition(",")
        return {"escalation": escalation or None, "revaluation": revaluation or None}
    return {"escalation": value} if isinstance(value, int | float) else value


class ExperienceSettings(Options):
    records: Path
    """The file of members' records, or of grouped counts."""
    start: date
    """The study's first day."""
    end: date
    """Its last day."""
    weighting: Literal["lives", "amounts"] | None = None
    """By default amounts, where the records have pensions."""
    exclude_years: Listed[int] = ()
    """Calendar years to leave out."""
    by: Listed[str] = ()
    """Further columns by which actual deaths are set against expected."""
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    """Columns of the records that are mapped by hand."""


class PaymentSettings(Options):
    interest: float | None = None
    """Yearly discount rate. By default the first of the setting `interest`."""
    curve: Path | None = None
    """Spot rates by term, instead of `interest`."""
    inflation: float | None = None
    """Yearly rate that linked increases follow."""
    inflation_curve: Path | None = None
    """Spot rates of inflation by term, instead of `inflation`."""
    inflation_volatility: float = 0.0
    """The standard deviation of one year's inflation, by which floors and caps are valued."""
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    """Columns that are mapped by hand, as FIELD = "TITLE[:UNIT]"."""
    basis: Basis = "cohort"
    """Rates along the diagonal, or of one year."""
    timing: Literal["advance", "arrears"] = "advance"
    """When each payment falls due."""
    frequency: int = 1
    """Payments a year."""
    instalments: Literal["woolhouse", "exact"] = "woolhouse"
    """How payments within a year are valued."""
    escalation: IncreaseSetting = 0.0
    """Yearly increase in payment."""
    guarantee_years: float = 0.0
    """Years from retirement for which a pension is paid even after death."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.curve and self.interest is not None:
            raise ValueError("Give --interest or --curve, not both")
        if self.inflation_curve and self.inflation is not None:
            raise ValueError("Give --inflation or --inflation-curve, not both")
        return self

    def with_changes(self, **changes: Any) -> Self:
        """Changes that are None or empty are passed over. A rate replaces a curve, and so on."""
        given = {name: value for name, value in changes.items() if value not in (None, [], (), {})}
        values = self.model_dump(exclude_unset=True)
        for pair in (("interest", "curve"), ("inflation", "inflation_curve")):
            if given.keys() & set(pair):
                values = {name: value for name, value in values.items() if name not in pair}
        for name in given.keys() & values.keys() & {"columns", "tranches"}:
            given[name] = values[name] | given[name]
        return type(self)(**values | given)


class SchemeSettings(PaymentSettings):
    members: Path
    """The member file. It is read where it lies, and never copied into the home."""
    valuation_date: date | None = None
    """By default the forecast's first day."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How to read 01/02/1960."""
    sheet: str | None = None
    """The sheet that holds the members."""
    mortality: str | BasisSettings = BasisSettings()
    """A basis, or its name. By default the population's forecast."""
    experience: ExperienceSettings | None = None
    """A study whose credibility blend sets the level of the basis."""
    revaluation: IncreaseSetting = 0.0
    """Yearly increase before payment."""
    tranches: dict[str, Annotated[TrancheSettings, BeforeValidator(_as_tranche)]] = Field(
        default_factory=dict
    )
    """Parts of the pension with their own increases, by the title of their column."""
    lump_sum_multiple: float = 0.0
    """Cash on retiring, in years of pension."""
    commutation: float = 0.0
    """The share of the pension that is given up for cash on retiring."""
    commutation_factor: float = 0.0
    """The cash for each 1 a year that is given up."""
    spouse_before_retirement: bool = False
    """Pay a spouse before the member would have retired."""
    husband_older_by: int = 3
    """Where a spouse's age is not given."""
    by: Listed[str] = ("sex", "status", "age")
    """Columns by which the results are added up."""
    compare: Listed[str] = ()
    """Further bases on which the scheme is valued, side by side."""
    one_year_refits: int = Field(default=0, ge=0)
    """Refits for one-year capital; 0 leaves it out."""
    previous: str | dict[str, Any] | None = None
    """The last valuation: the name of another scheme, or the settings that were different."""
    paid: float | None = Field(default=None, ge=0)
    """Benefits paid since the last valuation. By default those that were expected."""

    @model_validator(mode="after")
    def _previous_is_valid(self) -> Self:
        if isinstance(self.previous, dict):
            if not {"members", "valuation_date"} <= self.previous.keys():
                raise ValueError("previous needs its own members and valuation_date")
            self.as_before(self.previous)
        return self

    def as_before(self, differences: Mapping[str, Any]) -> "SchemeSettings":
        """A valuation on other mortality does not share this one's experience study."""
        own = {"previous", "paid", "compare", *(["experience"] * ("mortality" in differences))}
        shared = SchemeSettings(**self.model_dump(exclude_unset=True, exclude=own))
        return shared.with_changes(**differences)

    def relative_to(self, folder: Path) -> "SchemeSettings":
        """With every file's path made absolute, starting from `folder`."""
        changes: dict[str, Any] = {
            name: folder / path.expanduser() for name in _FILES if (path := getattr(self, name))
        }
        if isinstance(self.mortality, BasisSettings):
            changes["mortality"] = self.mortality.relative_to(folder)
        elif self.mortality.endswith(SUFFIX):
            changes["mortality"] = str(folder / Path(self.mortality).expanduser())
        if study := self.experience:
            records = folder / study.records.expanduser()
            changes["experience"] = study.model_copy(update={"records": records})
        if isinstance(self.previous, dict):
            placed = self.as_before(self.previous).relative_to(folder)
            changes["previous"] = placed.model_dump(
                mode="json", include=set(self.previous), exclude_unset=True
            )
        return self.model_copy(update=changes)
