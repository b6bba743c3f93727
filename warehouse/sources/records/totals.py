"""Tell totals from records by their arithmetic, and check the records against them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ....models.axes import Array
from .cells import Mask, Rows
from .findings import Findings

_ROUNDING, _RELATIVE = 0.011, 2e-4
_AGE_ROUNDING = 0.51


@dataclass(frozen=True, eq=False)
class Figures:
    """For each row of a sheet. A figure that a row lacks is NaN."""

    amount: Array
    """In the main column of money, as written."""
    age: Array
    heads: Array
    sex: Array


def _summed(figures: Figures, rows: Rows, counted: Mask) -> tuple[Rows, Mask]:
    """How many records between two breaks sum to each row's amount, and if it has their mean age.

    The records are all, or those of one sex, and lie above or below the row.
    """
    size, is_mean = np.zeros(len(rows), int), np.zeros(len(rows), bool)
    if not len(rows):
        return size, is_mean
    amounts, ages = figures.amount[rows], figures.age[rows]
    breaks = np.concatenate([[0], np.flatnonzero(~counted) + 1, [len(counted)]])
    slack = _ROUNDING + _RELATIVE * np.abs(amounts)
    heads = np.nan_to_num(figures.heads, nan=1)
    choices = (counted, counted & (figures.sex == 1), counted & (figures.sex == 2))
    for chosen, weight in product(choices, (1, heads) if (heads != 1).any() else (1,)):
        money, age = np.abs(np.nan_to_num(figures.amount) * weight), np.nan_to_num(figures.age)
        terms = np.stack([money, np.ones_like(age), age, money * age, heads, heads * age]) * chosen
        running = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))
        marks, here = running[:, breaks], running[:, rows]
        for target in (here[0] - amounts, here[0] + amounts):
            nearest = np.minimum(np.searchsorted(marks[0], target - slack), len(breaks) - 1)
            fits = (np.abs(marks[0, nearest] - target) <= slack) & (amounts > 0)
            sums = np.abs(marks[:, nearest] - here)
            means = sums[[2, 3, 5]] / np.maximum(sums[[1, 0, 4]], 1e-9)
            size = np.maximum(size, fits * sums[1].round().astype(int))
            is_mean |= fits & ~(np.abs(means - ages) > _AGE_ROUNDING).all(axis=0)
    return size, is_mean


def _is_some_sum(figures: Figures, rows: Rows, counted: Mask) -> Mask:
    """As `_summed`, but a summary at the foot may also repeat the sum of any one section."""
    amounts, section = figures.amount[rows], np.cumsum(~counted)
    sums = np.sort(np.bincount(section, np.nan_to_num(figures.amount) * counted))
    slack = _ROUNDING + _RELATIVE * np.abs(amounts)
    repeated = np.searchsorted(sums, amounts + slack) > np.searchsorted(sums, amounts - slack)
    return (_summed(figures, rows, counted)[0] > 0) | (repeated & (amounts > 0))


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
    weighted = since_break(figures.age * figures.amount) / np.maximum(figures.amount, 1e-9)
    is_mean = np.fmin(np.abs(mean - figures.age), np.abs(weighted - figures.age)) < 1
    return counted & varied & is_sum & (figures.amount > 0) & is_mean


def find_totals(
    findings: Findings, figures: Figures, body: Mask, marks: dict[str, Mask], averages: Mask
) -> Mask:
    """Which rows of the `body` are totals. `marks` has the masks of `Sorted`, over the sheet."""
    labelled, complete = marks["labelled"] & body, marks["complete"]
    numbered, anonymous = marks["numbered"], marks["anonymous"]
    certain = labelled & ~complete & ~(numbered & ~marks["bare"])
    worded = labelled & complete & ~numbered
    unlabelled = body & ~labelled & ~numbered & (~complete | anonymous)
    totals, like_totals = certain | (worded & averages), np.zeros_like(body)
    # A row that only looks like a total is a record, so the rest are tried again with it counted.
    for suspects in (worded | unlabelled, (worded & marks["headed"]) | (unlabelled & ~complete)):
        counted = body & ~totals & ~suspects
        rows = np.flatnonzero(suspects & ~totals & (marks["headed"] | marks["bare"]))
        totals[rows[_is_some_sum(figures, rows, counted)]] = True
        rows = np.flatnonzero(suspects & ~totals)
        size, is_mean = _summed(figures, rows, counted)
        totals[rows[is_mean & ((size > 1) | (worded | anonymous)[rows])]] = True
        like_totals[rows[size > 1]] = True
    rows = np.flatnonzero(coded := labelled & complete & numbered)  # as under the id 9999
    size, is_mean = _summed(figures, rows, body & ~totals & ~coded)
    totals[rows[is_mean & (size > 1) & marks["headed"][rows]]] = True
    counted = body & ~totals
    findings.refuse(
        np.flatnonzero(worded & counted & marks["headed"]),
        "is labelled as a total, but is not the sum of the rows beside it",
        "Remove the row if it is a total, or change its label if it is not.",
    )
    findings.refuse(
        np.flatnonzero((like_totals | _disguised(figures, counted)) & counted & ~numbered),
        "looks like a subtotal, as its amount is the sum of the rows beside it",
        "Label it Total or remove it if it is one. If it is not, move it or give each row an id.",
    )
    findings.question(
        np.flatnonzero(counted & anonymous & (figures.amount > 0)),
        "has no id or name like those of other rows, and was used; check that it is not a total",
    )
    sums = np.flatnonzero(certain & ~averages & (figures.amount > 0))
    findings.question(
        sums[~_is_some_sum(figures, sums, counted)],
        "the file's own total is not the sum of its rows; check that none is lost or misread",
    )
    return totals
