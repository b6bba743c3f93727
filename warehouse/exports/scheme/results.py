"""What a scheme's report and workbook are made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from .words import Unit


@dataclass(frozen=True, eq=False)
class SchemeResults:
    name: str
    tables: Mapping[str, pl.DataFrame]
    """As `farr value` prints them. Only `basis`, `liability`, `duration`, `cash_flows` and `risk`
    are needed. A study's tables have the prefix `experience_`."""
    warnings: Sequence[str] = ()
    notices: Sequence[str] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 digest of each file that was read, by its name."""

    def rows(self, table: str, **equal: Any) -> list[dict[str, Any]]:
        """Empty if there is no such table."""
        if table not in self.tables:
            return []
        return (self.tables[table].filter(**equal) if equal else self.tables[table]).to_dicts()

    def row(self, table: str, **equal: Any) -> dict[str, Any]:
        return next(iter(self.rows(table, **equal)), {})

    @property
    def title(self) -> str:
        """The setting `title`. A name in the settings, or a file's, would not do as a heading."""
        return self.row("basis").get("title") or "The pension scheme"

    def unit(self, amount: float) -> Unit:
        return Unit.of(amount, self.row("basis").get("currency"))

    @property
    def liability(self) -> float:
        return self.row("liability")["mean"]
