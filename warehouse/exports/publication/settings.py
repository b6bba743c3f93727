"""The choices that an office makes for its publications."""

from typing import Literal

from pydantic import Field

from ....models.axes import OPEN_AGE
from ....models.contract import Options


class PublicationSettings(Options):
    populations: tuple[str, ...] | None = None
    """Whose briefing and tables a run writes. By default nations with parts and populations with a
    statutory rule, or else the only one that is forecast."""
    span: Literal[1, 3, 5] = 1
    """The number of years that life tables, rates and ratios pool."""
    closing_age: int = Field(default=100, ge=50, le=OPEN_AGE)
    """The first age of a life table's open group."""
    suppress_below: int = Field(default=5, ge=0)
    """Figures that rest on some deaths, but fewer than this, are withheld."""
    credits: dict[str, str] = Field(default_factory=dict)
    """The source of each population's counts, by code or pattern, and of `weekly` deaths."""
