"""The tables that are made from a scenario set, and the publication of a whole forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from ...models.forecasting.scenarios import Scenarios
from ...models.pensions.pension_age import pension_age_table
from ...models.pensions.tables import (
    annuity_table,
    e0_gain_table,
    ex_table,
    improvement_table,
    qx_table,
)
from ...warehouse.products.sets import sibling
from ...warehouse.products.specs import BASE, SetSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, publish, slot
from .fits import ensure_fit
from .sets import ensure_paths, ensure_set, load_scenarios

Table = Callable[[Scenarios], pl.DataFrame]
# Slots that follow a population's model. Whatever a new forecast does not fill is emptied.
_FORECAST_KINDS = ("fit", "set", "paths", "tables", "annuities", "pension_ages")
_DERIVED_KINDS = ("comparison", "change")


@dataclass(frozen=True)
class Forecast:
    """All that is asked of one population and model. The first set is the base scenario."""

    sets: tuple[SetSpec, ...]
    interest: tuple[float, ...]
    pension_age: int
    store_paths: bool
    headline: bool
    explain: bool

    @property
    def base(self) -> SetSpec:
        return self.sets[0]

    @property
    def owner(self) -> tuple[str, str]:
        return self.base.fit.population, self.base.fit.model


def _pension_ages(scenarios: Scenarios, age: int) -> pl.DataFrame:
    return pension_age_table(scenarios, age).with_columns(reference_age=pl.lit(age))


def _tables(
    scenario_set: Artefact, forecast: Forecast
) -> dict[str, tuple[Artefact, dict[str, Table]]]:
    """For each slot, its artefact and how to compute the files in it."""
    scenario = scenario_set.keys["scenario"]
    owner = (*forecast.owner, scenario)
    files: dict[str, Table] = {"qx": qx_table, "ex": ex_table}
    wanted = {slot("tables", *owner): (sibling(scenario_set, "tables"), files)}
    for rate in forecast.interest:
        annuities = sibling(scenario_set, "annuities", rate_id=content_id(rate))
        wanted[slot("annuities", *owner, rate)] = (
            annuities,
            {"annuities": partial(annuity_table, interest=rate)},
        )
    if scenario == BASE:
        files |= {"improvement": improvement_table, "e0_gains": e0_gain_table}
        ages = sibling(scenario_set, "pension_ages", today=str(forecast.pension_age))
        wanted[slot("pension_ages", *owner)] = (
            ages,
            {"pension_ages": partial(_pension_ages, age=forecast.pension_age)},
        )
    return wanted


def _slots(ledger: Ledger, forecast: Forecast) -> dict[str, Artefact]:
    fit = forecast.base.fit.artefact(ledger)
    slots = {slot("fit", *forecast.owner): fit, slot("attempt", *forecast.owner): fit}
    for spec in forecast.sets:
        scenario_set = spec.artefact(ledger)
        slots[slot("set", *forecast.owner, spec.scenario)] = scenario_set
        slots |= {name: artefact for name, (artefact, _) in _tables(scenario_set, forecast).items()}
    base = slots[slot("set", *forecast.owner, BASE)]
    paths = sibling(base, "paths")
    if forecast.store_paths or paths.exists():
        slots[slot("paths", *forecast.owner)] = paths
    if forecast.headline:
        slots[slot("headline", forecast.base.fit.population)] = base
    return slots


def is_published(ledger: Ledger, forecast: Forecast) -> bool:
    slots = _slots(ledger, forecast)
    if slot("set", *forecast.owner, BASE) in ledger.record.problems:
        return False
    held = {
        artefact for kind in _FORECAST_KINDS for artefact in ledger.under(kind, *forecast.owner)
    }
    return held == set(slots.values()) and all(ledger.get(name) == a for name, a in slots.items())


def publish_forecast(ledger: Ledger, forecast: Forecast) -> dict[str, Artefact]:
    """Make the tables of every scenario, then publish fit, sets, paths and tables at once."""
    ensure_fit(ledger, forecast.base.fit)
    for spec in forecast.sets:
        scenario_set = ensure_set(ledger, spec)
        if spec.scenario == BASE and forecast.store_paths:
            ensure_paths(scenario_set)
        for artefact, files in _tables(scenario_set, forecast).values():
            if not artefact.exists():
                with artefact.create() as draft:
                    for name, table in files.items():
                        draft.write(name, table(load_scenarios(scenario_set)))
    slots = _slots(ledger, forecast)
    base = slot("set", *forecast.owner, BASE)
    kinds = _FORECAST_KINDS + (() if ledger.get(base) == slots[base] else _DERIVED_KINDS)
    publish(ledger.home, slots, replacing=tuple(slot(kind, *forecast.owner) for kind in kinds))
    return slots
