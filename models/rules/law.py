"""What every law has, and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..axes import Array
from ..contract import Options
from .life_tables import OLDEST_PENSION_AGE, LifeTables

Measure = Literal["pension_age", "coefficient", "factor", "divisor"]
Year = Annotated[int, Field(ge=1500, le=2500)]
Age = Annotated[int, Field(ge=1, le=OLDEST_PENSION_AGE)]
PensionAge = Annotated[float, Field(ge=40, le=OLDEST_PENSION_AGE)]
Expectancy = Annotated[float, Field(gt=0, lt=100)]
Span = Annotated[int, Field(ge=1, le=20)]
Delay = Annotated[int, Field(ge=0, le=50)]
Months = Annotated[float, Field(ge=0, le=120)]
Interest = Annotated[float, Field(gt=-0.1, lt=0.5)]

MONTH = 1 / 12
TOLERANCE = 1e-9
"""Lets a figure that lies on a threshold count as on it, whatever its binary rounding."""
_PLAUSIBLE: dict[Measure, tuple[float, float, str]] = {
    "pension_age": (40, OLDEST_PENSION_AGE, "years, such as 67.25"),
    "coefficient": (0.2, 5, "a fraction, such as 0.946"),
    "factor": (0.2, 5, "a fraction, such as 0.824"),
    "divisor": (1, 60, "years of pension, such as 17.07"),
}


def nearest(value: Array, step: float) -> Array:
    """To the nearest multiple of `step`, with halves rounded up as laws do. 0 does not round."""
    return np.floor(value / step + 0.5 + TOLERANCE) * step if step else value


@dataclass(frozen=True, eq=False)
class Timetable:
    """A law's value in each of consecutive years. NaN where the life tables do not reach."""

    years: Array
    values: Array
    """By [year, path]."""
    decided: Array
    """The year in which each value is set."""
    fixed: Array
    """Whether it was given, and not computed."""
    known: Array
    """Whether all that it reads has been observed, or published by the office."""
    step: float
    """The distance between the values whose chances are shown."""
    cohort_age: int | None = None
    """If the value belongs to a year of birth, that cohort's age in the value's year."""


class Law(Options):
    """A law's parameters. The defaults are those in force."""

    countries: ClassVar[tuple[str, ...]] = ()
    """The codes of the law's own population."""

    measure: Measure = "pension_age"
    """What the rule gives."""
    fixed: dict[Year, float] = Field(default_factory=dict)
    """Values already fixed in law, by the year in which they apply. The rule carries on."""
    enacted: bool | None = None
    """Add the fixed values and office's figures that Farr knows. By default in the own country."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """A law that changes a parameter's default keeps its help."""
        inherited = getattr(cls.__base__, "model_fields", {})
        for name in cls.model_fields.keys() & inherited.keys():
            field = cls.model_fields[name]
            field.description = field.description or inherited[name].description

    @model_validator(mode="after")
    def _fixed_values_are_plausible(self) -> Self:
        low, high, unit = _PLAUSIBLE[self.measure]
        for year, value in self.fixed.items():
            if not low <= value <= high:
                raise ValueError(f"fixed has {value:g} for {year}; give {unit}")
        return self

    def timetable(self, tables: LifeTables) -> Timetable:
        raise NotImplementedError

    def with_enacted(self, last_year: float) -> Self:
        """With the law's own record, as far as it rests on data up to `last_year`."""
        return self

    def for_population(self, population: str, last_year: int | None = None) -> Self:
        """`last_year` hides what was enacted on later data, as a backtest must."""
        enacted = population in self.countries if self.enacted is None else self.enacted
        return self.with_enacted(last_year or np.inf) if enacted else self

    def last_figure(self) -> int | None:
        """The last year of the office's own figures."""
        return None

    def _keeps(self, *parameters: str) -> bool:
        fields = type(self).model_fields
        return all(getattr(self, name) == fields[name].default for name in parameters)

    def _adding(self, name: str, record: Mapping[int, float], last_year: float) -> Self:
        """The user's own entries win over those of the record."""
        kept = {year: value for year, value in record.items() if year <= last_year}
        return self.model_copy(update={name: kept | getattr(self, name)})


def carried_on(years: Array, values: Array, fixed: Mapping[int, float]) -> tuple[Array, Array]:
    """Ratios with the fixed ones in their years, and later ones chained to the last of those.

    Also returns which years are fixed.
    """
    values, given = values.copy(), np.isin(years, list(fixed))
    if given.any():
        last = np.flatnonzero(given)[-1]
        if not np.isnan(values[last, 0]):
            values[last:] *= fixed[int(years[last])] / values[last]
        values[given] = np.array([fixed[year] for year in years[given].tolist()])[:, None]
    return values, given
