"""The records of a file, with the account of how each column and row was read."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....models.bases.rating import label_keys
from .cells import Cells, Mask, Rows
from .findings import Findings
from .layout import Column, RecordLayout
from .mapping import how_to_map

_MOST_LABELS = 1000
Condition = pl.Expr | pl.Series
COLUMN_SCHEMA = {"column": pl.String, "read_as": pl.String, "unit": pl.String, "rows": pl.Int64}


@dataclass(eq=False)
class Records:
    table: pl.DataFrame
    """A column for each field, and for each title that was to be kept."""
    rows: Rows
    """Each record's row in `cells`."""
    headings: pl.Series
    """The heading that each record stands under, or null."""
    notes: list[str]
    """The file's titles, headings and footnotes."""
    layouts: list[RecordLayout]
    findings: Findings
    readings: list[tuple[str, str, str, int]]
    """Rows of the table `columns` of `controls`."""
    aside: Counter[str]
    """The number of rows that are not records, by what they are."""

    @property
    def cells(self) -> Cells:
        return self.findings.cells

    @property
    def lines(self) -> Rows:
        """Each record's line or row in the file."""
        return self.cells.lines[self.rows]

    @property
    def digests(self) -> pl.Series:
        """A hash of all the cells of each record's row, by which to tell a copied row."""
        return self.cells.frame[self.rows].hash_rows()

    @property
    def notices(self) -> list[str]:
        """What was assumed, left out or found unlikely. They quote no cell of a record."""
        return self.findings.notices

    def columns(self, name: str) -> list[Column]:
        return [c for layout in self.layouts for c in layout.columns if c.field.name == name]

    def has(self, name: str) -> bool:
        return bool(self.columns(name))

    def mask(self, condition: Condition) -> Mask:
        chosen = self.table.with_columns(condition.alias("_"))["_"]
        return chosen.fill_null(False).to_numpy()

    def refuse(self, condition: Condition, name: str, reason: str) -> None:
        """Keeps a problem for `raise_problems`. The reason follows the column's title and cell."""
        rows = self.rows[self.mask(condition)]
        for layout in self.layouts if len(rows) else ():
            here, column = rows[np.isin(rows, layout.rows)], layout.column(name)
            if column is None:
                self.findings.refuse(here, f"{name} {reason}")
                continue
            title, texts = column.title.text, self.cells.column(column.index, here)
            problems = [f"{self.findings.cell(title, text)} {reason}" for text in texts[:10]]
            remedy = how_to_map(column.field, title) if (texts != "").any() else ""
            self.findings.refuse(here, problems.__getitem__, remedy)

    def note(self, condition: Condition, what: str) -> None:
        self.findings.note(self.rows[self.mask(condition)], what)

    def question(self, condition: Condition, what: str) -> None:
        """A notice of values that are possible but unlikely."""
        self.findings.question(self.rows[self.mask(condition)], what)

    def set_aside(self, condition: Condition, why: str) -> None:
        """Takes records out of the table, and counts them in the control totals."""
        if (chosen := self.mask(condition)).any():
            self.findings.note(self.rows[chosen], f"set aside, as {why}")
            self.aside[why] += int(chosen.sum())
            self.table, self.headings = self.table.filter(~chosen), self.headings.filter(~chosen)
            self.rows = self.rows[~chosen]

    def mark_unused(self, name: str) -> None:
        """For the control totals: the field's column turned out to say nothing that is used."""
        self.readings[:] = [
            (title, "not used", "", 0) if field == name else (title, field, unit, rows)
            for title, field, unit, rows in self.readings
        ]

    def merge_spellings(self, name: str) -> None:
        """Labels that differ only in case, spacing or a closing stop become the commonest."""
        texts = self.table[name]
        if texts.dtype != pl.String or texts.n_unique() > _MOST_LABELS:
            return
        counts = texts.drop_nulls().alias("text").value_counts(name="rows")
        counts = counts.with_columns(key=label_keys(counts["text"])).sort(
            -pl.col("rows").cast(int), "text"
        )
        usual = counts.select(pl.col("text").first().over("key")).to_series()
        if (odd := usual != counts["text"]).any():
            merged, title = texts.replace(counts["text"], usual), self.columns(name)[0].title.text
            rare, common = counts["text"].filter(odd)[0], usual.filter(odd)[0]
            example = f", as {rare[:40]!r} and {common[:40]!r}" if self.findings.quote else ""
            self.question(
                merged != texts,
                f"{title[:40]!r} spells one group in several ways{example}. They were taken as "
                "one; if they differ, rename them",
            )
            self.table = self.table.with_columns(merged)

    def raise_problems(self) -> None:
        self.findings.raise_problems()

    def controls(self) -> dict[str, pl.DataFrame]:
        """How each column was read, and what became of each row that is not blank."""
        counts = {"used": len(self.rows), **self.aside}
        rows = [(use, count) for use, count in counts.items() if count or use == "used"]
        return {
            "columns": pl.DataFrame(self.readings, COLUMN_SCHEMA, orient="row"),
            "rows": pl.DataFrame(rows, {"use": pl.String, "rows": pl.Int64}, orient="row"),
        }
