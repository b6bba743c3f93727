"""The SQL catalogue and the report."""

from collections.abc import Iterator
from datetime import timedelta

import dagster as dg
import polars as pl

from ...warehouse.catalogue.build import refresh_catalogue
from ...warehouse.products.reports import REPORT_FILE, latest_report, publish_report, report_version
from ...warehouse.store.digests import content_id
from ...warehouse.store.home import FARR_VERSION
from ..publishing.staleness import statuses
from .context import Farr
from .metadata import page, table

_COLUMNS = ("population", "item", "state", "reason")


@dg.asset(
    group_name="publication",
    kinds={"duckdb"},
    code_version=FARR_VERSION,
    deps=[
        "official_comparison",
        "forecast_changes",
        "forecast_sensitivities",
        "model_confidence_set",
        "reference_search",
        "scheme_valuations",
    ],
    freshness_policy=dg.FreshnessPolicy.time_window(timedelta(days=35), timedelta(days=8)),
    check_specs=[
        dg.AssetCheckSpec(
            "up_to_date", asset="catalogue", description="Nothing is stale, held back or withheld"
        )
    ],
)
def catalogue(farr: Farr) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """`farr.duckdb`: SQL views of everything published. It is swapped whole, never edited."""
    with farr.plain_failures():
        home = farr.open()
        refresh_catalogue(home)
        ledger = farr.ledger()
        behind = [
            (s.population, s.item, s.state, s.reason)
            for s in statuses(ledger)
            if s.state != "current"
        ]
    shown = {name: path for name, path in ledger.record.current.items() if name != "report"}
    yield dg.MaterializeResult(
        data_version=dg.DataVersion(content_id(shown)),
        metadata={"file": dg.MetadataValue.path(home.catalogue)},
    )
    yield dg.AssetCheckResult(
        passed=not behind,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"behind": table(pl.DataFrame(behind, _COLUMNS, orient="row"))} if behind else {},
    )


@dg.asset(group_name="publication", kinds={"html"}, code_version=report_version(), deps=[catalogue])
def report(farr: Farr) -> dg.MaterializeResult:
    """Two HTML pages for a board, with links to a report for each population."""
    with farr.plain_failures():
        home = farr.open()
        stored = publish_report(home)
    return dg.MaterializeResult(
        data_version=dg.DataVersion(stored.id),
        metadata={
            "report": page(stored, REPORT_FILE),
            "file": dg.MetadataValue.path(latest_report(home)),
        },
    )
