"""A measure's rows as one schedule of age groups for each sex and year."""

import bisect
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ....models.age_groups import NO_GROUP, Grouped
from ....models.axes import AGES, OPEN_AGE, SEXES, Array
from ....models.count_table import OPTIONAL_AGES
from ....models.life_tables.open_group import YOUNGEST_OPEN_AGE
from ..vocabulary.ages import OPEN, REST

YOUNGEST_AGES = 14
"""A table that starts later than this leaves the young out, and not just rows without deaths."""
_SCHEDULE = ("measure", "sex", "year")
_IS_SINGLE = pl.col("age") == pl.col("last_age")
# An open group that holds less than this share of the age before it cannot start at the next.
_LEAST_REST, _MANY = 0.3, 200


@dataclass(frozen=True, eq=False)
class Schedules:
    """One measure by [sex, year, age]."""

    counts: Grouped
    marked: Array
    """Whether the source marks an age that has no count as missing."""
    estimate: Array
    """How Farr came by the count, or an empty text if it was given."""

    @property
    def covered(self) -> Array:
        return self.counts.covered

    @property
    def has_rows(self) -> Array:
        """By year."""
        return np.asarray((self.covered | self.marked).any(axis=(0, 2)))

    def filled(self, ages: Array, value: float | Array, how: str) -> "Schedules":
        """With a count of its own at each of these ages."""
        totals = np.where(ages, value, self.counts.totals)
        counts = Grouped(totals, np.where(ages, AGES, self.counts.starts))
        return Schedules(counts, self.marked & ~ages, np.where(ages, how, self.estimate))

    def estimated(self, counts: Grouped, how: str) -> "Schedules":
        return Schedules(counts, self.marked & ~counts.covered, np.where(counts.covered, how, ""))

    def only(self, ages: Array) -> "Schedules":
        ages = np.broadcast_to(ages, self.marked.shape)
        return replace(self, counts=self.counts.only(ages), marked=self.marked & ages)

    def opened(self, last: int) -> "Schedules":
        """With the group that ends at `last` reaching to 110+."""
        pick = np.minimum(AGES, last)
        grows = (self.covered[..., last] & ~self.covered[..., last + 1 :].any(-1))[..., None]
        totals, starts = self.counts.totals, self.counts.starts
        counts = Grouped(*(np.where(grows, old[..., pick], old) for old in (totals, starts)))
        return replace(self, counts=counts, marked=self.marked & ~counts.covered)


def _group_ends(ages: list[int]) -> list[int] | None:
    """For 0, 1, 5, 10 … 85: where each group ends, if these are the first ages of groups."""
    widths = np.diff(ages)
    is_abridged = len(ages) > 4 and all(age < 5 or age % 5 == 0 for age in ages)
    if not is_abridged or (np.diff(np.maximum(widths, 5)) < 0).any():
        return None
    return [age - 1 for age in ages[1:]]


