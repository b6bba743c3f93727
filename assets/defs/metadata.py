"""Metadata for the Dagster UI."""

import base64
import re
from typing import Any

import dagster as dg
import polars as pl

from ...warehouse.catalogue.views import VIEWS
from ...warehouse.store.artefact import Artefact

# `farr ui` serves the store's HTML pages under this path.
PAGES_ROUTE = "/farr"
CHARTS_ROUTE = "/farr-charts"
# In a check's metadata: what the command line prints as a note.
WARNING = "warning"
_MOST_ROWS = 25


def view_metadata(name: str) -> dict[str, Any]:
    """The column schema of the SQL view that shows an asset."""
    columns = [dg.TableColumn(c.name, c.type, c.description) for c in VIEWS[name].columns]
    return {"dagster/table_name": name, "dagster/column_schema": dg.TableSchema(columns)}


def picture(png: bytes) -> dg.MetadataValue:
    return dg.MetadataValue.md(f"![chart](data:image/png;base64,{base64.b64encode(png).decode()})")


def chart(artefact: Artefact, name: str) -> dg.MetadataValue:
    """A link to one of `charts.py`, which costs a run nothing."""
    return dg.MetadataValue.md(f"![{name}]({CHARTS_ROUTE}/{artefact.path}/{name}.png)")


def page(artefact: Artefact, file: str) -> dg.MetadataValue:
    return dg.MetadataValue.url(f"{PAGES_ROUTE}/{artefact.path}/{file}")


def _cell(value: Any) -> str:
    shown = f"{value:.5g}" if isinstance(value, float) else "" if value is None else str(value)
    return re.sub(r"([\\`*_\[\]<>|!&~:@])", r"\\\1", " ".join(shown.split()))


def table(frame: pl.DataFrame) -> dg.MetadataValue:
    """The first rows as Markdown, with any markup in the cells escaped."""
    rows = [frame.columns, *frame.head(_MOST_ROWS).rows()]
    lines = ["| " + " | ".join(map(_cell, row)) + " |" for row in rows]
    lines.insert(1, "|---" * frame.width + "|")
    if len(frame) > _MOST_ROWS:
        lines.append(f"\n{len(frame) - _MOST_ROWS} more rows are in SQL.")
    return dg.MetadataValue.md("\n".join(lines))


def nothing(asset: str, why: str) -> dg.MaterializeResult:
    """For an asset of which the settings ask nothing. That is no failure."""
    return dg.MaterializeResult(
        asset_key=asset, data_version=dg.DataVersion("none"), metadata={"note": why}
    )


def advice(asset: str, check: str, warnings: list[str], **metadata: Any) -> dg.AssetCheckResult:
    """A warning stops nothing, and Dagster would show a check that did not pass as failed."""
    text = " ".join(warnings)
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=check,
        passed=True,
        severity=dg.AssetCheckSeverity.WARN,
        description=f"Warning: {text}" if text else None,
        metadata=metadata | ({WARNING: text} if text else {}),
    )
