"""Bring counts as they were kept to deaths and exposure at the single ages 0 to 110+."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from ....models.age_groups import Grouped
from ....models.axes import OPEN_AGE, SEXES, Array
from ....models.count_table import KEY, MEASURES, OPEN_GROUP, UNGROUPED
from ....models.findings import Finding
from ....models.life_tables.ungrouping import ungroup
from . import extent
from .extent import Pair, span
from .left_out import NO_ROW, with_lives_between, with_nobody_dead, with_nobody_there
from .measures import HEAD_COUNTS, deaths_from_rates, exposure_from_rates, mean_population
from .schedules import Schedules, lay_out_groups, unstated, with_group_ends, with_open_ages

# From a younger open group, life expectancy at 65 can be out by half a year or more.
_RELIABLE_OPEN_AGE = 90
_LARGE_UNSTATED_SHARE = 0.02
_MOST_FAULTS = 10
_MANY_CHILDREN = 100
T = TypeVar("T")


class _HeldBackError(Exception):
    """A step found an error, and the later ones would only echo it."""


class _Findings(list[Finding]):
    def take(self, result: tuple[T, list[Finding]]) -> T:
        self.add(*result[1])
        return result[0]

    def add(self, *found: Finding) -> None:
        self.extend(finding for finding in dict.fromkeys(found) if finding not in self)
        if any(finding.severity == "error" for finding in found):
            raise _HeldBackError


def _cell_faults(cells: pl.DataFrame) -> Iterator[Finding]:
    is_text = pl.col("unreadable").is_not_null()
    twice = pl.struct(*KEY, "last_age").is_first_distinct().not_()
    for rule, is_faulty, cause, remedy in (
        ("non_numeric_value", is_text, "{unreadable}", "Correct the file"),
        ("negative_value", pl.col("value") < 0, "{value:,.2f} is negative", "Correct the file"),
        ("duplicate_cell", twice, "a duplicate row gives the count twice", "Remove one"),
    ):  # fmt: skip
        faulty = cells.filter(is_faulty)
        for row in (
            faulty.head(_MOST_FAULTS).unique("line", maintain_order=True).iter_rows(named=True)
        ):
            measure = "population" if row["measure"] in HEAD_COUNTS else row["measure"]
            message = (
                f"{row['source']}{row['line']}: {cause.format(**row)} ({measure}, {row['sex']}, "
                f"{row['year']}, age {row['age']}). {remedy}."
            )
            yield Finding(rule, "error", message, row["sex"], row["year"], row["age"])


def _schedules(cells: pl.DataFrame, measure: str, years: Array, found: _Findings) -> Schedules:
    """Counts of unknown age are shared among the known ages, in proportion, as HMD does."""
    cells = cells.filter(measure=measure)
    laid = lay_out_groups(cells, years, is_rate=measure == "rate")
    share = unstated(cells, years) / np.maximum(laid.counts.at_starts.sum(-1), 1e-9)
    # Where the younger ages are not given, nothing says how many of the unknown are theirs.
    share = np.where(laid.covered[..., :15].any(-1), share, 0)
    if measure == "rate" or not share.any():
        return laid
    what = "deaths" if measure == "deaths" else "people"
    message = (
        f"In {span(years[share.any(0)])}, {what} of unknown age, up to {share.max():.2%} of a "
        "year's, were shared among the ages in proportion."
    )
    severity = "warning" if share.max() > _LARGE_UNSTATED_SHARE else "info"
    found.add(Finding("unknown_ages", severity, message))
    counts = Grouped(laid.counts.totals * (1 + share[..., None]), laid.counts.starts)
    estimate = np.where(share[..., None] > 0, "unknown ages", laid.estimate)
    return replace(laid, counts=counts, estimate=estimate)


def _deaths_and_exposure(cells: pl.DataFrame, years: Array, found: _Findings, is_1x1: bool) -> Pair:
    given = set(cells["measure"].unique())
    laid = {m: _schedules(cells, m, years, found) for m in (*MEASURES, *HEAD_COUNTS, "rate")}
    deaths, rates = laid["deaths"], laid["rate"]
    if (rates.counts.totals[..., :85] > 1).sum() > rates.covered.sum() / 10:
        message = "The rates are not per person. Put `per 1000` or `per 100000` in their heading."
        found.add(Finding("unit_of_rates", "error", message))
    if given == {"deaths", "rate"}:
        deaths = found.take(extent.with_open_group(deaths, rates))
        rates = found.take(extent.with_open_group(rates, deaths, is_count=False))
        found.add(Finding("from_rates", "info", "Exposure is the deaths over the rate."))
        return deaths, exposure_from_rates(rates, deaths)
    exposure = with_nobody_there(laid["exposure"])
    infants, next_age = (laid["january"].counts.totals[..., age] for age in (0, 1))
    if ((infants == 0) & (next_age > _MANY_CHILDREN)).any():
        message = (
            "Nobody is aged 0 on 1 January, so the ages are those reached in the year. Download "
            "the counts by age last birthday."
        )
        found.add(Finding("unreadable_file", "error", message))
    if "exposure" not in given:
        exposure = mean_population(*(with_nobody_there(laid[day]) for day in HEAD_COUNTS))
        message = "Exposure is the mean of the populations at the start and the end of each year."
        found.add(Finding("from_head_counts", "info", message))
    exposure = found.take(extent.with_open_group(exposure, rates if "rate" in given else deaths))
    if "rate" in given:
        rates = found.take(extent.with_open_group(rates, exposure, is_count=False))
        found.add(Finding("from_rates", "info", "Deaths are the rate times the exposure."))
        deaths = deaths_from_rates(rates, exposure)
    elif (exposure.counts.starts[..., -1] == extent.last_age(deaths)).any():
        deaths = deaths.opened(extent.last_age(deaths))
    if not is_1x1:
        exposure = with_lives_between(exposure, deaths)
    deaths = with_nobody_dead(deaths, exposure, only_if_nobody=is_1x1 or "rate" in given)
    return found.take(
        extent.with_open_group(deaths, exposure, is_count=extent.last_age(exposure) == OPEN_AGE)
    ), exposure


def _what_was_estimated(pair: Pair, years: Array) -> Iterator[Finding]:
    if (zeros := pair[0].covered & (pair[0].estimate == NO_ROW)).any():
        message = (
            f"{zeros.sum():,} cells in {span(years[zeros.any(axis=(0, 2))])} have no row of "
            "deaths. Few are to be expected there, so they were read as none."
        )
        yield Finding("rows_left_out", "warning", message, cells=int(zeros.sum()))
    closed = [(c.counts.is_wide & ~c.counts.is_open).any(axis=(0, 2)) for c in pair]
    if np.any(closed):
        what = " and ".join(m for m, rows in zip(MEASURES, closed, strict=True) if rows.any())
        message = (
            f"In {span(years[np.any(closed, axis=0)])} the age groups of {what} were split into "
            "single ages by the penalised composite link model. Each group keeps its total."
        )
        yield Finding("ages_ungrouped", "info", message)
    opens = np.minimum(*(counts.counts.starts[..., -1] for counts in pair))
    for age in np.unique(opens[(opens > 0) & (opens < OPEN_AGE)]).tolist():
        ours = years[(opens == age).any(0)]
        message = (
            f"In {span(ours)} the open group {age}+ was spread over the ages {age} to 110+ along "
            "Kannisto's curve. Its deaths and exposure keep their totals."
        )
        if rough := age < _RELIABLE_OPEN_AGE:
            message += " From so young a group, life expectancy at old ages is rough."
        place = (int(ours[-1]), age, int(ours[0]), int(ours[-1]), age, OPEN_AGE)
        yield Finding("open_age_spread", "warning" if rough else "info", message, None, *place)


def _rows(pair: Pair, wanted: Array, years: Array) -> pl.DataFrame:
    """A row for each wanted cell. Its value is null where either count is missing."""
    values = np.stack(ungroup(pair[0].counts, pair[1].counts))
    estimates = np.stack(
        [
            np.where(
                c.counts.is_wide, np.where(c.counts.is_open, OPEN_GROUP, UNGROUPED), c.estimate
            )
            for c in pair
        ]
    )
    cell = np.nonzero(np.broadcast_to(wanted, values.shape))
    columns = {
        "measure": pl.Series(MEASURES).gather(cell[0]),
        "sex": pl.Series(SEXES).gather(cell[1]),
        "year": years[cell[2]].astype(np.int32),
        "age": cell[3].astype(np.int32),
        "value": values[cell],
        "estimate": pl.Series(estimates[cell], dtype=pl.String).replace("", None),
    }
    return pl.DataFrame(columns, nan_to_null=True)


def _totals(cells: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Both sexes' totals, to check the cells that stand as they were given."""
    as_given = rows.group_by("measure", "year", "age").agg(
        whole=pl.col("estimate").is_null().all() & (pl.len() == len(SEXES))
    )
    is_single = (pl.col("age") == pl.col("last_age")) | (pl.col("age") == OPEN_AGE)
    is_single &= (pl.col("age") < OPEN_AGE) | (pl.col("age").max() == OPEN_AGE)
    totals = cells.filter(is_single, pl.col("unreadable").is_null(), sex="total").unique(KEY)
    totals = totals.join(as_given.filter("whole"), on=["measure", "year", "age"], how="semi")
    return totals.select(*KEY, "value")


