"""A mortality basis: base tables, their improvement, and the uncertainty of both.

On each path, q(x, y) = table(x) * improvement(x, y) * departure(x, y), and the force of mortality
is then scaled by the multiplier and by that path's error in the level.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ..axes import SEXES, Array
from ..draws import Draws
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from .base_table import BaseTable, BySex, by_sex
from .improvement import Scale, TrendUncertainty
from .rating import Factors

Role = Literal["pensioner", "before_retirement", "spouse", "child"]
ROLES: dict[str, Role] = {
    "active": "before_retirement",
    "deferred": "before_retirement",
    "pensioner": "pensioner",
    "dependant": "spouse",
    "child": "child",
}
"""The table that each category of member is on, in a valuation and in an experience study.

A child is on the spouses' table, and below the youngest age of all tables has that age's rate.
"""

LEAST_SURVIVAL = 1e-30  # keeps certain death finite, so that two years' hazards can be blended
LEVEL_PATHS = 1000
"""Paths of a basis whose only uncertainty is its level."""
UNDATED_YEAR = 2000
"""Stands for any year where rates never change."""


@dataclass(frozen=True, eq=False)
class MortalityBasis:
    """A base table with an improvement, on which annuities and schemes can be valued."""

    table: BaseTable
    improvement: Scale | None = None
    before_retirement: BaseTable | None = None
    spouses: BaseTable | None = None
    trend_uncertainty: TrendUncertainty | None = None
    multiplier: BySex = 1.0
    """Scales every life's force of mortality: a ratio of actual to expected deaths."""
    level_sd: BySex = 0.0
    """The standard deviation of the logarithm of that multiplier."""
    level_correlation: float = 1.0
    """Between the two sexes' errors in the level."""
    seed: int = 0
    name: str = ""
    factors: Factors = field(default_factory=dict)
    """Rating factors, which scale the force of mortality of members by their columns."""
    level_paths: int = LEVEL_PATHS

    def __post_init__(self) -> None:
        if not ((by_sex(self.multiplier) > 0).all() and (by_sex(self.level_sd) >= 0).all()):
            raise InputError("A basis needs a multiplier above 0, and a level_sd of 0 or more.")
        for table in self.tables:
            if table.first_year is None and self.improvement is not None:
                raise InputError(
                    f"{table.name} does not say which year its rates are for. Give the year "
                    "from which improvement starts, with --base-year or base_year."
                )

    def __repr__(self) -> str:
        improvement = self.improvement.name if self.improvement else "no improvement"
        return f"MortalityBasis: {self.table.name}, with {improvement}; paths: {self.paths:,}"

    @property
    def tables(self) -> list[BaseTable]:
        return [t for t in (self.table, self.before_retirement, self.spouses) if t is not None]

    @property
    def has_level_risk(self) -> bool:
        return bool(by_sex(self.level_sd).any())

    @property
    def paths(self) -> int:
        if self.trend_uncertainty is not None:
            return self.trend_uncertainty.scenarios.paths
        return self.level_paths if self.has_level_risk else 1

    @property
    def changes_with_time(self) -> bool:
        moving = self.improvement or self.trend_uncertainty
        return moving is not None or any(table.is_generational for table in self.tables)

    @property
    def default_year(self) -> int:
        """The year of a valuation that names none: the forecast's first, or else the table's."""
        if self.trend_uncertainty is not None:
            return int(self.trend_uncertainty.scenarios.years[0])
        return self.table.first_year or UNDATED_YEAR

    def central(self) -> "MortalityBasis":
        """One path, without any uncertainty."""
        return replace(self, trend_uncertainty=None, level_sd=0.0)

    def on_paths(self, scenarios: Scenarios) -> "MortalityBasis":
        """The same tables and centre under other paths, such as a refit's."""
        if self.trend_uncertainty is None:
            return self
        return replace(self, trend_uncertainty=replace(self.trend_uncertainty, scenarios=scenarios))

    def table_for(self, role: Role) -> BaseTable:
        own = self.before_retirement if role == "before_retirement" else self.spouses
        return self.table if role == "pensioner" else own or self.table

    def _improved(self, table: BaseTable, years: Array) -> Array:
        if table.first_year is None or table.base_year is None:
            return table.qx[:, np.zeros_like(years)]
        if table.is_generational and years.min() < table.first_year:
            raise InputError(
                f"{table.name} starts in {table.first_year}, and has no rates for {years.min()}. "
                "Choose a later date, or an earlier table."
            )
        qx = table.qx[:, np.clip(years - table.first_year, 0, table.qx.shape[1] - 1)]
        if self.improvement is None:
            return qx
        carried = np.maximum(years, table.base_year) if table.is_generational else years
        factors = self.improvement.factors(table.base_year, carried, table.elapsed)
        return np.where(qx == 1, 1, np.minimum(qx * factors, 1))

    def _table_qx(self, years: Array, role: Role) -> Array:
        """An age that the role's own table lacks is taken from the basis's other tables."""
        own = self.table_for(role)
        qx = self._improved(own, years)
        for other in (self.table, self.before_retirement):
            if other is not None and other is not own and np.isnan(qx).any():
                # A sex that the table lacks altogether is an oversight, and stays missing.
                gaps = np.isnan(qx) & np.isfinite(qx).any(axis=(1, 2), keepdims=True)
                qx = np.where(gaps, self._improved(other, years), qx)
        if role == "child":
            youngest = np.isfinite(qx).argmax(axis=-1, keepdims=True)
            qx = np.take_along_axis(qx, np.maximum(np.arange(qx.shape[-1]), youngest), axis=-1)
        return qx

    def force(self, years: Array, role: Role = "pensioner") -> Array:
        """The central force of mortality, -log(1 - q), by [sex, year, age]; NaN if not covered."""
        survival = np.maximum(1 - self._table_qx(np.asarray(years), role), LEAST_SURVIVAL)
        return -np.log(survival) * by_sex(self.multiplier)[:, None, None]

    def qx(self, years: Array, role: Role = "pensioner") -> Array:
        """Central probabilities of death by [sex, year, age]; NaN where not covered."""
        return -np.expm1(-self.force(years, role))

    @cached_property
    def levels(self) -> Array:
        """The multiplier by [sex, path]: lognormal, and stratified so that few paths cover it."""
        chance = Draws(self.seed, "", self.paths).shared("level of the basis")
        normals = ndtri((np.arange(self.paths) + 0.5) / self.paths)
        first, other = chance.permutation(normals), chance.permutation(normals)
        rho, sd = self.level_correlation, by_sex(self.level_sd)[:, None]
        errors = np.stack([first, rho * first + np.sqrt(1 - rho**2) * other])
        return by_sex(self.multiplier)[:, None] * np.exp(sd * errors - sd**2 / 2)

    def hazards(
        self, sex: int, years: Array, paths: slice = slice(None), role: Role = "pensioner"
    ) -> Array:
        """Each path's force of mortality by [age, year, path]; NaN where not covered."""
        qx = self._table_qx(years, role)[sex].T[..., None]
        if (trend := self.trend_uncertainty) is not None:
            table = self.table_for(role)
            # A table by age holds exactly at its base date, even if that is in a forecast year.
            anchor = 0 if table.is_generational else table.base_year or 0
            departures = trend.departures(sex, np.append(years, [anchor, anchor + 1]), paths)
            at_base = (
                departures[:, -2:-1] ** (1 - table.elapsed) * departures[:, -1:] ** table.elapsed
            )
            moved = departures[:, :-2] * (qx / at_base)
            qx = np.where(qx == 1, 1, moved)
        return np.log(np.maximum(1 - qx, LEAST_SURVIVAL)) * -self.levels[sex, paths]

    def why_not_covered(self, sex: int, age: int, role: Role = "pensioner") -> str:
        table, who = self.table_for(role), SEXES[sex] + (" spouse" if role == "spouse" else " life")
        if not len(ages := table.ages(sex)):
            return f"{table.name} has no {SEXES[sex]} rates, which a {who} needs. Add that table."
        if self.improvement is not None and np.isnan(self.improvement.rates[sex]).all():
            return (
                f"The improvement {self.improvement.name} has no {SEXES[sex]} rates, which a "
                f"{who} needs. Add that scale."
            )
        if self.trend_uncertainty is not None:
            scenarios = self.trend_uncertainty.scenarios
            if np.isnan(self.trend_uncertainty.centre[sex]).all():
                return f"The forecast for {scenarios.population} has no {SEXES[sex]} rates."
        if age < ages[0]:
            return (
                f"{table.name} starts at age {ages[0]}, but there is a {who} aged {age}. Give a "
                "table for the younger ages with --table-before-retirement or before_retirement."
            )
        return (
            f"{table.name} stops at age {ages[-1]}, too early to value a {who} to the end of "
            "life. Check that the file is whole, and that it is a table for pensioners."
        )
