"""Life tables of the validated data, which are published with them."""

from collections.abc import Iterator

import polars as pl

from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger
from ..product import Event, Key, Made, Product
from ..settings.plan import Plan
from ..targets import every_population
from ..validation.life_tables import ensure_life_tables, life_tables_version, publish_life_tables


def _run(ledger: Ledger, _: Plan, key: Key) -> Iterator[Event]:
    tables = publish_life_tables(ledger, key["population"])
    period = tables.read("period")
    latest = period.filter(pl.col("year") == pl.col("year").max(), pl.col("age").is_in([0, 65]))
    about = {
        "dagster/partition_row_count": len(period),
        "latest": latest.select("sex", "year", "age", "ex"),
    }
    yield Made(PRODUCT.name, tables.id, about)


def _remake(ledger: Ledger, tables: Artefact) -> None:
    held = Ledger.read(ledger.home).published("data", tables.keys["population"])
    for data in reversed(held):
        if not tables.exists() and data.keys["release_id"] == tables.keys["release_id"]:
            ensure_life_tables(data)


PRODUCT = Product(
    name="life_tables",
    description="Period and cohort life tables by HMD's protocol, and smoothed improvement rates.",
    group="data",
    job="validate_population",
    title="Validating",
    per="population",
    inputs=("observations",),
    views=("life_tables",),
    targets=every_population,
    run=_run,
    remakes=dict.fromkeys(("life_tables", "office_tables"), _remake),
    slots=("life_tables", "office_tables"),
    version=life_tables_version,
)
