"""Bring counts as they were kept to deaths and exposure at the single ages 0 to 110+."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from ....models.axes import OPEN_AGE, SEXES, Array
from ....models.count_table import KEY, MEASURES, NO_ROW, OPEN_GROUP, UNGROUPED
from ....models.findings import Finding
from ....models.life_tables.ungrouping import ungroup
from ..declarations import Declared
from ..receipts import USED
from ..vocabulary.ages import NO_AGE, NOT_STATED, REST, ages_text
from . import extent
from .accounts import Account, HeldBackError
from .age_definitions import age_definitions, converted
from .cells import Sheet
from .extent import Pair, span
from .infants import with_infants_apart, with_whole_infancy
from .left_out import with_lives_between, with_nobody_dead, with_nobody_there
from .measures import HEAD_COUNTS, deaths_from_rates, exposure_from_rates, mean_population
from .schedules import Schedules, with_group_ends, with_open_ages
from .totals import Totals
from .unknowns import with_unknowns_shared

# From a younger open group, life expectancy at 65 can be out by half a year or more.
_RELIABLE_OPEN_AGE = 90
_MOST_FAULTS = 10


def _cell_faults(cells: pl.DataFrame) -> Iterator[Finding]:
    is_text = pl.col("unreadable").is_not_null()
    twice = pl.struct(*KEY, "last_age").is_first_distinct().not_() & (pl.col("age") >= REST)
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
            text, _, advice = cause.format(**row).partition(". Or ")
            message = (
                f"{row['source']}{row['line']}: {text} ({measure}, {row['sex']}, {row['year']}, "
                f"age {ages_text(row['age'], row['last_age'])}). {remedy}."
            ) + (advice and f" Or {advice}")
            yield Finding(rule, "error", message, row["sex"], row["year"], row["age"])


def _deaths_and_exposure(
    laid: dict[str, Schedules], given: set[str], found: Account, is_1x1: bool
) -> Pair:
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
    if (infants := pair[0].counts.is_wide[..., 0].any(0)).any():
        message = (
            f"In {span(years[infants])} the first age group holds infants and older children. The "
            "deaths at age 0 are Farr's estimate, and may be out by a fifth. Give age 0 by itself."
        )
        yield Finding("infants_estimated", "warning", message, age=0)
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


def _rows(pair: Pair, values: Array, wanted: Array, years: Array) -> pl.DataFrame:
    """A row for each wanted cell. Its value is null where either count is missing."""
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


def _counted_once(cells: pl.DataFrame, sheets: Sequence[Sheet], found: Account) -> pl.DataFrame:
    """Cells of groups that have their ends, without the totals among them."""

    def declared(row: dict[str, Any]) -> Declared:
        return next(s.declared for s in sheets if row["source"].rpartition(", ")[0] == s.name)

    def advice(row: dict[str, Any], lead: str, **keys: Any) -> str:
        return declared(row).advice(lead, **keys)

    is_needed = (pl.col("sex") != "total") & (pl.col("age") != NO_AGE)
    is_needed &= (pl.col("age") != NOT_STATED) | pl.col("value").is_not_null()
    found.add(*_cell_faults(cells.filter(is_needed)))
    cells = with_whole_infancy(cells, found, advice).with_row_index("index")
    numbered = with_open_ages(cells)
    found.set_aside(cells.join(numbered, "index", "anti"), "open groups that follow no age")
    cells, assumed = with_group_ends(numbered.drop("index"))
    for age in assumed:
        message = f"The last group, {age}, has no `+`. It was read as the open group {age}+."
        found.add(Finding("open_age_assumed", "warning", message, age=age))
    totals = Totals(found, lambda row: declared(row).layout.totals, advice)
    return totals.without_totals(with_infants_apart(cells, found))


def _narrowed(pair: Pair, ages: Array, reason: str, given: set[str], found: Account) -> Pair:
    """The counts within a mask of [sex, year, age]. The others are set aside."""
    kept = (pair[0].only(ages), pair[1].only(ages))
    for measure, before, after in zip(MEASURES, pair, kept, strict=True):
        if measure in given:
            found.enter(measure, reason, (before.counts.at_starts - after.counts.at_starts).sum())
    return kept


def _enter_head_counts(laid: dict[str, Schedules], is_used: Array, found: Account) -> None:
    """`is_used` is by year. A head count serves the years on both its sides."""
    for day, other_year in zip(HEAD_COUNTS, (1, -1), strict=True):
        people = laid[day].counts.at_starts.sum(axis=(0, 2))
        serves = is_used | np.roll(is_used, other_year)
        found.enter(day, USED, people[serves].sum())
        found.enter(day, "years without deaths", people[~serves].sum())


def _single_ages(cells: pl.DataFrame, sheets: Sequence[Sheet], found: Account) -> pl.DataFrame:
    given, once = set(cells["measure"].unique()), _counted_once(cells, sheets, found)
    years = np.arange(cells["year"].to_numpy().min() - 1, cells["year"].to_numpy().max() + 2)
    laid = {
        m: with_unknowns_shared(once, m, years, found) for m in (*MEASURES, *HEAD_COUNTS, "rate")
    }
    laid, reached = age_definitions(laid, sheets, years, found)
    is_1x1 = all(sheet.is_1x1 for sheet in sheets)
    pair = _deaths_and_exposure(laid, given, found, is_1x1)
    in_years = found.take(extent.common_years(pair, years))[:, None]
    pair = _narrowed(pair, in_years, "years that only one count has", given, found)
    ages = found.take(extent.common_ages(pair))
    missing = found.take(extent.unusable_years(pair, ages, years))[..., None]
    missing = missing | found.take(extent.broken_years(laid, pair[0], years))[:, None]
    if not is_1x1:
        missing |= found.take(extent.skipped_years(pair, years, in_years[:, 0]))[:, None]
    wanted = ages & in_years
    pair = _narrowed(pair, ~missing, "years that are left out", given, found)
    pair = _narrowed(pair, wanted, "ages that only one count has", given, found)
    found.add(*extent.absent_cells(pair, wanted & ~missing, years))
    both = pair[0].covered & pair[1].covered
    pair = _narrowed(pair, both, "ages that only one count has", given, found)
    _enter_head_counts(laid, np.asarray(pair[1].covered.any(axis=(0, 2))), found)
    found.add(*_what_was_estimated(pair, years))
    if "exposure" in given:  # what was interpolated is not from the files
        added = pair[1].counts.at_starts[pair[1].estimate == NO_ROW].sum()
        found.enter("exposure", "interpolated where rows were left out", -added)
    values = np.stack(ungroup(pair[0].counts, pair[1].counts))
    pair, values, wanted = converted(pair, values, wanted, reached, found)
    rows = _rows(pair, values, wanted, years)
    return pl.concat([rows, _totals(cells, rows)], how="diagonal")


def close_ages(cells: pl.DataFrame, sheets: Sequence[Sheet], account: Account) -> pl.DataFrame:
    """Rows of measure, sex, year, age, value and estimate; none if there is an error.

    In HMD's 1x1 files, every row has to be there.
    """
    try:
        return _single_ages(cells, sheets, account)
    except HeldBackError:
        return cells.clear()
