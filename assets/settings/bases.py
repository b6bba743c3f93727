"""A mortality basis as it is written in the settings, in a file of its own, or with flags."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BeforeValidator, Field

from ...models.axes import SEXES
from ...models.bases.base_table import AgeDefinition
from ...models.bases.improvement import ImprovementForm
from ...models.contract import Options
from .values import Year

FORECAST, NONE = "forecast", "none"
_OF_THE_FILE = ("base_year", "base_date", "age_definition")
Number = TypeVar("Number")


class ForEachSex(Options, Generic[Number]):
    female: Number
    male: Number

    @property
    def pair(self) -> tuple[Number, Number]:
        return self.female, self.male


def _for_both(value: Any) -> Any:
    if isinstance(value, tuple | list) and len(value) == len(SEXES):
        return dict(zip(SEXES, value, strict=True))
    return value if isinstance(value, dict | ForEachSex) else dict.fromkeys(SEXES, value)


def _by_sex_and_age(value: Any) -> Any:
    """From one value, values by age, either for each sex, or the text `female=0.7,male=0.8`."""
    if isinstance(value, str) and "=" in value:
        pairs = (part.partition("=") for part in value.split(","))
        value = {sex.strip(): own.strip() for sex, _, own in pairs}
    if isinstance(value, ForEachSex):
        return value
    if not (isinstance(value, dict) and value.keys() & set(SEXES)):
        value = dict.fromkeys(SEXES, value)
    return {sex: own if isinstance(own, dict) else {0: own} for sex, own in value.items()}


def _as_files(value: Any) -> Any:
    if isinstance(value, dict):
        if not value.keys() <= set(SEXES):
            raise ValueError("takes a file, or {female = FILE, male = FILE}")
        return [f"{sex}={file}" for sex, file in value.items()]
    listed = value if isinstance(value, list | tuple) else [value]
    return [str(item) if isinstance(item, Path | float | int) else item for item in listed]


def _as_day(value: Any) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{value!r} is not a day, such as 2000-07-01") from None


Files = Annotated[tuple[str, ...], BeforeValidator(_as_files)]
# Below 5, a percentage is surely a fraction.
Percentage = ForEachSex[Annotated[float, Field(ge=5, le=1000)]]
AgeRating = ForEachSex[Annotated[float, Field(ge=-20, le=20)]]
Multiplier = ForEachSex[Annotated[float, Field(ge=0.05, le=20)]]
Deviation = ForEachSex[Annotated[float, Field(ge=0, le=1)]]
_BOTH = BeforeValidator(_for_both)
_Age = Annotated[float, Field(ge=0, le=130)]
ByAge = Annotated[dict[_Age, Number], Field(min_length=1)]
PercentageByAge = Annotated[
    ForEachSex[ByAge[Annotated[float, Field(ge=5, le=1000)]]], BeforeValidator(_by_sex_and_age)
]
ProportionByAge = Annotated[
    ForEachSex[ByAge[Annotated[float, Field(ge=0, le=1)]]], BeforeValidator(_by_sex_and_age)
]


class TableSettings(Options):
    table: Files = ()
    """The base table: a file, or one for each sex. By default the population's life table."""
    base_year: Year | None = None
    """The year of the table's rates, if its file does not say."""
    base_date: Annotated[date, BeforeValidator(_as_day)] | None = None
    """In place of `base_year`: the day from which the rates apply, if not 1 January."""
    age_definition: AgeDefinition | None = None
    """How the table counts age. By default exactly, whatever its label says."""
    percentage: Annotated[Percentage, _BOTH] = Percentage(female=100, male=100)
    """The share of the table's q_x that is used: 95 for 95%."""
    percentage_by_age: PercentageByAge | None = None
    """A further percentage at some ages, as `{ 60 = 110, 90 = 100 }`, and straight between them."""
    age_rating: Annotated[AgeRating, _BOTH] = AgeRating(female=0, male=0)
    """Years added to the age at which the table is read: -1 treats lives as a year younger."""


