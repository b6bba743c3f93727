"""Counts by the age reached in the year: notice them, and convert them where that is stated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....models import age_reached
from ....models.age_groups import NO_GROUP, Grouped
from ....models.axes import AGES, OPEN_AGE, Array
from ....models.count_table import MEASURES
from ....models.findings import Finding
from .accounts import Account
from .cells import Sheet
from .extent import Pair
from .measures import start_and_end
from .schedules import Schedules

AGE_REACHED = "age reached"
_MANY_CHILDREN = 100
_HALF_A_COHORT = 0.65


def _single(counts: Schedules) -> Array:
    return np.where(counts.counts.is_wide, np.nan, counts.counts.totals)


def _a_year_younger(counts: Schedules, rows: Array) -> Schedules:
    """On 1 January, those who will reach x are aged x - 1."""
    older = np.minimum(AGES + 1, OPEN_AGE)
    starts = counts.counts.starts[..., older]
    starts = np.where(starts == NO_GROUP, NO_GROUP, np.maximum(starts - 1, 0))
    totals = np.where(rows, counts.counts.totals[..., older], counts.counts.totals)
    return replace(counts, counts=Grouped(totals, np.where(rows, starts, counts.counts.starts)))


def _sign(laid: dict[str, Schedules], is_unborn: Array, is_halved: bool) -> str | None:
    """What shows that the ages are those reached."""
    if is_unborn.any():
        return "Nobody is aged 0 on 1 January"
    if is_halved:
        return "Exposure at age 0 is about half of that at age 1"
    deaths = _single(laid["deaths"])
    ratio = min(
        age_reached.misfit_ratio_of_head_counts(
            deaths, *map(_single, start_and_end(laid["january"], laid["december"]))
        ),
        age_reached.misfit_ratio_of_exposure(deaths, _single(laid["exposure"])),
    )
    if ratio < age_reached.LARGEST_MISFIT_RATIO:
        return "At old ages each cohort's fall equals the deaths at its age at the year's end"
    return None


def age_definitions(
    laid: dict[str, Schedules], sheets: Sequence[Sheet], years: Array, account: Account
) -> tuple[dict[str, Schedules], Array]:
    """Head counts by age last birthday, and by [measure, year] whether ages are those reached."""
    if all(sheet.title for sheet in sheets):
        return laid, np.zeros((len(MEASURES), len(years)), dtype=bool)
    of_deaths = [sheet for sheet in sheets if not sheet.measures.isdisjoint(("deaths", "rate"))]
    stated = [year for s in of_deaths if s.ages == "reached" for year in s.cells["year"].unique()]
    infants, next_age = (laid["january"].counts.totals[..., age] for age in (0, 1))
    is_unborn = (np.nan_to_num(infants) == 0) & (next_age > 0)
    is_unborn &= (np.where(is_unborn, next_age, 0) > _MANY_CHILDREN).any() | any(
        sheet.ages == "reached" and "january" in sheet.measures for sheet in sheets
    ) & (is_unborn == (next_age > 0)).all()
    infants, next_age = (np.nansum(_single(laid["exposure"])[..., age]) for age in (0, 1))
    is_halved = bool(next_age > 10 * _MANY_CHILDREN and 0 < infants < _HALF_A_COHORT * next_age)
    if not any(sheet.ages for sheet in of_deaths) and (sign := _sign(laid, is_unborn, is_halved)):
        message = (
            f"{sign}, so {of_deaths[0].name} seems to be by age reached in the year, and not by "
            "age last birthday. Read as it stands, everyone would be half a year older."
        )
        lead = "To convert the counts, or to overrule this with `last birthday`, declare"
        message += of_deaths[0].declared.advice(lead, age_definition="reached")
        account.add(Finding("age_reached", "error", message))
    if is_unborn.any():
        laid = laid | {"january": _a_year_younger(laid["january"], is_unborn[..., None])}
    reached = np.isin(years, stated)
    return laid, np.array([reached, reached & is_halved])


def converted(
    pair: Pair, values: Array, wanted: Array, reached: Array, account: Account
) -> tuple[Pair, Array, Array]:
    """`values` are the single ages of `pair`. A closed table loses its last age."""
    if not reached.any():
        return pair, values, wanted
    last = AGES[wanted.any(axis=(0, 1))].max()
    counts, values = list(pair), values.copy()
    for index, (measure, rows) in enumerate(zip(MEASURES, reached[:, :, None], strict=True)):
        given = values[index]
        shifted = age_reached.by_last_birthday(given, are_deaths=measure == "deaths")
        # Of the first age of a table that starts late, half are younger than the table.
        is_first = np.isnan(np.roll(given, 1, -1)) & (AGES > 0) & rows
        too_young = np.where(is_first, given / 2, 0)
        values[index] = np.where(rows, shifted - too_young, given)
        is_last = (last == AGES) & (last < OPEN_AGE)
        lost = np.nansum(too_young) + np.nansum(values[index][..., is_last])
        if measure in account.fates:
            account.enter(measure, "ages that the conversion from age reached leaves", lost)
        counts[index] = replace(
            pair[index], estimate=np.where(rows, AGE_REACHED, pair[index].estimate)
        )
    message = "Deaths by age reached in the year were converted to age last birthday."
    account.add(Finding("from_age_reached", "info", message))
    return (counts[0], counts[1]), values, wanted & ((last > AGES) | (last == OPEN_AGE))