def with_group_ends(cells: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """An abridged table may give only each group's first age. Also says which it took as open."""
    is_start = _IS_SINGLE | (pl.col("last_age") == OPEN)
    is_round = (pl.col("age") < 5) | (pl.col("age") % 5 == 0)
    stated = pl.col("age") >= 0
    flagged = (~stated | (is_start & is_round)).all().over("measure", "year") & stated
    cells, assumed = cells.with_columns(abridged=flagged), []
    for (measure,), rows in cells.filter("abridged").partition_by("measure", as_dict=True).items():
        ages = rows["age"].unique().sort().to_list()
        if (ends := _group_ends(ages)) is None:
            continue
        is_ours = pl.col("abridged") & (pl.col("measure") == measure) & _IS_SINGLE
        ending = pl.col("age").replace_strict(ages, [*ends, OPEN], default=None)
        if not rows.filter(_IS_SINGLE, age=ages[-1]).is_empty():
            assumed.append(ages[-1])
        cells = cells.with_columns(
            last_age=pl.when(is_ours).then(ending).otherwise("last_age").cast(pl.Int32)
        )
    return cells.drop("abridged"), sorted(set(assumed))


def with_open_ages(cells: pl.DataFrame) -> pl.DataFrame:
    """Eurostat's open group has no number: it starts after the last age that has a count."""
    if not (cells["age"] == REST).any():
        return cells
    is_closed = (pl.col("age") >= 0) & (pl.col("last_age") < OPEN) & pl.col("value").is_not_null()
    end = pl.col("last_age").filter(is_closed).max()
    before = pl.col("value").filter(is_closed & (pl.col("last_age") == end) & _IS_SINGLE).max()
    is_rest = pl.col("age") == REST
    cells = cells.with_columns(end=end.over(_SCHEDULE), before=before.over(_SCHEDULE))
    is_apart = (pl.col("before") > _MANY) & (pl.col("value") < _LEAST_REST * pl.col("before"))
    cells = cells.filter(~is_rest | (pl.col("end").is_not_null() & ~is_apart.fill_null(False)))
    numbered = ((pl.col("age") == pl.col("end") + 1) & (pl.col("last_age") == OPEN)).and_(
        pl.col("value").is_not_null()
    )
    cells = cells.filter(~(is_rest & numbered.any().over(_SCHEDULE)))
    cells = cells.with_columns(age=pl.when(is_rest).then(pl.col("end") + 1).otherwise("age"))
    cells = cells.filter(
        is_closed
        | pl.col("value").is_not_null()
        | ~pl.struct(*_SCHEDULE, "age", "last_age").is_duplicated()
    )
    return cells.drop("end", "before")


def finest_groups(groups: Array, oldest: int = OPTIONAL_AGES) -> Array:
    """Of [group, (first, last)] ages that may overlap, as subtotals do, the rows to use: those
    that cover most ages up to `oldest` and, among such choices, the most groups."""
    if (groups[1:, 0] > groups[:-1, 1]).all():
        return np.arange(len(groups))
    usable = [
        row
        for row in np.argsort(groups[:, 1], kind="stable")
        if groups[row, 1] < OPEN or groups[row, 0] >= YOUNGEST_OPEN_AGE or row == len(groups) - 1
    ]
    ends = [groups[row, 1] for row in usable]
    best: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    for row in usable:
        first, last = groups[row]
        worth, chosen = best[bisect.bisect_left(ends, first)]
        worth += 1000 * max(min(last, oldest) - first + 1, 0) + 1
        best.append(max(best[-1], (worth, (*chosen, row))))
    return np.array(best[-1][1])


def lay_out_groups(cells: pl.DataFrame, years: Array, *, is_rate: bool = False) -> Schedules:
    """Ages above 110 are added to the group that holds 110, except for rates."""
    cells = cells.filter(pl.col("age") >= 0, (pl.col("age") <= OPEN_AGE) | (not is_rate))
    first, last = (cells[name].to_numpy().astype(int) for name in ("age", "last_age"))
    keys, group = np.unique(first * (OPEN + 1) + last, return_inverse=True)
    groups = np.stack(np.divmod(keys, OPEN + 1), axis=1)
    holds = (np.minimum(groups[:, :1], OPEN_AGE) <= AGES) & (groups[:, 1:] >= AGES)
    schedule = (cells["sex"] == SEXES[1]).to_numpy() * len(years) + cells["year"].to_numpy()
    schedule = schedule - years[0]
    values = np.full((len(SEXES) * len(years), len(groups)), np.nan)
    values[schedule, group] = cells["value"].to_numpy()
    has_row = np.zeros(values.shape, dtype=bool)
    has_row[schedule, group] = True

    totals = np.full((len(values), len(AGES)), np.nan)
    starts = np.full(totals.shape, NO_GROUP)
    alike: dict[bytes, list[int]] = {}
    for row, known in enumerate(~np.isnan(values)):
        alike.setdefault(known.tobytes(), []).append(row)
    for rows in alike.values():
        if not len(given := np.flatnonzero(~np.isnan(values[rows[0]]))):
            continue
        used = given[finest_groups(groups[given])]
        member = holds[used]
        member[member[:, -1]] = member[member[:, -1]].any(0)
        covered = member.any(0)
        totals[rows] = np.where(covered, values[rows][:, used] @ member, np.nan)
        starts[rows] = np.where(covered, member.argmax(1)[member.argmax(0)], NO_GROUP)
    shape = (len(SEXES), len(years), len(AGES))
    marked = ((has_row & np.isnan(values)) @ holds) & (starts == NO_GROUP)
    counts = Grouped(totals.reshape(shape), starts.reshape(shape))
    return Schedules(counts, marked.reshape(shape), np.full(shape, ""))
