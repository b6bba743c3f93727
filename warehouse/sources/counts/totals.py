"""Rows that hold other rows. Such a row is set aside as a total only if its numbers add up."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from ....models.axes import OPEN_AGE, SEXES, Array
from ....models.count_table import OPTIONAL_AGES
from ....models.findings import Finding
from ..vocabulary.ages import NO_AGE, NOT_STATED, OPEN
from .accounts import ITEMS, Account
from .schedules import YOUNGEST_AGES, finest_groups

_ROUNDED_TO = (1000, 500, 100, 50, 10, 5, 3, 1, 0.1)
_LARGEST_SLIP = 0.001
"""A total that is out by no more than this share gets a warning, and is no error."""
_AGE, _VALUE = pl.col("age"), pl.col("value")
_SUMS = pl.Schema({"id": pl.UInt32, "least": pl.Float64, "most": pl.Float64, "terms": pl.Int64})
"""For a row that holds others: the bounds that they put on it, and how many they are."""


def _rounding_unit(values: Array) -> float:
    values = values[values > 0]
    units = (u for u in _ROUNDED_TO if np.allclose(values / u, np.round(values / u), 0, 1e-6))
    return next(units, 0.01) if len(values) > 10 else 1


def _bounds(groups: Array, values: Array, used: Array, group: int) -> tuple[Array, Array, int]:
    """By schedule, what the used groups say that another group holds at least and at most."""
    first, last = groups[group]
    starts, ends = groups[used].T
    inside, touching = (starts >= first) & (ends <= last), (starts <= last) & (ends >= first)
    least, most = (values[:, used[part]].sum(1) for part in (inside, touching))
    if not inside.any() and touching.sum() > 1:
        return least, least, 0  # it cuts across the groups, and so is no total of them
    # Ages without a row had no deaths, unless the table starts late or ends early.
    is_beyond = starts.min() > max(first, YOUNGEST_AGES) or ends.max() < min(last, OPTIONAL_AGES)
    return least, most + (np.inf if is_beyond else 0), int(inside.sum())


def _sums_over_ages(cells: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Of one measure, the rows that are not among each schedule's finest groups."""
    is_total = _AGE == NO_AGE
    cells = cells.filter(_AGE != NOT_STATED).with_columns(
        schedule=pl.struct("sex", "year").rank("dense") - 1,
        group=pl.struct(is_total, "last_age", pl.when(is_total).then("label")).rank("dense"),
    )
    cells = cells.with_columns(group=pl.struct("age", "group").rank("dense") - 1)
    if cells.is_empty():
        return
    groups = cells.unique("group").sort("group").select("age", "last_age").to_numpy().astype(int)
    are_totals = groups[:, 0] == NO_AGE
    groups[are_totals] = 0, OPEN
    place = cells["schedule"].to_numpy(), cells["group"].to_numpy()
    values = np.full((place[0].max() + 1, len(groups)), np.nan)
    ids, has_row = np.zeros(values.shape, dtype=np.uint32), np.zeros(values.shape, dtype=bool)
    values[place], ids[place], has_row[place] = cells["value"], cells["id"], True
    states, kinds = np.unique(
        has_row.astype(int) + np.isfinite(values), axis=0, return_inverse=True
    )
    for kind, state in enumerate(states):
        rows, given = kinds == kind, np.flatnonzero(state == 2)
        if not len(ages := given[~are_totals[given]]):
            continue
        own = values[rows]
        used = ages[finest_groups(groups[ages])]
        # An open group is kept where the single ages in it stop short.
        if groups[used, 1].max() < min(OPEN_AGE, groups[ages, 1].max()):
            used = ages[finest_groups(groups[ages], OPEN_AGE)]
        blanks = groups[(state == 1) & ~are_totals]
        holes = [
            a for a, _ in blanks if not ((groups[used, 0] <= a) & (a <= groups[used, 1])).any()
        ]
        for group in np.setdiff1d(given, used):
            least, most, terms = _bounds(groups, own, used, group)
            if any(groups[group, 0] <= age <= groups[group, 1] for age in holes):
                most = most + np.inf
            sums = {"id": ids[rows, group], "least": least, "most": most, "terms": terms}
            yield pl.DataFrame(sums).cast(_SUMS)


