"""From scenario sets to pension tables, and their comparison with official projections."""

from collections.abc import Iterator

import dagster as dg
import polars as pl

from ...warehouse.products.specs import BASE
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import slot
from ...warehouse.store.proposals import PROPOSED, as_if_approved
from ..forecasting.pension_tables import publish_forecast
from ..forecasting.versions import recipe_version, set_version
from ..products.changes import publish_change
from ..products.comparisons import publish_comparison
from .by_model import Result, by_model, spec
from .context import Farr
from .forecasts import scenario_sets
from .ingestion import official_projections
from .metadata import nothing, table, view_metadata

# asset: description, and the kind and file of the artefact that holds it
_TABLES = {
    "forecast_qx": ("Death probabilities, with intervals", "tables", "qx"),
    "forecast_ex": ("Period and cohort life expectancy, with intervals", "tables", "ex"),
    "annuities": ("Annuity values on both bases, with intervals", "annuities", "annuities"),
}
_WAITS = "Made as a candidate, which the job approve_forecasts publishes."
_AT_65_EVERY_25_YEARS = (pl.col("age") == 65) & ((pl.col("year") - pl.col("year").min()) % 25 == 0)


def _pension_spec(name: str, description: str, deps: list, code_version: str) -> dg.AssetSpec:
    return spec(
        name,
        description,
        deps,
        group_name="pensions",
        kinds={"duckdb"},
        code_version=code_version,
        metadata=view_metadata(name),
    )


@by_model(
    *(
        _pension_spec(
            name,
            description,
            [scenario_sets, *(["valuation_settings"] if kind == "annuities" else [])],
            set_version(),
        )
        for name, (description, kind, _) in _TABLES.items()
    )
)
def pension_tables(farr: Farr, population: str, model: str) -> Iterator[Result]:
    """The tables are published together with the set that they summarise."""
    with farr.plain_failures(slot("set", population, model, BASE)):
        ledger = farr.ledger()
        slots = publish_forecast(ledger, farr.read_plan().forecast(ledger, population, model))
    waits = {"sign-off": _WAITS} if farr.ledger().under(PROPOSED, population, model) else {}
    for name, (_, kind, file) in _TABLES.items():
        made = [artefact for artefact in slots.values() if artefact.kind == kind]
        frame = made[0].read(file)
        yield dg.MaterializeResult(
            asset_key=name,
            data_version=dg.DataVersion(content_id([artefact.path for artefact in made])),
            metadata={
                **waits,
                "dagster/partition_row_count": len(frame),
                "at 65": table(frame.filter(_AT_65_EVERY_25_YEARS)),
            },
        )


@by_model(
    _pension_spec(
        "official_comparison",
        "Where official figures fall in our distribution, and how past editions fared.",
        [*_TABLES, official_projections],
        recipe_version("comparisons"),
    )
)
def official_comparison(farr: Farr, population: str, model: str) -> Iterator[Result]:
    with farr.plain_failures():
        ledger = as_if_approved(farr.ledger())
        stored = publish_comparison(ledger, farr.read_plan().forecast(ledger, population, model))
    if stored is None:
        yield nothing("official_comparison", "No official projection covers this population.")
        return
    e0 = stored.read("comparison").filter(
        pl.col("year") % 25 == 0, measure="ex", basis="period", age=0, central=True
    )
    shown = ("source", "edition", "sex", "year", "value", "p50", "official_percentile")
    yield dg.MaterializeResult(
        asset_key="official_comparison",
        data_version=dg.DataVersion(content_id(stored.path)),
        metadata={"e0": table(e0.select(shown))},
    )


@by_model(
    _pension_spec(
        "forecast_changes",
        "Why e65 and the annuity value moved since the headline forecast before this one.",
        ["forecast_ex", "annuities"],
        recipe_version("changes"),
    )
)
def forecast_changes(farr: Farr, population: str, model: str) -> Iterator[Result]:
    with farr.plain_failures():
        ledger = as_if_approved(farr.ledger())
        stored = publish_change(ledger, farr.read_plan().forecast(ledger, population, model))
    if stored is None or not stored.has("change"):
        yield nothing(
            "forecast_changes", stored.facts["unexplained"] if stored else "Nothing to explain."
        )
        return
    yield dg.MaterializeResult(
        asset_key="forecast_changes",
        data_version=dg.DataVersion(content_id(stored.path)),
        metadata={"change": table(stored.read("change"))},
    )
