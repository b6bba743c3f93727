"""A file with a row for each member. It is the one place where such rows are written."""

import csv
from pathlib import Path

import polars as pl

from .cells import safe_cell
from .drafts import drafted


def write_member_values(values: pl.DataFrame, path: Path) -> None:
    """In the order of the member file, without the columns that no member has."""
    filled = [column.name for column in values if column.count()]
    rows = values.select(sorted(filled, key=lambda name: name != "id"))
    with drafted(path) as draft:
        if path.suffix.lower() == ".parquet":
            rows.write_parquet(draft)
            return
        with draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(safe_cell, rows.columns))
            writer.writerows(map(safe_cell, row) for row in rows.iter_rows())
