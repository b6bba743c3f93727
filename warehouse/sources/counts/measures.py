"""Deaths and exposure from what was kept: rates with either count, or head counts on a day."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ....models.age_groups import NO_GROUP, Grouped
from ....models.life_tables.ungrouping import ungroup_exposure
from .left_out import between_known_ages
from .schedules import Schedules

HEAD_COUNTS = ("january", "december")


def measures_to_use(given: Collection[str]) -> set[str]:
    """Counts come before rates, which are rounded. A population of no known day is of no use, but
    is worth asking about."""
    lived = (
        {"exposure"} & set(given) or set(HEAD_COUNTS) & set(given) or {"population"} & set(given)
    )
    used = lived | ({"deaths"} & set(given))
    return used if lived and "deaths" in used else used | ({"rate"} & set(given))


def _shifted(counts: Schedules, years: int) -> Schedules:
    """What stood in each year stands `years` later. The axis has a spare year at each end."""
    totals, starts, marked = (
        np.roll(values, years, axis=1)
        for values in (counts.counts.totals, counts.counts.starts, counts.marked)
    )
    return replace(counts, counts=Grouped(totals, starts), marked=marked)


def _either(first: Schedules, second: Schedules) -> Schedules:
    has = first.has_rows[:, None]
    counts = Grouped(
        np.where(has, first.counts.totals, second.counts.totals),
        np.where(has, first.counts.starts, second.counts.starts),
    )
    return replace(first, counts=counts, marked=np.where(has, first.marked, second.marked))


def start_and_end(january: Schedules, december: Schedules) -> tuple[Schedules, Schedules]:
    """The populations at the start and at the end of each year."""
    return _either(january, _shifted(december, 1)), _either(december, _shifted(january, -1))


def mean_population(january: Schedules, december: Schedules) -> Schedules:
    """Exposure as the mean of the populations at the start and the end of each year."""
    start, end = start_and_end(january, december)
    at_start, at_end = start.counts.merged_with(end.counts), end.counts.merged_with(start.counts)
    marked = (start.marked | end.marked) & (start.has_rows & end.has_rows)[:, None]
    mean = Grouped((at_start.totals + at_end.totals) / 2, at_start.starts)
    return replace(start, marked=marked).estimated(mean, "mean of two counts")


def deaths_from_rates(rates: Schedules, exposure: Schedules) -> Schedules:
    lived = rates.counts.summed(ungroup_exposure(exposure.counts))
    deaths = rates.counts.totals * lived
    counts = Grouped(deaths, np.where(np.isnan(deaths), NO_GROUP, rates.counts.starts))
    return replace(rates, marked=rates.marked | rates.covered).estimated(counts, "rate")


def exposure_from_rates(rates: Schedules, deaths: Schedules) -> Schedules:
    """Deaths over the rate. Where nobody died this says nothing, and the ages around stand in."""
    groups = deaths.counts.merged_with(rates.counts)
    is_alike = groups.starts == rates.counts.starts
    is_alike &= groups.summed(np.ones(is_alike.shape)) == rates.counts.summed(
        np.ones(is_alike.shape)
    )
    died = np.where(is_alike, groups.totals, np.where(rates.covered, np.nan, deaths.counts.totals))
    starts = np.where(is_alike, groups.starts, np.where(died == 0, deaths.counts.starts, NO_GROUP))
    groups = Grouped(died, starts)
    with np.errstate(divide="ignore", invalid="ignore"):
        lived = np.where((died > 0) & (rates.counts.totals > 0), died / rates.counts.totals, np.nan)
    density = lived / groups.summed(np.ones(lived.shape))
    around = groups.summed(between_known_ages(density))
    lived = np.where(np.isnan(lived), around, lived)
    return rates.estimated(Grouped(lived, np.where(np.isnan(lived), NO_GROUP, starts)), "rate")
