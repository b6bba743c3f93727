"""A scheme's valuation as it is written in the settings, or with flags."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...models.axes import Basis
from ...models.contract import Options
from ...models.pensions.members import CATEGORIES
from .bases import BasisSettings, ProportionByAge
from .saved_bases import SUFFIX
from .terms import (
    LINKED,
    IncreaseSetting,
    Month,
    Rate,
    SectionSettings,
    Tranches,
    as_rate,
    index_and_margin,
)
from .terms import Limits as Limits
from .terms import TrancheSettings as TrancheSettings
from .terms import as_increase as as_increase
from .values import Listed

_FILES = ("members", "curve", "inflation_curve")
_DISCOUNTS = ("interest", "curve", "segment_rates")
Category = Literal["active", "deferred", "pensioner", "dependant", "child", "gone"]


def _split(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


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
    factors: Listed[str] = ()
    """Columns whose rating factors are fitted, and applied to the members."""
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    """Columns of the records that are mapped by hand."""


class PaymentSettings(Options):
    interest: float | None = None
    """Yearly discount rate. By default the first of the setting `interest`."""
    curve: Path | None = None
    """Spot rates by term, instead of `interest`."""
    segment_rates: Annotated[tuple[Rate, Rate, Rate] | None, BeforeValidator(_split)] = None
    """The three US segment rates, instead of `interest`."""
    spread: Rate = 0.0
    """Added to every discount rate."""
    inflation: float | None = None
    """Yearly rate that linked increases follow."""
    inflation_curve: Path | None = None
    """Spot rates of inflation by term, instead of `inflation`."""
    indices: dict[Annotated[str, Field(pattern="^[a-z][a-z0-9_]*$")], float | str] = Field(
        default_factory=dict
    )
    """Further indices by name: each a rate, a curve's file, or a margin as in `inflation-0.01`."""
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
        if self.segment_rates and (self.curve or self.interest is not None):
            raise ValueError("Give --segment-rates without --interest or --curve")
        if LINKED in self.indices:
            raise ValueError(f"The index {LINKED} is given with --inflation. Choose another name")
        if self.inflation_curve and self.inflation is not None:
            raise ValueError("Give --inflation or --inflation-curve, not both")
        return self

    @property
    def index_files(self) -> dict[str, Path]:
        def is_file(given: float | str) -> bool:
            try:
                return as_rate(given) is None
            except ValueError:
                return index_and_margin(str(given)) is None

        return {name: Path(str(given)) for name, given in self.indices.items() if is_file(given)}

    @property
    def curve_files(self) -> list[Path]:
        return list(filter(None, (self.curve, self.inflation_curve, *self.index_files.values())))

    def with_changes(self, **changes: Any) -> Self:
        """Changes that are None or empty are passed over. A rate replaces a curve, and so on."""
        given = {name: value for name, value in changes.items() if value not in (None, [], (), {})}
        values = self.model_dump(exclude_unset=True)
        for pair in (_DISCOUNTS, ("inflation", "inflation_curve")):
            if given.keys() & set(pair):
                values = {name: value for name, value in values.items() if name not in pair}
        for name in given.keys() & values.keys() & {"columns", "tranches", "indices", "statuses"}:
            given[name] = values[name] | given[name]
        return type(self)(**values | given)


class SchemeSettings(PaymentSettings):
    members: Path
    """The member file. It is read where it lies, and never copied into the home."""
    valuation_date: date | None = None
    """By default the forecast's first day."""
    title: str | None = None
    """The scheme's full name, which heads its reports."""
    currency: str | None = Field(default=None, max_length=8)
    """Its sign or code, for the reports. By default as the member file says."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How to read 01/02/1960."""
    sheet: str | None = None
    """The sheet that holds the members."""
    statuses: dict[str, Category] = Field(default_factory=dict)
    """The category that each of the file's own codes stands for."""
    mortality: str | BasisSettings = BasisSettings()
    """A basis, or its name. By default the population's forecast."""
    experience: ExperienceSettings | None = None
    """A study whose credibility blend sets the level of the basis."""
    revaluation: IncreaseSetting = 0.0
    """Yearly increase before payment."""
    salary_growth: IncreaseSetting | None = None
    """Takes its place for active members."""
    increase_month: Month | None = None
    """Pensions in payment rise on the first of this month. By default on each anniversary."""
    tranches: Tranches = Field(default_factory=dict)
    """Parts of the pension with their own increases, by the title of their column."""
    lump_sum_multiple: float = 0.0
    """Cash on retiring, in years of pension."""
    commutation: float = 0.0
    """The share of the pension that is given up for cash on retiring."""
    commutation_factor: float = 0.0
    """The cash for each 1 a year that is given up."""
    child_end_age: float = 23.0
    """The age at which a child's pension stops, where the file does not say."""
    spouse_share: float = 0.0
    """For members who have no share of their own."""
    married: ProportionByAge | None = None
    """The proportion with a spouse, by sex and age, where the file does not say. By default 1."""
    spouse_before_retirement: bool = False
    """Pay a spouse before the member would have retired."""
    husband_older_by: int = 3
    """Where a spouse's age is not given."""
    sections: dict[str, SectionSettings] = Field(default_factory=dict)
    """Members who have a basis or terms of their own. Of two sections, the later prevails."""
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
    signed: Annotated[float, Field(gt=0)] | str | None = Field(
        default=None, union_mode="left_to_right"
    )
    """For a past valuation: the liability that was reported, or the pin that holds it."""

    @model_validator(mode="after")
    def _sections_choose_members(self) -> Self:
        for name, section in self.sections.items():
            if not section.where and name not in CATEGORIES:
                raise ValueError(
                    f'sections.{name} needs `where`, such as {{ section = "{name}" }}, unless its '
                    f"name is one of {', '.join(CATEGORIES)}"
                )
        return self

    @model_validator(mode="after")
    def _previous_is_valid(self) -> Self:
        if isinstance(self.previous, dict):
            if not {"members", "valuation_date"} <= self.previous.keys():
                raise ValueError("previous needs its own members and valuation_date")
            self.as_before(self.previous)
        return self

    def as_before(self, differences: Mapping[str, Any]) -> "SchemeSettings":
        """A valuation on other mortality does not share this one's experience study."""
        own = {
            "previous",
            "paid",
            "compare",
            "signed",
            *["experience"] * ("mortality" in differences),
        }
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
        if files := self.index_files:
            placed = {name: str(folder / path.expanduser()) for name, path in files.items()}
            changes["indices"] = self.indices | placed
        if self.sections:
            changes["sections"] = {name: s.relative_to(folder) for name, s in self.sections.items()}
        if study := self.experience:
            records = folder / study.records.expanduser()
            changes["experience"] = study.model_copy(update={"records": records})
        if isinstance(self.previous, dict):
            before = self.as_before(self.previous).relative_to(folder)
            changes["previous"] = before.model_dump(
                mode="json", include=set(self.previous), exclude_unset=True
            )
        return self.model_copy(update=changes)
