"""From a basis's settings to its rates. The home is opened only if they need it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from ...models.axes import Array
from ...models.bases.base_table import BaseTable
from ...models.bases.basis import MortalityBasis
from ...models.bases.improvement import Scale, TrendUncertainty, forecast_scale, smoothed_history
from ...models.bases.long_term import converging
from ...models.bases.rating import percentages_by_age
from ...models.contract import ModelSettings
from ...models.errors import InputError
from ...models.forecasting.assumptions import Assumptions
from ...models.forecasting.scenarios import Scenarios
from ...models.mortality import Mortality
from ...warehouse.products.observations import (
    load_mortality,
    published_data,
    why_data_are_behind,
)
from ...warehouse.products.sets import current_set, set_spec
from ...warehouse.sources.bases import read_base_table, read_improvement
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import BASE, Ledger, slot
from ..forecasting.sets import load_scenarios
from ..forecasting.versions import why_stale
from ..settings.bases import FORECAST, BasisSettings, TableSettings

SMOOTHED_YEARS = 40
"""The observed years from which past improvements are smoothed, unless a base year is older."""
MOST_FLAT_IMPROVEMENT = 0.1
_SET_KEYS: tuple[str, ...] = ("population", "model", "scenario", "set_id")
_CONVERGENCE = {"long_term_rate", "convergence_years"}
_FORECAST_CHOICE = {"population", "model", "scenario", "pin", *_CONVERGENCE}
# A scheme's sections share their population's paths, which are large.
_paths_in_use: WeakValueDictionary[tuple[Artefact, Assumptions | None], Scenarios] = (
    WeakValueDictionary()
)


def adjusted(table: BaseTable, own: TableSettings) -> BaseTable:
    table = table.rated(own.percentage.pair, own.age_rating.pair)
    by_age = own.percentage_by_age
    return table if by_age is None else percentages_by_age(table, by_age.model_dump())


def _table_from_file(own: TableSettings) -> BaseTable | None:
    if own.table:
        return read_base_table(
            own.table, own.base_year, base_date=own.base_date, age_definition=own.age_definition
        )
    if own.base_date or own.age_definition:
        raise InputError(
            "base_date and age_definition describe a table from a file. Give one with "
            "--base-table, or leave them out."
        )
    return None


@dataclass(frozen=True, eq=False)
class LoadedBasis:
    """Each part is read when it is first asked for."""

    settings: BasisSettings
    home: Path
    name: str = ""
    on: Ledger | None = None
    """What is read in place of the home's own ledger, such as a candidate."""

    @cached_property
    def ledger(self) -> Ledger:
        try:
            ledger = Ledger.read(Home.open(self.home)) if self.on is None else self.on
        except InputError as error:
            if not self.settings.table:
                raise
            raise InputError(
                f"This basis needs Farr's forecast. To do without one, give --improvement FILE "
                f"or --improvement none. {error}"
            ) from None
        return ledger.pinned(self.settings.pin) if self.settings.pin else ledger

    @cached_property
    def _file_table(self) -> BaseTable | None:
        return _table_from_file(self.settings)

    @property
    def improves_by_forecast(self) -> bool:
        if self.settings.improvement:
            return self.settings.improvement == (FORECAST,)
        return self._file_table is None or not self._file_table.is_generational

    @property
    def is_forecast(self) -> bool:
        """Whether the basis is the population's forecast, unchanged."""
        changed = self.settings.model_dump(exclude_defaults=True, exclude=_FORECAST_CHOICE)
        return changed in ({}, {"improvement": (FORECAST,)})

    @cached_property
    def scenario_set(self) -> Artefact | None:
        own = self.settings
        if not (self.improves_by_forecast or own.trend_uncertainty):
            return None
        if own.table and not self.ledger.under("set"):
            raise InputError(
                "This basis needs Farr's forecast, and the home has none. Make one with `farr "
                "run`, or give --improvement FILE or --improvement none."
            )
        return current_set(self.ledger, own.population, own.model, own.scenario)

    @property
    def assumptions(self) -> Assumptions | None:
        """The forecast's, with the basis's own long-term rate. None if it has none."""
        own = self.settings.model_dump(include=_CONVERGENCE, exclude_none=True)
        if not own:
            return None
        if "long_term_rate" not in own or not self.improves_by_forecast or not self.scenario_set:
            raise InputError(
                "A --long-term-rate leads Farr's forecast to that rate, and convergence_years says "
                "how soon. Give it with --improvement forecast: a scale has its own long-term rate."
            )
        return set_spec(self.scenario_set).assumptions.model_copy(update=own)

    @cached_property
    def _paths(self) -> Scenarios | None:
        assumptions = self.assumptions
        if (chosen := self.scenario_set) is None:
            return None
        if (paths := _paths_in_use.get((chosen, assumptions))) is None:
            paths = load_scenarios(chosen)
            paths = converging(paths, assumptions) if assumptions else paths
            _paths_in_use[chosen, assumptions] = paths
        return paths

    @cached_property
    def _forecast(self) -> TrendUncertainty | None:
        return self._paths and TrendUncertainty.of(self._paths)

    @property
    def uses_population(self) -> bool:
        own = self.settings
        return not own.table or self.improves_by_forecast or bool(own.trend_uncertainty)

    @cached_property
    def observed(self) -> Mortality:
        """The data behind the forecast, or else the population's newest."""
        if self.scenario_set is not None:
            data = set_spec(self.scenario_set).fit.load_target(self.ledger)
            return data.window(last_year=self.scenario_set.facts["origin"])
        known, code = published_data(self.ledger), self.settings.population
        if code is None and len(known) == 1:
            (code,) = known
        if code is None or code not in known:
            raise InputError(
                "Give a --base-table, or the --population whose life table is to serve as one. "
                f"The populations are: {', '.join(known) or 'none'}."
            )
        return load_mortality(known[code])

    @property
    def _shock_years(self) -> tuple[int, ...]:
        chosen = self.scenario_set
        settings = set_spec(chosen).fit.resolve()[1] if chosen else ModelSettings()
        return settings.shock_years

    def _history(self, base_years: list[int]) -> Array:
        first = min([self.observed.last_year - SMOOTHED_YEARS, *base_years])
        return smoothed_history(self.observed.window(first), self._shock_years)

    def _life_table(self, year: int | None, history: Array | None) -> BaseTable:
        data = self.observed
        if year is None and history is not None:
            # The forecast's improvement from these rates leads back to the forecast itself.
            name = f"{data.population} smoothed rates {data.last_year}"
            return BaseTable.of_life_table(name, history[:, -1], data.last_year)
        known = np.setdiff1d(data.years, data.missing_years)
        year = year or int(np.setdiff1d(known, self._shock_years).max(initial=known[0]))
        if year not in known:
            raise InputError(
                f"{data.population} has no life table for the base year {year}. Its data run "
                f"from {data.first_year} to {data.last_year}."
            )
        mx = data.mx[:, year - data.first_year]
        return BaseTable.of_life_table(f"{data.population} life table {year}", mx, year)

    def _given_scale(self) -> Scale | None:
        own = self.settings
        if (rate := own.improvement_rate) is not None:
            if not abs(rate) <= MOST_FLAT_IMPROVEMENT:
                raise InputError(
                    f"improvement is {rate:g}. Give a fraction: 0.015 for 1.5% a year."
                )
            return Scale.flat(rate).read_as(own.improvement_form or "scale")
        files = own.improvement_files
        return read_improvement(files, own.improvement_form) if files else None

    def _read_table(self, own: TableSettings) -> BaseTable | None:
        if own == self.settings.table_settings(TableSettings()):
            return self._file_table
        return _table_from_file(own)

    @cached_property
    def basis(self) -> MortalityBasis:
        settings = self.settings
        roles = {
            role: settings.table_settings(own)
            for role, own in (
                ("table", TableSettings()),
                ("before_retirement", settings.before_retirement),
                ("spouses", settings.spouses),
            )
            if own is not None
        }
        read = {role: self._read_table(own) for role, own in roles.items()}
        scale, history = self._given_scale(), None
        if self._forecast is not None and self.improves_by_forecast:
            years = [(read[role] or own).base_year for role, own in roles.items()]
            history = self._history([year for year in years if year])
            scale = forecast_scale(self._forecast, history)
        tables = {
            role: adjusted(read[role] or self._life_table(own.base_year, history), own)
            for role, own in roles.items()
        }
        basis = MortalityBasis(
            tables["table"],
            scale,
            tables.get("before_retirement"),
            tables.get("spouses"),
            multiplier=settings.multiplier.pair,
            level_sd=settings.level_sd.pair,
            level_correlation=settings.level_correlation,
            name=self.name,
            factors=settings.factors,
        )
        uncertain = settings.trend_uncertainty is not False
        return replace(basis, trend_uncertainty=self._forecast) if uncertain else basis

    @property
    def rates(self) -> Scenarios | MortalityBasis:
        """What is valued: the forecast's own paths, if the basis changes nothing in them."""
        return (self.is_forecast and self._paths) or self.basis

    @property
    def notices(self) -> list[str]:
        if self.is_forecast:
            return []
        parts = filter(None, (*self.basis.tables, self.basis.improvement))
        said = [notice for part in parts for notice in part.notices]
        if self.improves_by_forecast:
            said += [
                f"{table.name} is taken to include the excess deaths of its base year, "
                f"{table.base_year}, which the improvement then removes."
                for table in self.basis.tables
                if table.base_year in self._shock_years
                and (table.base_year or 0) <= self.observed.last_year
                and (self.settings.table or self.settings.base_year)
            ]
        return list(dict.fromkeys(said))

    @property
    def warnings(self) -> list[str]:
        """The forecast's own, and whether newer or better data have overtaken it."""
        if (chosen := self.scenario_set) is None:
            return []
        said, code, model = (
            list(chosen.facts["warnings"]),
            chosen.keys["population"],
            chosen.keys["model"],
        )
        if self.settings.pin:
            return said
        if behind := why_data_are_behind(self.ledger, code):
            said.append(behind)
        if problem := self.ledger.record.problems.get(slot("set", code, model, BASE)):
            said.append(f"{code}: the newest forecast by {model} is withheld. {problem}")
        elif self.ledger.is_retired("set", code, model, BASE):
            said.append(f"{code}: the forecast by {model} is no longer refreshed.")
        elif reason := why_stale(self.ledger, chosen):
            said.append(f"{code}: the forecast by {model} is stale. {reason}")
        return said

    @property
    def source_id(self) -> str | None:
        """Identifies what the basis takes from the home."""
        if self.scenario_set is not None:
            return self.scenario_set.id
        return None if self.settings.table else self.observed.digest

    @property
    def description(self) -> dict[str, object]:
        """What a figure rests on, to be printed with it."""
        chosen = self.scenario_set
        about: dict[str, object] = {**dict.fromkeys(_SET_KEYS), **(chosen.keys if chosen else {})}
        about["synthetic"] = bool(chosen and chosen.facts["synthetic"])
        if not self.is_forecast:
            basis = self.basis
            if chosen is None and not self.settings.table:
                code = about["population"] = self.observed.population
                about["synthetic"] = published_data(self.ledger)[code].facts["synthetic"]
            about |= {
                "base_table": basis.table.name,
                "base_year": basis.table.first_year,
                "improvement": basis.improvement.name if basis.improvement else "none",
            }
        return about
