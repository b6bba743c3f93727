"""The tables that are made from a scenario set, and the publication of a whole forecast."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import polars as pl

from ...models.pensions.pension_age import pension_age_table
from ...models.pensions.tables import e0_gain_table, improvement_table, pension_tables
from ...models.published.survivorship import survivorship_ratios
from ...warehouse.products.parts import nation_spec
from ...warehouse.products.sets import sibling
from ...warehouse.products.specs import BASE, PartFitSpec, SetSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, slot
from ...warehouse.store.proposals import FORECAST_KINDS, needs_approval, publish_or_propose
from .fits import ensure_fit
from .parts import ensure_division
from .sets import ensure_paths, ensure_set, load_scenarios

Table = Callable[[], pl.DataFrame]


@dataclass(frozen=True)
class ForecastPlan:
    """All that is asked of one population and model. The first set is the base scenario."""

    sets: tuple[SetSpec, ...]
    interest: tuple[float, ...]
    pension_age: int
    store_paths: bool
    headline: bool
    explain: bool
    sign_off: bool = False

    @property
    def base(self) -> SetSpec:
        return self.sets[0]

    @property
    def owner(self) -> tuple[str, str]:
        return self.base.fit.population, self.base.fit.model


def _pension_ages(scenario_set: Artefact, age: int) -> pl.DataFrame:
    table = pension_age_table(load_scenarios(scenario_set), age)
    return table.with_columns(reference_age=pl.lit(age))


def _tables(
    scenario_set: Artefact, forecast: ForecastPlan
) -> dict[str, tuple[Artefact, dict[str, Table]]]:
    """For each slot, its artefact and how to compute the files in it."""
    scenario = scenario_set.keys["scenario"]
    owner = (*forecast.owner, scenario)
    tables = cache(lambda: pension_tables(load_scenarios(scenario_set), forecast.interest))
    files: dict[str, Table] = {"qx": lambda: tables().qx, "ex": lambda: tables().ex}
    files["survivorship"] = lambda: survivorship_ratios(tables().qx, tables().ex)
    wanted = {slot("tables", *owner): (sibling(scenario_set, "tables"), files)}
    for rate in forecast.interest:
        annuities = sibling(scenario_set, "annuities", rate_id=content_id(rate))
        wanted[slot("annuities", *owner, rate)] = (
            annuities,
            {"annuities": lambda rate=rate: tables().annuities[rate]},
        )
    if scenario == BASE:
        files["improvement"] = lambda: improvement_table(load_scenarios(scenario_set))
        files["e0_gains"] = lambda: e0_gain_table(load_scenarios(scenario_set))
        ages = sibling(scenario_set, "pension_ages", today=str(forecast.pension_age))
        wanted[slot("pension_ages", *owner)] = (
            ages,
            {"pension_ages": lambda: _pension_ages(scenario_set, forecast.pension_age)},
        )
    return wanted


def _slots(ledger: Ledger, forecast: ForecastPlan) -> dict[str, Artefact]:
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
    if isinstance(part := forecast.base.fit, PartFitSpec):
        slots[slot("division", part.division.name)] = part.division.artefact(ledger)
    if forecast.headline:
        slots[slot("headline", forecast.base.fit.population)] = base
    return slots


def is_published(ledger: Ledger, forecast: ForecastPlan) -> bool:
    slots = _slots(ledger, forecast)
    if slot("set", *forecast.owner, BASE) in ledger.record.problems:
        return False
    held = {artefact for kind in FORECAST_KINDS for artefact in ledger.under(kind, *forecast.owner)}
    return held <= set(slots.values()) and all(ledger.get(name) == a for name, a in slots.items())


def waits_for_approval(ledger: Ledger, forecast: ForecastPlan) -> bool:
    return forecast.sign_off and needs_approval(ledger, _slots(ledger, forecast))


def _write_table(artefact: Artefact, files: dict[str, Table]) -> None:
    with artefact.create() as draft:
        for name, table in files.items():
            draft.write(name, table())


def make_tables(scenario_set: Artefact, forecast: ForecastPlan) -> None:
    """A second thread writes the paths and pension ages, while this one sorts the main tables."""
    missing = [table for table in _tables(scenario_set, forecast).values() if not table[0].exists()]
    if missing:
        load_scenarios(scenario_set)  # once, for both threads
    with ThreadPoolExecutor(1) as second:
        aside = []
        if scenario_set.keys["scenario"] == BASE and forecast.store_paths:
            aside.append(second.submit(ensure_paths, scenario_set))
        aside += [second.submit(_write_table, *t) for t in missing if t[0].kind == "pension_ages"]
        for artefact, files in missing:
            if artefact.kind != "pension_ages":
                _write_table(artefact, files)
        for job in aside:
            job.result()


def publish_forecast(ledger: Ledger, forecast: ForecastPlan) -> dict[str, Artefact]:
    """Make the tables of every scenario, then publish fit, sets, paths and tables at once."""
    ensure_fit(ledger, forecast.base.fit)
    for spec in forecast.sets:
        make_tables(ensure_set(ledger, spec), forecast)
    rests_on = {}
    for spec in forecast.sets:
        if isinstance(spec.fit, PartFitSpec) and (nation := nation_spec(spec)):
            needed = (nation.artefact(ledger), ensure_division(ledger, spec.fit.division))
            rests_on[spec.artefact(ledger).path] = [artefact.path for artefact in needed]
    slots = _slots(ledger, forecast)
    replacing = tuple(slot(kind, *forecast.owner) for kind in FORECAST_KINDS)
    publish_or_propose(ledger.home, forecast.owner, slots, replacing, forecast.sign_off, rests_on)
    return slots
