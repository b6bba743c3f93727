"""The data as the suites see it: the counts, and beside them the statistics that rules bound."""

import numpy as np
import pandas as pd
import polars as pl

from ..models import plausibility
from ..models.axes import AGES, SEXES, Array
from ..models.count_table import MEASURES, NO_ROW, OPTIONAL_AGES, Counts, cell_index, lay_out
from ..models.mortality import Mortality
from .count_scores import (
    age_heaping,
    expected_deaths,
    mortality_shocks,
    revisions,
    sex_ratios,
    total_gaps,
)
from .exposure_scores import cohort_anomalies, exposure_jumps
from .rules import MANY_DEATHS, FrameName


def _frame(axes: dict[str, Array | tuple[str, ...]], **columns: Array) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(
        [pd.Categorical(v) if isinstance(v, tuple) else list(v) for v in axes.values()],
        names=list(axes),
    )
    shape = tuple(map(len, axes.values()))
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index=index).reset_index()


def _rows(table: pl.DataFrame, counts: Counts) -> pd.DataFrame:
    cell = np.ravel_multi_index(cell_index(table, int(counts.years[0])), counts.values.shape)
    return table.with_columns(cell=cell).to_pandas()


def _counts(counts: Counts, values: Array, previous: Mortality | None) -> pd.DataFrame:
    by_sex = values[:, : len(SEXES)]
    before = np.full(by_sex.shape, np.nan)
    if previous is not None:
        _, ours, theirs = np.intersect1d(counts.years, previous.years, return_indices=True)
        before[:, :, ours] = np.stack([previous.deaths, previous.exposure])[:, :, theirs]
    return _frame(
        {"measure": MEASURES, "sex": SEXES, "year": counts.years, "age": AGES},
        count=by_sex,
        absent=counts.gaps.astype(int),
        oldest_missing=(counts.blanks & (AGES >= OPTIONAL_AGES)).astype(int),
        total_gap=total_gaps(values)[:, None],
        before=before,
        revision=revisions(by_sex, before),
    )


def _cells(counts: Counts, deaths: Array, exposure: Array) -> pd.DataFrame:
    years, is_given = counts.years, ~counts.is_ungrouped
    has_row = counts.estimates[0, : len(SEXES)] != NO_ROW
    oldest = AGES >= plausibility.OLDEST_AGES
    rate = np.where(exposure > 0, deaths / exposure, np.nan)
    at_zero = np.where(
        (deaths == 0) & (exposure > 0) & has_row, expected_deaths(deaths, exposure), np.nan
    )
    by_cohort = counts.as_counted(np.array([deaths, exposure]))
    jump, jump_ratio = exposure_jumps(*by_cohort)
    anomaly, concavity = cohort_anomalies(*by_cohort)
    return _frame(
        {"sex": SEXES, "year": years, "age": AGES},
        cohort=years[:, None] - AGES,
        deaths=deaths,
        exposure=exposure,
        deaths_without_exposure=plausibility.deaths_without_exposure(deaths, exposure),
        exposure_jump=jump,
        jump_ratio=jump_ratio,
        cohort_anomaly=anomaly,
        concavity=concavity,
        oldest_without_exposure=(oldest & is_given & (exposure == 0)).astype(int),
        expected_at_zero=at_zero,
        few_expected_at_zero=(at_zero <= MANY_DEATHS).astype(int),
        young_rate=np.where(oldest, np.nan, rate),
        oldest_rate=np.where(oldest & is_given, rate, np.nan),
    )


def _years(counts: Counts, deaths: Array, exposure: Array) -> pd.DataFrame:
    low, high = plausibility.OLD_AGE_RATES
    crude, if_swapped = (
        plausibility.crude_rate(deaths, exposure),
        plausibility.old_age_rate(exposure, deaths),
    )
    swapped = (crude > 1) & (if_swapped >= low) & (if_swapped <= high)
    shock, excess = mortality_shocks(deaths, exposure)
    women_higher, sex_ratio = sex_ratios(deaths, exposure)
    heaping, heaped = age_heaping(counts.as_counted(np.array([deaths, exposure])))
    died = (deaths[:, 1:] + deaths[:, :-1]) / 2
    border, moved = plausibility.territory_jumps(exposure[:, :-1], exposure[:, 1:], died)
    lived, ever = np.nansum(exposure, -1) > 0, np.nansum(deaths, (1, 2))[:, None] > 0
    return _frame(
        {"sex": SEXES, "year": counts.years},
        heaping=heaping.max(0),
        heaped_deaths=heaped[0],
        heaped_exposure=heaped[1],
        territory_jump=np.append(0, border),
        territory_change=np.append(0, moved),
        never_deaths=(lived & ~ever).astype(int),
        deathless=(lived & ever & (np.nansum(deaths, -1) == 0)).astype(int),
        swapped_rate=np.where(swapped, crude, 0),
        old_age_rate=np.where(swapped, np.nan, plausibility.old_age_rate(deaths, exposure)),
        shock=shock,
        excess=excess,
        women_higher=women_higher.astype(int),
        sex_ratio=sex_ratio,
        missing=counts.missing_years.astype(int),
    )


def _population(
    counts: Counts, deaths: Array, exposure: Array, previous: Mortality | None
) -> pd.DataFrame:
    is_lived = (np.nansum(exposure, -1) > 0)[list(counts.coverage.spans)].all(0)
    usable = counts.years[is_lived & ~counts.missing_years.any(0)]
    had = counts.coverage if previous is None else previous.coverage
    before = [] if previous is None else np.setdiff1d(previous.years, previous.missing_years)
    by_cohort = counts.as_counted(np.array([deaths, exposure]))
    row = {
        "usable_years": len(usable),
        "mismatch": plausibility.mismatch(*by_cohort),
        "accounting_gap": plausibility.accounting_gap(*by_cohort),
        "years_withdrawn": len(np.setdiff1d(before, usable)),
        "ages_withdrawn": int((had.given & ~counts.coverage.given).sum()),
        "coverage": str(counts.coverage),
    }
    return pd.DataFrame([row])


def build_frames(table: pl.DataFrame, previous: Mortality | None) -> dict[FrameName, pd.DataFrame]:
    counts = lay_out(table)
    # A bad count has a finding of its own, and must not set off the other rules.
    values = np.where(counts.values >= 0, counts.values, np.nan)
    deaths, exposure = values[:, : len(SEXES)]
    with np.errstate(all="ignore"):
        return {
            "rows": _rows(table, counts),
            "counts": _counts(counts, values, previous),
            "cells": _cells(counts, deaths, exposure),
            "years": _years(counts, deaths, exposure),
            "population": _population(counts, deaths, exposure, previous),
        }
