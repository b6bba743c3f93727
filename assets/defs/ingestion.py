"""From a release to validated observations and life tables."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import dagster as dg
import polars as pl

from ...models.errors import InputError
from ...quality.rules import SUITES, Suite
from ...warehouse.products.life_tables import life_tables_version, publish_life_tables
from ...warehouse.products.observations import DATA_DOCS, why_held_back
from ...warehouse.products.official import ingest_official
from ...warehouse.products.weekly import ingest_weekly, weekly_is_stored
from ..products.own_suites import OWN_SUITES
from ..products.releases import release_is_stored, store_release
from ..products.validation import check_population
from .context import POPULATIONS, Farr, add_partitions
from .metadata import nothing, page, table, view_metadata

# Data stay as they were read and validated, so no change of code puts them out of date.
_AS_STORED = "1"
_SUITES = SUITES | {
    OWN_SUITES: Suite(OWN_SUITES, "Your own suites pass, if you have any.", True, ())
}
_NOT_RUN = {"expectations": 0, "findings": []}


@dg.asset(
    group_name="data",
    kinds={"polars"},
    code_version=_AS_STORED,
    metadata=view_metadata("releases"),
    # HMD updates most populations about once a year.
    freshness_policy=dg.FreshnessPolicy.time_window(timedelta(days=550), timedelta(days=400)),
)
def hmd_release(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """A folder or zip of deaths and exposures, stored unchanged and named by its content."""
    path = farr.path_of("hmd")
    with farr.plain_failures():
        ledger = farr.ledger()
        # Only a release that the run itself names may displace a later one.
        if path and (farr.source or farr.hmd or not release_is_stored(ledger, path)):
            stored = store_release(ledger.home, path)
        elif not (stored := ledger.get("release")):
            raise InputError("No release is named. Set `hmd` in farr.toml, or use the drop folder.")
    codes = list(stored.facts["populations"])
    add_partitions(context.instance, farr.ledger(), farr.read_plan())
    return dg.MaterializeResult(
        data_version=dg.DataVersion(stored.id),
        metadata={
            "release_id": stored.id,
            "populations": ", ".join(codes),
            "notices": stored.facts["notices"],
        },
    )


@dg.asset(
    group_name="data",
    kinds={"polars"},
    code_version=_AS_STORED,
    metadata=view_metadata("official_projections"),
)
def official_projections(farr: Farr) -> dg.MaterializeResult:
    """Projections by the UN and national offices, as one long table."""
    path = farr.path_of("official")
    with farr.plain_failures():
        stored = ingest_official(farr.open(), path) if path else farr.ledger().get("official")
    if stored is None:
        return nothing("official_projections", "None are named. Set `official` in farr.toml.")
    editions = (
        stored.read("projections").group_by("source", "edition").len().sort("source", "edition")
    )
    return dg.MaterializeResult(
        data_version=dg.DataVersion(stored.id),
        metadata={"editions": table(editions), "notices": stored.facts["notices"]},
    )


@dg.asset(
    group_name="data",
    kinds={"polars"},
    code_version=_AS_STORED,
    metadata=view_metadata("weekly_deaths"),
)
def weekly_deaths(farr: Farr) -> dg.MaterializeResult:
    """Deaths by week, from STMF or an office. They extend populations with provisional years."""
    path = farr.path_of("weekly")
    with farr.plain_failures():
        ledger = farr.ledger()
        if path and (farr.source or not weekly_is_stored(ledger, path)):
            stored = ingest_weekly(ledger.home, path)
        elif not (stored := ledger.get("weekly_files")):
            return nothing("weekly_deaths", "None are named. Set `weekly` in farr.toml.")
    return dg.MaterializeResult(
        data_version=dg.DataVersion(stored.id),
        metadata={"series": ", ".join(stored.facts["series"]), "notices": stored.facts["notices"]},
    )


def _suite_check(name: str, result: dict[str, Any], docs: dg.MetadataValue) -> dg.AssetCheckResult:
    """Only an error fails a check. Most real populations have some warning, such as of a war."""
    findings = pl.DataFrame(
        result["findings"], schema=dict.fromkeys(("severity", "rule", "message"), pl.String)
    )
    errors, warnings = (findings.filter(severity=s)["message"] for s in ("error", "warning"))
    description = f"Warnings: {len(warnings)}. {warnings[0]}" if len(warnings) else None
    return dg.AssetCheckResult(
        check_name=name,
        passed=errors.is_empty(),
        description=errors[0] if len(errors) else description,
        metadata={
            "expectations": result["expectations"],
            "warnings": len(warnings),
            "findings": table(findings),
            "data_docs": docs,
        },
    )


@dg.asset(
    group_name="data",
    kinds={"greatexpectations", "duckdb"},
    code_version=_AS_STORED,
    deps=[hmd_release, weekly_deaths],
    partitions_def=POPULATIONS,
    metadata=view_metadata("observations"),
    check_specs=[
        dg.AssetCheckSpec(
            name,
            asset="observations",
            description=suite.description,
            blocking=suite.blocking,
            partitions_def=POPULATIONS,
        )
        for name, suite in _SUITES.items()
    ],
)
def observations(
    context: dg.AssetExecutionContext, farr: Farr
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Deaths and exposures by sex, year and age. An error finding holds the population back."""
    with farr.plain_failures():
        checked = check_population(farr.ledger(), farr.read_plan(), context.partition_key)
    docs = page(checked, f"{DATA_DOCS}/index.html")
    held_back = None if checked.facts["passed"] else why_held_back(checked)
    if held_back:
        metadata = {"held back": held_back, "data_docs": docs}
        context.log_event(
            dg.AssetObservation("observations", held_back, metadata, context.partition_key)
        )
    else:
        names = ("name", "first_year", "last_year", "synthetic", "provisional")
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(checked.id),
            metadata={
                **{name: checked.facts.get(name) for name in names},
                "revised_cells": len(checked.read("revisions")) if checked.has("revisions") else 0,
                "warnings": len(checked.read("findings").filter(severity="warning")),
                "data_docs": docs,
            },
        )
    for name in _SUITES:
        yield _suite_check(name, checked.facts["suites"].get(name, _NOT_RUN), docs)
    if held_back:
        raise dg.Failure(held_back, {"data_docs": docs}, allow_retries=False)


@dg.asset(
    group_name="data",
    kinds={"numpy", "duckdb"},
    deps=[observations],
    code_version=life_tables_version(),
    partitions_def=POPULATIONS,
    metadata=view_metadata("life_tables"),
)
def life_tables(context: dg.AssetExecutionContext, farr: Farr) -> dg.MaterializeResult:
    """Period and cohort life tables by the HMD Methods Protocol, and smoothed improvement rates."""
    with farr.plain_failures():
        tables = publish_life_tables(farr.ledger(), context.partition_key)
    period = tables.read("period")
    latest = period.filter(pl.col("year") == pl.col("year").max(), pl.col("age").is_in([0, 65]))
    return dg.MaterializeResult(
        data_version=dg.DataVersion(tables.id),
        metadata={
            "dagster/partition_row_count": len(period),
            "latest": table(latest.select("sex", "year", "age", "ex")),
        },
    )
