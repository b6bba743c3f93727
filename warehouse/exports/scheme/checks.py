"""The reconciliations of the auditor's workbook: formulas, each with the value that it gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

HEADER_ROW = 3


class Figure(NamedTuple):
    formula: str
    value: float


@dataclass(frozen=True, eq=False)
class Placed:
    """A table on its sheet."""

    sheet: str
    frame: pl.DataFrame

    def cell(self, column: str, row: int = 0) -> Figure:
        row %= len(self.frame)
        at = xl_rowcol_to_cell(HEADER_ROW + 1 + row, self.frame.columns.index(column), True, True)
        return Figure(f"'{self.sheet}'!{at}", self.frame[column][row])

    def total(self, column: str, first: int = 0, count: int | None = None) -> Figure:
        values, at = self.frame[column].slice(first, count), self.frame.columns.index(column)
        cells = xl_range_abs(HEADER_ROW + 1 + first, at, HEADER_ROW + first + len(values), at)
        return Figure(f"SUM('{self.sheet}'!{cells})", float(values.sum()))


def reconciliations(placed: Mapping[str, Placed]) -> Iterator[tuple[str, Figure, Figure]]:
    """What is checked, and the two figures that should agree."""
    liability = placed["liability"]
    best = liability.cell("mean")
    if table := placed.get("discounting"):
        yield "Discounted payments add up to the liability", table.total("present_value"), best
        flows = placed["cash_flows"].total("mean")
        yield "The payments discounted are the cash flows", table.total("payment"), flows
    if table := placed.get("control_members"):
        for own, name in (("members", "members"), ("pension", "pensions")):
            yield f"The {name} read are those valued", table.cell(own, -1), liability.cell(name)
    if table := placed.get("groups"):
        names = table.frame["column"].to_list()
        for name in dict.fromkeys(names):
            part = table.total("liability", names.index(name), names.count(name))
            yield f"The groups by {name} add up to the liability", part, best
    if table := placed.get("category_cash_flows"):
        flows = placed["cash_flows"].total("mean")
        yield "The categories' payments add up to the cash flows", table.total("total"), flows
    if table := placed.get("members"):
        yield "The members' values add up to the liability", table.total("liability"), best
    if table := placed.get("movement"):
        steps = table.total("amount", 0, len(table.frame) - 1)
        yield "The last liability and the changes add up to this one", steps, best
    if total := placed.get("experience_total"):
        for name in ("sex", "age", "year"):
            if table := placed.get(f"experience_by_{name}"):
                what = f"The study's deaths by {name} add up to its total"
                yield what, table.total("deaths"), total.cell("deaths")
