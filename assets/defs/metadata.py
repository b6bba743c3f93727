"""Metadata for the Dagster UI."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from ...warehouse.catalogue.declaration import View
from ...warehouse.catalogue.views import VIEWS
from ...warehouse.store.artefact import Artefact
from ..product import Chart, Page

# `farr ui` serves the store's HTML pages under this path.
PAGES_ROUTE = "/farr"
CHARTS_ROUTE = "/farr-charts"
REPORTS_ROUTE = "/farr-reports"
SIGN_OFF_ROUTE = "/sign-off"
_MOST_ROWS = 25


def view_metadata(name: str | View) -> dict[str, Any]:
    """The column schema of the SQL view that shows an asset."""
    view = VIEWS[name] if isinstance(name, str) else name
    columns = [dg.TableColumn(c.name, c.type, c.description) for c in view.columns]
    return {"dagster/table_name": view.name, "dagster/column_schema": dg.TableSchema(columns)}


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


def _value(value: Any) -> Any:
    match value:
        case pl.DataFrame():
            return table(value)
        case Page(artefact, file):
            return page(artefact, file)
        case Chart(artefact, name):
            return chart(artefact, name)
        case Path():
            return dg.MetadataValue.path(value)
    return value


def as_metadata(shown: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _value(value) for name, value in shown.items()}
