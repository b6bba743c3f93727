"""Age 0, where a table gives it in days and months, or as a part of the first group."""

from collections.abc import Callable, Iterable

import polars as pl

from ....models.findings import Finding
from ..vocabulary.ages import INFANCY, OPEN, days_of_life
from .accounts import Account

_SCHEDULE = ("measure", "sex", "year")
_YEAR_OF_LIFE = 365
_SLACK = 4
"""Days between one label's end and the next one's start, as from `0-27 days` to `1 month`."""
_AGE, _LAST = pl.col("age"), pl.col("last_age")


def _finest(labels: Iterable[str]) -> tuple[list[str], bool]:
    """The labels that hold no other, and whether they make up the first year."""
    spans = {label: days_of_life(label) or (0, 0) for label in labels}
    finest = [
        label
        for label, (first, end) in spans.items()
        if not any(first <= a and b <= end and (a, b) != (first, end) for a, b in spans.values())
    ]
    firsts, ends = zip(*sorted(spans[label] for label in finest), strict=True)
    steps = zip((0, *ends), (*firsts, _YEAR_OF_LIFE), strict=True)
    is_whole = all(abs(start - end) <= _SLACK for end, start in steps)
    return finest, is_whole and len(set(firsts)) == len(firsts)


def with_whole_infancy(
    cells: pl.DataFrame, account: Account, advice: Callable[..., str]
) -> pl.DataFrame:
    """Days and months are added up to age 0, unless another row holds that age."""
    if not (cells["age"] == INFANCY).any():
        return cells
    has_zero = ((_AGE == 0) & (_LAST < OPEN) & pl.col("value").is_not_null()).any().over(_SCHEDULE)
    parts = cells.filter(_AGE == INFANCY, ~has_zero)
    account.set_aside(cells.filter(_AGE == INFANCY, has_zero), "parts of age 0, which is given")
    cells = cells.filter(_AGE != INFANCY)
    if parts.is_empty():
        return cells
    finest, is_whole = _finest(parts["label"].unique(maintain_order=True))
    if not is_whole or (parts["measure"] == "rate").any():
        row = parts.row(0, named=True)
        message = (
            f"{row['source']}{row['line']}: the ages {', '.join(map(repr, finest[:8]))} do not "
            "make up the first year of life, and no row gives age 0."
        )
        remedy = advice(row, "If they do, declare", ages=dict.fromkeys(finest[:40], "0"))
        account.add(Finding("unexplained_counts", "error", message + remedy, age=0))
    is_finest = pl.col("label").is_in(finest)
    whole = pl.when(pl.col("value").null_count() == 0).then(pl.sum("value"))
    infants = parts.filter(is_finest).with_columns(value=whole.over(_SCHEDULE))
    infants = infants.unique(_SCHEDULE, keep="first", maintain_order=True)
    infants = infants.with_columns(age=pl.lit(0, pl.Int32), last_age=pl.lit(0, pl.Int32))
    account.set_aside(parts.filter(~is_finest), "parts of age 0, which is given")
    return pl.concat([cells, infants])


def with_infants_apart(cells: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Age 0 beside 0-4, and no 1-4, gives 1-4 as the difference."""
    infants = pl.col("value").filter((_AGE == 0) & (_LAST == 0)).max().over(_SCHEDULE)
    narrowest = _LAST.filter((_AGE == 0) & (_LAST > 0)).min().over(_SCHEDULE)
    holds_them = (_AGE == 0) & (narrowest == _LAST) & (_LAST < 15) & (pl.col("value") >= infants)
    holds_them &= ~(_AGE == 1).any().over(_SCHEDULE) & (pl.col("measure") != "rate")
    cells = cells.with_columns(twice=pl.when(holds_them).then(infants))
    account.set_aside(cells.select("measure", value="twice"), "infants, who are given twice")
    return cells.with_columns(
        age=_AGE + pl.col("twice").is_not_null(),
        value=pl.col("value") - pl.col("twice").fill_null(0),
    ).drop("twice")
