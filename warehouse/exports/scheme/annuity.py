"""The sheet on which an auditor values any pensioner again, by formulas on two other sheets."""

from typing import Any

import numpy as np
from xlsxwriter.utility import xl_range_abs

from ....models.axes import SEXES
from .checks import HEADER_ROW, Placed
from .sheets import SHEETS
from .styles import Styles

_LABELS = 3
"""The columns of the rates that say whose they are."""
_FIRST = 21
"""The line of the first year."""
_TITLES = (
    "year from now",
    *(
        f"{what}, {age}"
        for age in ("age below", "age above")
        for what in ("q", "alive", "spouse's q", "spouse alive")
    ),
    "share paid",
    "pension",
    "present value",
)


def _block(table: Placed, first: int, last: int, *, titles: bool = False) -> str:
    rows = (HEADER_ROW,) * 2 if titles else (HEADER_ROW + 1, HEADER_ROW + len(table.frame))
    return f"'{table.sheet}'!{xl_range_abs(rows[0], first, rows[1], last)}"


def _row_of(rates: Placed, table: str, sex: str, age: str) -> str:
    """An error if the life is not in the rates."""
    tables, sexes, ages = (_block(rates, column, column) for column in range(_LABELS))
    is_own = f"({tables}={table})*({sexes}={sex})*({ages}={age})"
    return f"=SUMPRODUCT({is_own}*(ROW({ages})-{HEADER_ROW + 1}))/SUMPRODUCT({is_own})"


def _year_formulas(line: int, rates: Placed, factors: Placed) -> list[str]:
    """Columns B to L. The lines of the four lives in the rates are in B16 to E16."""
    width, step, above = len(factors.frame.columns) - 1, f"$A{line}+1", line - 1
    qx = _block(rates, _LABELS, len(rates.frame.columns) - 1)
    formulas = []
    for life, (q, alive) in zip("BCDE", ("BC", "DE", "FG", "HI"), strict=True):
        power = "^$B$9" if life in "BD" else ""
        formulas.append(f"=INDEX({qx},${life}$16,{step})")
        formulas.append("=1" if line == _FIRST else f"={alive}{above}*(1-{q}{above}){power}")
    below, over = (f"({a}{line}+$B$10*(1-{a}{line})*{s}{line})" for a, s in ("CE", "GI"))
    increase = f"MATCH($B$8,{_block(factors, 0, width, titles=True)},0)"
    start, end = (f"INDEX({_block(factors, at, at)},{step})" for at in (1, 2))
    return [
        *formulas,
        f"=(1-MOD($B$6,1))*{below}+MOD($B$6,1)*{over}",
        f"=$B$7*INDEX({_block(factors, 0, width)},{step},{increase})",
        f"=K{line}*($B$14*J{line}*{start}+(1-$B$14)*J{line + 1}*{end})",
    ]


def _stored_values(example: dict[str, Any], rates: Placed, factors: Placed) -> tuple[list, Any]:
    """What the formulas give for the example, for readers that do not calculate."""
    numbered, years = rates.frame.with_row_index("line", 1), len(rates.frame.columns) - _LABELS
    lines, columns = [], []
    for table in (example["table"], example["spouse_table"]) * 2:
        life = numbered.filter(table=table, sex=example["sex"], age=example["age"])
        lines.append(life["line"].sum())
        qx = np.nan_to_num(life[:, _LABELS + 1 :].to_numpy().astype(float).sum(axis=0))
        columns += [qx, np.append(1, np.cumprod(1 - qx)[:-1])]
    alive, early, by_year = columns[1], example["early_share"], factors.frame[:years]
    pension = example["pension"] * by_year[example["increase"]].to_numpy()
    start, end = by_year[:, 1:3].to_numpy().T
    present = pension * (early * alive * start + (1 - early) * np.append(alive[1:], 0) * end)
    return lines, np.column_stack([*columns, alive, pension, present])


def write_annuity_sheet(
    sheet: Any, styles: Styles, example: dict[str, Any], rates: Placed, factors: Placed
) -> None:
    lines, values = _stored_values(example, rates, factors)
    money, share = (styles.number(size, formula=True) for size in (100.0, 1.0))
    sheet.set_column(0, 0, 44)
    sheet.set_column(1, len(_TITLES), 21)
    sheet.write_string(0, 0, "Annuity", styles.title)
    sheet.write_string(1, 0, SHEETS["annuity"].meaning)
    inputs = {  # B4 to B14
        "Table": example["table"],
        "Sex": example["sex"],
        "Exact age at the valuation date": float(example["age"]),
        "Pension a year": example["pension"],
        "Increase": example["increase"],
        "Multiplier of mortality": 1.0,
        "Spouse's share": 0.0,
        "Spouse's table": example["spouse_table"],
        "Spouse's sex": example["sex"],
        "Whole years by which the spouse is older": 0,
        "Share of a year's pension valued at its start": example["early_share"],
    }
    increases = _block(factors, _LABELS, factors.frame.width - 1, titles=True)
    choices = {"Sex": list(SEXES), "Spouse's sex": list(SEXES), "Increase": f"={increases}"}
    for row, (name, value) in enumerate(inputs.items(), HEADER_ROW):
        sheet.write_string(row, 0, name)
        if isinstance(value, str):
            sheet.write_string(row, 1, value, styles.choice)
            if source := choices.get(name):
                sheet.data_validation(row, 1, row, 1, {"validate": "list", "source": source})
        else:
            sheet.write_number(row, 1, value, styles.number(value))
    sheet.write_string(15, 0, "Lines of the rates: member and spouse, twice")
    for column, line in enumerate(lines):
        age = "INT($B$6)" + "+(MOD($B$6,1)>0)" * (column > 1) + "+$B$13" * (column % 2)
        life = ("$B$11", "$B$12") if column % 2 else ("$B$4", "$B$5")
        sheet.write_formula(15, 1 + column, _row_of(rates, *life, age), None, line)
    sheet.write_string(16, 0, "Value", styles.heading)
    sheet.write_formula(
        16, 1, f"=SUM(L{_FIRST}:L{_FIRST + len(values) - 1})", money, values[:, -1].sum()
    )
    sheet.write_string(17, 0, "Farr's value for the details first shown")
    sheet.write_number(17, 1, example["value"], styles.number(100.0))
    sheet.write_row(_FIRST - 2, 0, _TITLES, styles.number_heading)
    for year, row in enumerate(values.tolist()):
        sheet.write_number(_FIRST - 1 + year, 0, year)
        formulas = _year_formulas(_FIRST + year, rates, factors)
        for column, (formula, value) in enumerate(zip(formulas, row, strict=True), 1):
            sheet.write_formula(
                _FIRST - 1 + year, column, formula, money if column > 9 else share, value
            )
