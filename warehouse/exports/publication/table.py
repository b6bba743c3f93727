"""A table for readers: its headings, its rounding, and the marks on its rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

WITHHELD, NOT_AVAILABLE = "[c]", "[x]"
MARKS = {
    "provisional": ("[p]", "Provisional: estimated from weekly deaths, or not yet final."),
    "estimated": (
        "[e]",
        "Estimated: it rests on counts that were not given for these very ages, such as those "
        "shared out from wider groups, or on the curve that is fitted to the oldest ages.",
    ),
    "unreliable": ("[u]", "Low reliability: it rests on fewer than 20 deaths."),
}
RELIABLE_DEATHS = 20


@dataclass(frozen=True)
class Heading:
    column: str
    label: str
    decimals: int | None = None
    """None for a label, which is never withheld."""
    is_count: bool = True
    """False for a figure that stays in a row that is withheld."""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    title: str
    rows: pl.DataFrame
    """With any of the flags in `MARKS`, and `withheld`."""
    headings: Sequence[Heading]
    note: str

    def _flag(self, name: str) -> pl.Expr:
        return pl.col(name).fill_null(False) if name in self.rows.columns else pl.lit(False)

    @property
    def labels(self) -> list[str]:
        return [*(heading.label for heading in self.headings), "Marks"]

    def cells(self) -> list[list[object]]:
        """Rounded half away from zero, with a mark in place of what is withheld or missing."""
        marks = [pl.when(self._flag(name)).then(pl.lit(mark)) for name, (mark, _) in MARKS.items()]
        flags = self.rows.with_columns(
            withheld=self._flag("withheld"), marks=pl.concat_str(marks, ignore_nulls=True)
        )
        columns = []
        for heading in self.headings:
            values = self.rows[heading.column]
            if heading.decimals is None:
                columns.append(values.to_list())
                continue
            rounded = values.cast(pl.Float64).round(heading.decimals, "half_away_from_zero")
            hidden = flags["withheld"] & heading.is_count
            # Adding zero takes the sign from a negative zero.
            columns.append(
                [
                    WITHHELD if withheld else NOT_AVAILABLE if value is None else value + 0.0
                    for value, withheld in zip(rounded.fill_nan(None), hidden, strict=True)
                ]
            )
        return [list(row) for row in zip(*columns, flags["marks"], strict=True)]


def with_limits(column: str, label: str, decimals: int, is_count: bool = True) -> list[Heading]:
    return [
        Heading(column, label, decimals, is_count),
        Heading(f"{column}_lower", f"{label}: lower 95% limit", decimals, is_count),
        Heading(f"{column}_upper", f"{label}: upper 95% limit", decimals, is_count),
    ]