class Totals:
    """`treatment(row)` is what was declared for a row's totals: `check`, `share` or `ignore`."""

    def __init__(
        self,
        account: Account,
        treatment: Callable[[dict[str, Any]], str],
        advice: Callable[..., str],
    ) -> None:
        self._account, self._treatment, self._advice = account, treatment, advice

    def without_totals(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Cells that count everyone once. Rates are left as they are, less their totals."""
        is_rate = pl.col("measure") == "rate"
        parts = [cells.filter(is_rate, pl.col("sex").is_in(SEXES))]
        for counts in cells.filter(~is_rate).partition_by("measure"):
            unit = _rounding_unit(counts["value"].to_numpy())
            both = counts.filter(sex="total")
            finest = self._over_ages(counts.filter(pl.col("sex") != "total"), unit)
            parts.append(self._over_sexes(finest, both, unit))
        return pl.concat(parts)

    def _over_ages(self, cells: pl.DataFrame, unit: float) -> pl.DataFrame:
        cells = cells.with_row_index("id")
        sums = pl.concat([pl.DataFrame(schema=_SUMS), *_sums_over_ages(cells)])
        unknown = _VALUE.filter(_AGE == NOT_STATED).sum().over("sex", "year") * (_AGE == NO_AGE)
        totals = cells.with_columns(unknown=unknown).join(sums, on="id", maintain_order="left")
        totals = totals.with_columns(most=pl.col("most") + pl.col("unknown"))
        finest = cells.join(sums, on="id", how="anti", maintain_order="left").drop("id")
        self._account.set_aside(totals, "totals of ages")
        self._account.set_aside(finest.filter(age=NO_AGE), "totals with no ages below them")
        over = self._excess(totals, unit, "the ages in it").filter(age=NO_AGE)
        over = over.unique(["sex", "year"], keep="first", maintain_order=True)
        unstated = pl.lit(NOT_STATED, pl.Int32)
        over = over.with_columns(age=unstated, last_age=unstated)
        return self._with_excess(finest.filter(_AGE != NO_AGE), over, "totals of ages")

    def _over_sexes(self, finest: pl.DataFrame, both: pl.DataFrame, unit: float) -> pl.DataFrame:
        self._account.set_aside(both, "totals of the sexes")
        known, cell = finest.drop_nulls("value"), ["year", "age", "last_age"]
        has_both = pl.col("sex").filter(pl.col("sex").is_in(SEXES)).n_unique() == len(SEXES)
        sums = known.group_by(cell).agg(least=_VALUE.sum(), has_both=has_both).filter("has_both")
        cells = both.drop_nulls("value").join(sums, on=cell, maintain_order="left")
        cells = cells.with_columns(most="least", terms=2)
        # A year is judged as a whole. Single cells are left to the rule `sexes_do_not_sum`.
        by_year = cells.with_columns(pl.sum("value", "least", "most", "terms").over("year"))
        by_year = by_year.unique("year", keep="first", maintain_order=True)
        years = self._excess(by_year.with_columns(label=pl.lit("")), unit, "the sexes")["year"]
        over = cells.filter(pl.col("year").is_in(years.to_list()), pl.col("most") < _VALUE)
        over = over.with_columns(sex=pl.lit("unknown"), value=_VALUE - pl.col("most"))
        finest = self._with_excess(finest, over, "totals of the sexes")

        is_whole = has_both & (_AGE.filter(_AGE >= 0).min() <= YOUNGEST_AGES)
        is_whole &= (pl.max("last_age") >= OPTIONAL_AGES) & (_VALUE.null_count() == 0)
        sums = finest.group_by("year").agg(
            least=_VALUE.filter((_AGE >= 0) & pl.col("sex").is_in(SEXES)).sum(),
            most=pl.when(is_whole).then(_VALUE.sum()).otherwise(np.inf),
            terms=pl.len(),
        )
        grand = both.filter(age=NO_AGE).join(sums, on="year", maintain_order="left")
        over = self._excess(grand, unit, "the ages and sexes").unique("year", maintain_order=True)
        unstated = pl.lit(NOT_STATED, pl.Int32)
        over = over.with_columns(sex=pl.lit("unknown"), age=unstated, last_age=unstated)
        return self._with_excess(finest, over, "totals of the sexes")

    def _with_excess(
        self, cells: pl.DataFrame, excess: pl.DataFrame, taken_from: str
    ) -> pl.DataFrame:
        self._account.set_aside(excess.with_columns(-_VALUE), taken_from)
        return pl.concat([cells, excess.select(cells.columns)])

    def _excess(self, totals: pl.DataFrame, unit: float, parts: str) -> pl.DataFrame:
        """What totals hold beyond their parts, where that is to be shared. Other gaps are found."""
        gap = _VALUE - _VALUE.clip("least", "most")
        rounding = 2 * unit * (pl.col("terms") + 1).sqrt()
        if unit == 1:  # these may be exact, and then a small table must not hide much
            rounding = pl.min_horizontal(rounding, 2 + 0.005 * _VALUE)
        out = totals.with_columns(gap=gap).filter(pl.col("gap").abs() > rounding + 1e-9 * _VALUE)
        out = out.sort(pl.col("gap").abs() / (_VALUE + 1), descending=True, maintain_order=True)
        shared, faults = [], []
        for row in out.iter_rows(named=True):
            treatment = self._treatment(row)
            can_share = row["gap"] > 0 and (row["age"] == NO_AGE or row["sex"] == "total")
            shared.append(treatment == "share" and can_share)
            if treatment == "check" or (treatment == "share" and row["gap"] < 0):
                faults.append(row)
        if faults:
            self._account.add(self._finding(faults, parts))
        return out.filter(pl.Series(shared, dtype=pl.Boolean)).with_columns(value="gap")

    def _finding(self, faults: list[dict[str, Any]], parts: str) -> Finding:
        row = faults[0]
        sex = row["sex"] if row["sex"] in SEXES else None
        what = f"{ITEMS.get(row['measure'], row['measure'])}, {sex or 'both sexes'}, {row['year']}"
        label = repr(row["label"][:40]) if row["label"] else "the total"
        more = f" {len(faults) - 1:,} more totals differ." if len(faults) > 1 else ""
        message = (
            f"{row['source']}{row['line']}: {label} "
            f"holds {row['value']:,.0f} ({what}), but {parts} add up to "
            f"{row['value'] - row['gap']:,.0f}.{more}"
        )
        if abs(row["gap"]) <= _LARGEST_SLIP * row["value"]:
            return Finding("totals_differ", "warning", message, sex, row["year"], cells=len(faults))
        if row["gap"] > 0 and (row["age"] == NO_AGE or row["sex"] == "total"):
            lead = "Rows may be lacking. If the rest is of unknown age or sex, declare"
            remedy = self._advice(row, lead, totals="share")
        else:
            lead = "Check what its label means. To pass over totals, declare"
            remedy = self._advice(row, lead, totals="ignore")
        return Finding(
            "unexplained_counts", "error", message + remedy, sex, row["year"], cells=len(faults)
        )