def _overridden(values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A base year and a base date say the same thing, so that either replaces both."""
    dating = {"base_year", "base_date"}
    replaced = dating if dating & changes.keys() else set()
    return {name: value for name, value in values.items() if name not in replaced} | changes


def _as_table(value: Any) -> Any:
    is_files = not isinstance(value, dict | TableSettings | None) or (
        isinstance(value, dict) and value and value.keys() <= set(SEXES)
    )
    return {"table": value} if is_files else value


OtherTable = Annotated[TableSettings | None, BeforeValidator(_as_table)]


class BasisSettings(TableSettings):
    before_retirement: OtherTable = None
    """The table of members not yet retired. What it leaves out is as for pensioners."""
    spouses: OtherTable = None
    """The table of spouses. What it leaves out is as for pensioners."""
    improvement: Files = ()
    """`forecast`, `none`, a yearly rate, or the files of a scale. By default the forecast."""
    improvement_form: ImprovementForm | None = None
    """Whether a year multiplies q by 1 - I, exp(-F) or 1 + C. By default the titles decide."""
    long_term_rate: float | None = Field(default=None, ge=-0.05, le=0.1)
    """The yearly improvement that the forecast is led to: 0.015 is 1.5%."""
    convergence_years: int | None = Field(default=None, ge=1, le=100)
    """Years until that rate applies in full. By default as in the forecast's assumptions."""
    trend_uncertainty: bool | None = None
    """Spread the forecast's paths around the improvement. By default only around its own."""
    multiplier: Annotated[Multiplier, _BOTH] = Multiplier(female=1, male=1)
    """Scales every life's force of mortality: a ratio of actual to expected deaths."""
    factors: dict[str, dict[str, Annotated[float, Field(ge=0.05, le=20)]]] = Field(
        default_factory=dict
    )
    """Rating factors: for a column of the members, what each level multiplies the force by."""
    level_sd: Annotated[Deviation, _BOTH] = Deviation(female=0, male=0)
    """The uncertainty of the level, as the standard deviation of its logarithm: 0.05 is 5%."""
    level_correlation: float = Field(default=1.0, ge=-1, le=1)
    """Between the two sexes' errors in the level."""
    population: str | None = None
    """Whose forecast and life tables are used. Needed if the home has several."""
    model: str | None = None
    """The forecast's model. By default the headline."""
    scenario: str = "base"
    """The forecast's scenario."""
    pin: str | None = None
    """Use the forecast that was pinned under this name."""

    def with_changes(self, **changes: Any) -> "BasisSettings":
        """Changes that are None or empty are passed over, as flags that were not given."""
        given = {name: value for name, value in changes.items() if value not in (None, [], ())}
        return BasisSettings(**_overridden(self.model_dump(exclude_unset=True), given))

    def for_section(self, changes: Mapping[str, Any]) -> "BasisSettings":
        """What describes the base table's file does not pass to another table."""
        values = self.model_dump(exclude_unset=True)
        if changes.get("table"):
            dating = {name: values.pop(name) for name in _OF_THE_FILE if name in values}
            for role in ("before_retirement", "spouses"):
                if values.get(role) is not None:
                    values[role] = _overridden(dating, values[role])
        return BasisSettings(**values).with_changes(**changes)

    def table_settings(self, own: TableSettings) -> TableSettings:
        inherited = self.model_dump(include=set(TableSettings.model_fields))
        return TableSettings(**_overridden(inherited, own.model_dump(exclude_unset=True)))

    @property
    def improvement_rate(self) -> float | None:
        try:
            (text,) = self.improvement
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            return None

    @property
    def improvement_files(self) -> tuple[str, ...]:
        named = self.improvement in ((FORECAST,), (NONE,)) or self.improvement_rate is not None
        return () if named else self.improvement

    @property
    def files(self) -> tuple[str, ...]:
        tables = filter(None, (self, self.before_retirement, self.spouses))
        return (*(file for own in tables for file in own.table), *self.improvement_files)

    def relative_to(self, folder: Path) -> "BasisSettings":
        """With every file's path made absolute, starting from `folder`."""

        def placed(files: tuple[str, ...]) -> tuple[str, ...]:
            prefixes = [next((p for s in SEXES if f.startswith(p := f"{s}=")), "") for f in files]
            return tuple(
                f"{prefix}{folder / Path(file.removeprefix(prefix)).expanduser()}"
                for prefix, file in zip(prefixes, files, strict=True)
            )

        others = {
            name: own.model_dump(exclude_unset=True) | {"table": placed(own.table)}
            for name in ("before_retirement", "spouses")
            if (own := getattr(self, name)) is not None and own.table
        }
        return self.with_changes(
            table=placed(self.table), improvement=placed(self.improvement_files), **others
        )
