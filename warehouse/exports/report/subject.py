"""A population as the report sees it: its headline set, the years shown, and its cautions."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ....models.axes import SEXES

Row = dict[str, Any]

_ROUND_YEARS, _LEAST_GAP = 25, 10
_PENSION_AGE = 65
# Data that end more years than this before the common year are worth a word.
_LONG_LAG = 3
# A nation that is divided more finely than this is divided into small areas.
_MOST_REGIONS = 30


@dataclass(frozen=True)
class Subject:
    population: Row
    sets: list[Row]
    failed_diagnostics: list[Row]
    common_year: int = 0
    """The first year that is a forecast for every population."""

    @property
    def code(self) -> str:
        return self.population["population"]

    @property
    def name(self) -> str:
        return self.population["name"] or self.code

    @cached_property
    def headline(self) -> Row:
        """The set that the report leads with; empty if there is no forecast."""
        wanted = (self.population["headline_model"], "base")
        return next((s for s in self.sets if (s["model"], s["scenario"]) == wanted), {})

    @property
    def has_section(self) -> bool:
        """A population that only serves as a reference is listed, and no more."""
        tested = self.population["backtested"] or self.failed_diagnostics
        return bool(self.headline or tested or self.population["held_back"])

    @property
    def is_small_area(self) -> bool:
        return (self.population["parts"] or 0) > _MOST_REGIONS

    @property
    def sexes(self) -> list[str]:
        return self.population["sexes"] or list(SEXES)

    @property
    def first_age(self) -> int:
        return self.population["first_age"] or 0

    @property
    def age(self) -> int:
        """That of the pension figures: 65, unless the data start later."""
        return max(self.first_age, _PENSION_AGE)

    @property
    def panels(self) -> list[tuple[str, int]]:
        """The basis and age of each life expectancy that is shown."""
        wanted = (("period", self.first_age), ("period", self.age), ("cohort", self.age))
        return list(dict.fromkeys(wanted))

    @property
    def coverage(self) -> str:
        """For example `men aged 50 and over`; empty where the data cover everyone."""
        who = {"female": "women", "male": "men"}[self.sexes[0]] if len(self.sexes) == 1 else ""
        return f"{who or 'people'} aged {self.first_age} and over" if self.first_age else who

    @cached_property
    def settings(self) -> Row:
        return json.loads(self.headline["settings"])

    @property
    def is_state_space(self) -> bool:
        return "kalman filter" in (self.headline["method"] or "") and "pool" in self.settings

    @property
    def origin(self) -> int:
        return self.headline["origin"]

    @property
    def years(self) -> list[int]:
        """The common year if the forecast has it, then up to two round ones, or else the last."""
        last = self.origin + self.headline["horizon"]
        first = self.common_year if self.origin < self.common_year <= last else self.origin + 1
        round_years = [y for y in range(first + _LEAST_GAP, last + 1) if y % _ROUND_YEARS == 0]
        return sorted({first, *(round_years[:2] or [last])})

    @property
    def outlook_year(self) -> int:
        return self.years[:2][-1]

    @property
    def has_old_data(self) -> bool:
        return self.common_year - self.origin > _LONG_LAG

    def _fitted(self, years: list[int] | None) -> list[int]:
        return sorted(y for y in years or () if self.headline["first_year"] <= y <= self.origin)

    @property
    def shock_years(self) -> list[int]:
        return self._fitted(self.settings.get("shock_years"))

    @property
    def provisional_years(self) -> list[int]:
        return self._fitted(self.population["provisional_years"])

    @property
    def starts_in_shock(self) -> bool:
        return self.origin in self.shock_years

    def cautions(self, *, details: bool = True, published: bool = True) -> Iterator[str]:
        """What a reader must know before using the headline figures."""
        if self.population["held_back"]:
            rest = " All figures rest on earlier data." if self.population["release_id"] else ""
            yield f"The newest data failed validation and are held back.{rest}"
        if self.headline and self.headline["release_id"] != self.population["release_id"]:
            yield "The forecast was made from an earlier release than the data now published."
        if self.headline.get("retired"):
            yield "The settings no longer ask for this forecast, so it is not refreshed."
        if published and self.population["waiting"]:
            yield "A newer forecast waits for approval, and is not shown."
        if self.headline.get("warnings"):
            why = self.headline["warnings"] if details else "Its report says why."
            yield f"The forecast looks implausible. {why}"
        for model in dict.fromkeys(d["model"] for d in self.failed_diagnostics if d["blocking"]):
            earlier = any(s["model"] == model for s in self.sets)
            shown = " Its earlier forecast is shown." if earlier else ""
            yield f"The newest fit of {model} failed its checks and is withheld.{shown}"
