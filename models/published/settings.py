"""The choices that an office makes for its publications."""

from typing import Literal

from pydantic import Field, field_validator

from ..axes import OPEN_AGE
from ..contract import Options
from ..errors import InputError
from .standard_populations import standard_weights


class PublicationSettings(Options):
    populations: tuple[str, ...] | None = None
    """Whose briefing and tables a run writes. By default nations with parts and populations with a
    statutory rule, or else the only one that is ingested."""
    span: Literal[1, 3, 5] = 1
    """The number of years that life tables, rates and ratios pool."""
    closing_age: int = Field(default=100, ge=50, le=OPEN_AGE)
    """The first age of a life table's open group."""
    suppress_below: int = Field(default=5, ge=0)
    """Figures that rest on some deaths, but fewer than this, are withheld."""
    credits: dict[str, str] = Field(default_factory=dict)
    """The source of each population's counts, by code or pattern, and of `weekly` deaths."""


class StandardisationSettings(Options):
    standard: str | dict[int, float] = "esp2013"
    """`esp2013`, `esp1976`, or the weight of each age group by its first age."""
    reference: str | None = None
    """The population that mortality ratios refer to, for those that are not parts of a nation."""

    @field_validator("standard")
    @classmethod
    def _is_usable(cls, standard: str | dict[int, float]) -> str | dict[int, float]:
        try:
            standard_weights(standard)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return standard
