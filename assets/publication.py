"""The SQL catalogue and the report."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import timedelta

import dagster as dg
import polars as pl

from ..warehouse.catalogue.build import refresh_catalogue
from ..warehouse.products.reports import REPORT_FILE, latest_report, publish_report
from .context import Farr
from .metadata import page, table
from .status import statuses


@dg.asset(
    group_name="publication",
    kinds={"duckdb"},
    deps=["official_comparison", "forecast_changes", "model_confidence_set", "reference_search"],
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
        behind = [asdict(s) for s in statuses(farr.ledger()) if s.state != "current"]
    yield dg.MaterializeResult(metadata={"file": dg.MetadataValue.path(home.catalogue)})
    yield dg.AssetCheckResult(
        passed=not behind,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"behind": table(pl.DataFrame(behind))} if behind else {},
    )


@dg.asset(group_name="publication", kinds={"html"}, deps=[catalogue])
def report(farr: Farr) -> dg.MaterializeResult:
    """One self-contained HTML page of everything published, for trustees and actuaries."""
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
