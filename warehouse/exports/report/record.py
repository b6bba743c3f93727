"""The charts of the record against the offices."""

import polars as pl

from .chart import Chart, Mark, draw, y_extent
from .reading import Rows


def edition_charts(rows: Rows) -> list[Chart]:
    """Each edition's error beside Farr's, for every source and age that has several editions."""
    several = rows("record_by_edition").filter(pl.len().over("source", "age") > 1)
    charts = []
    for (source, age), own in several.group_by("source", "age", maintain_order=True):
        marks = [
            Mark("office office0", own["origin"], own["official_rmse"], label=source),
            Mark("median", own["origin"], own["farr_rmse"], label="Farr"),
        ]
        title = f"{source}: error at {age or 'birth'}, by edition"
        top = 1.05 * y_extent(marks)[1]
        charts.append(draw(title, marks, y_span=(0, top), x_title="Last year of data"))
    return charts
