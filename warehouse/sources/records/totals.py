"""Tell totals from records by their arithmetic, and check the records against them."""

from dataclasses import dataclass

import numpy as np

from ....models.axes import Array
from .cells import Mask, Rows
from .findings import Findings

_ROUNDING, _RELATIVE = 0.011, 2e-4


@dataclass(frozen=True, eq=False)
class Figures:
    """For each row of a sheet."""

    amount: Array
    """In the main column of money, as written. NaN if there is none."""
    age: Array
    sex: Rows
    """0 if there is none."""


def _near(values: Array, targets: Array, amounts: Array) -> Mask:
    """Whether each target is among the sorted values, to the rounding of its amount."""
    slack = _ROUNDING + _RELATIVE * np.abs(amounts)
    return np.searchsorted(values, targets + slack) > np.searchsorted(values, targets - slack)


def _is_sum(figures: Figures, rows: Rows, counted: Mask, fewest: int) -> Mask:
    """Whether each row's amount is that of a stretch of records that starts and ends at a break."""
    amounts = figures.amount[rows]
    breaks = np.concatenate([[0], np.flatnonzero(~counted), [len(counted) - 1]])
    found = np.zeros(len(rows), bool)
    for chosen in (counted, counted & (figures.sex == 1), counted & (figures.sex == 2)):
        running = np.cumsum(np.where(chosen, np.abs(np.nan_to_num(figures.amount)), 0))
        marks = np.sort(np.append(running[breaks], 0))
        found |= _near(marks, running[rows] - amounts, amounts)
        found |= _near(marks, running[rows] + amounts, amounts)
        if fewest == 1:
            found |= _near(np.sort(np.diff(np.unique(marks))), amounts, amounts)
    if fewest > 1:
        for neighbour in (rows - 1, np.minimum(rows + 1, len(counted) - 1)):
            found &= ~(counted[neighbour] & (figures.amount[neighbour] == amounts))
    return found & (amounts > 0)


def _disguised(figures: Figures, counted: Mask) -> Mask:
    """Rows with the sum of the amounts, and the mean of the ages, of those since the last break."""
    rows = np.arange(len(counted))
    last_break = np.maximum.accumulate(np.where(counted, -1, rows))

    def since_break(values: Array) -> Array:
        running = np.concatenate([[0], np.cumsum(np.where(counted, np.nan_to_num(values), 0))])
        return running[rows] - running[last_break + 1]

    count = np.maximum(rows - last_break - 1, 1)
    mean = since_break(figures.age) / count
    varied = since_break(figures.age**2) / count - mean**2 > 1e-3
    is_sum = np.abs(since_break(figures.amount) - figures.amount) <= _ROUNDING
    return counted & varied & is_sum & (figures.amount > 0) & (np.abs(mean - figures.age) <= 0.51)


def find_totals(
    findings: Findings, figures: Figures, body: Mask, marks: dict[str, Mask], averages: Mask
) -> Mask:
    """Which rows of the `body` are totals. `marks` has the masks of `Sorted`, over the sheet."""
    labelled, complete = marks["labelled"] & body, marks["complete"]
    numbered, anonymous = marks["numbered"], marks["anonymous"]
    certain = labelled & ~complete & ~(numbered & ~marks["bare"])
    worded = labelled & complete & ~numbered
    unlabelled = body & ~labelled & ~numbered & (~complete | anonymous)
    totals = certain.copy()
    # A row that only looks like a total is a record, so the others are tried again with it counted.
    for attempt in (worded | unlabelled, worded | (unlabelled & ~complete)):
        counted = body & ~totals & ~attempt
        for suspects, fewest in ((worded | (unlabelled & marks["bare"]), 1), (unlabelled, 2)):
            rows = np.flatnonzero(suspects & attempt & ~totals)
            totals[rows[_is_sum(figures, rows, counted, fewest)]] = True
    counted = body & ~totals
    totals |= worded & averages
    findings.refuse(
        np.flatnonzero(worded & ~totals & marks["headed"]),
        "is labelled as a total, but is not the sum of the rows beside it",
        "Remove the row if it is a total, or change its label if it is not.",
    )
    findings.refuse(
        np.flatnonzero(_disguised(figures, counted) & ~numbered & ~totals),
        "looks like a subtotal, as it has the summed amount and the mean age of the rows above",
        "Label it Total or remove it if it is one. If it is not, move it or give each row an id.",
    )
    sums = np.flatnonzero(certain & ~averages & ~np.isnan(figures.amount))
    findings.question(
        sums[~_is_sum(figures, sums, body & ~totals, 1) & (figures.amount[sums] > 0)],
        "the file's own total is not the sum of its rows; check that none is lost or misread",
    )
    return totals