def _single_ages(cells: pl.DataFrame, found: _Findings, is_1x1: bool) -> pl.DataFrame:
    by_sex = cells.filter(pl.col("sex").is_in(SEXES))
    found.add(*_cell_faults(by_sex.filter(pl.col("age") >= 0)))
    by_sex, assumed = with_group_ends(with_open_ages(by_sex))
    for age in assumed:
        message = f"The last group, {age}, has no `+`. It was read as the open group {age}+."
        found.add(Finding("open_age_assumed", "warning", message, age=age))
    given = cells["year"].to_numpy()
    years = np.arange(given.min() - 1, given.max() + 2)
    pair = _deaths_and_exposure(by_sex, years, found, is_1x1)
    in_years = found.take(extent.common_years(pair, years))[:, None]
    pair = (pair[0].only(in_years), pair[1].only(in_years))
    ages = found.take(extent.common_ages(pair))
    missing = found.take(extent.unusable_years(pair, ages, years))[..., None]
    wanted = ages & in_years
    pair = (pair[0].only(wanted & ~missing), pair[1].only(wanted & ~missing))
    found.add(*extent.absent_cells(pair, wanted & ~missing, years))
    both = pair[0].covered & pair[1].covered
    pair = (pair[0].only(both), pair[1].only(both))
    found.add(*_what_was_estimated(pair, years))
    rows = _rows(pair, wanted, years)
    return pl.concat([rows, _totals(cells, rows)], how="diagonal")


def close_ages(cells: pl.DataFrame, *, is_1x1: bool = False) -> tuple[pl.DataFrame, list[Finding]]:
    """Rows of measure, sex, year, age, value and estimate; none if there is an error.

    In HMD's 1x1 files, every row has to be there.
    """
    found = _Findings()
    try:
        return _single_ages(cells, found, is_1x1), list(found)
    except _HeldBackError:
        return cells.clear(), list(found)
