"""Read what a home has published."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import polars as pl

from ..assets.forecasting.pace import stored_pace
from ..assets.forecasting.sets import load_scenarios
from ..models.errors import InputError
from ..models.forecasting.scenarios import Scenarios
from ..models.mortality import Mortality
from ..warehouse.catalogue.connection import connect
from ..warehouse.products.observations import find_data, load_mortality
from ..warehouse.products.sets import current_set, set_spec
from ..warehouse.products.specs import BASE
from ..warehouse.store.artefact import Artefact
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from .arguments import warn
from .outlook import Outlook


@dataclass(frozen=True, eq=False, repr=False)
class PublishedSet(Outlook, Scenarios):
    """Published `Scenarios`, with the tables, summary and plots that a `Forecast` has."""

    set_id: str = ""
    """As in the view `scenario_sets`."""
    observed: Mortality | None = None
    """The data of the fitting window."""
    warnings: tuple[str, ...] = ()
    """What the pipeline warned of when it made the set."""
    last_year: int | None = None
    """The year after which it was told to see no data."""
    stored: Artefact | None = None

    def _pace_table(self) -> pl.DataFrame:
        if self.stored is None:
            raise InputError("This set was made without its fit. Use farr.published.")
        return stored_pace(self.stored, self)

    def _paths(self) -> Scenarios:
        return self


def published(
    home: str | Path, population: str, model: str | None = None, scenario: str = BASE
) -> PublishedSet:
    """The paths that a home has published: by default the headline model's base scenario.

    >>> paths = farr.published("farr-demo", "SYNTH_NORTH")
    >>> int(paths.years[0])
    2024
    """
    ledger = Ledger.read(Home.open(home))
    stored = current_set(ledger, population, model, scenario)
    scenarios, facts = load_scenarios(stored), stored.facts
    code = stored.keys["population"]
    data = load_mortality(find_data(ledger, code, set_spec(stored).fit.data[code]))
    warn(f"{code} {scenarios.model}", facts["warnings"])
    return PublishedSet(
        **{field.name: getattr(scenarios, field.name) for field in fields(Scenarios)},
        set_id=stored.id,
        observed=data.window(facts["first_year"], facts["origin"]),
        warnings=tuple(facts["warnings"]),
        last_year=set_spec(stored).fit.last_year,
        stored=stored,
    )


def query(home: str | Path, sql: str, parameters: Iterable[Any] = ()) -> pl.DataFrame:
    """Run SQL on a home's views. Each `?` takes the next of `parameters`.

    >>> sql = "SELECT DISTINCT population FROM forecast_ex WHERE population = ?"
    >>> farr.query("farr-demo", sql, ["SYNTH_NORTH"]).item()
    'SYNTH_NORTH'
    """
    with connect(Home.open(home)) as connection:
        return connection.sql(sql, params=list(parameters) or None).pl()
