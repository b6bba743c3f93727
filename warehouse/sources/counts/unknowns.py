"""Counts of unknown sex or age are shared among the known ones in proportion, as HMD does."""

from dataclasses import replace

import numpy as np
import polars as pl

from ....models.age_groups import Grouped
from ....models.axes import OPEN_AGE, SEXES, Array
from ....models.findings import Finding
from ..vocabulary.ages import NOT_STATED
from .accounts import Account
from .extent import span
from .schedules import YOUNGEST_AGES, Schedules, lay_out_groups

_LARGE_SHARE = 0.02


def _sums(cells: pl.DataFrame, years: Array) -> Array:
    """By year."""
    index = cells["year"].to_numpy() - years[0]
    return np.bincount(index, cells["value"].fill_null(0).to_numpy(), len(years)).astype(float)


def unstated(cells: pl.DataFrame, years: Array) -> Array:
    """By [sex, year]: the count whose age is not known."""
    return np.array([_sums(cells.filter(age=NOT_STATED, sex=sex), years) for sex in SEXES])


def _with(
    laid: Schedules, added: Array, what: str, measure: str, years: Array, account: Account
) -> Schedules:
    """`added` is by [sex, year, age], and is the same at all ages of a group."""
    if not np.nansum(added):
        return laid
    counts = Grouped(laid.counts.totals + added, laid.counts.starts)
    before, after = (c.at_starts.sum(axis=(0, 2)) for c in (laid.counts, counts))
    share = (after - before) / np.maximum(before, 1e-9)
    message = (
        f"In {span(years[share > 0])}, {'deaths' if measure == 'deaths' else 'people'} of unknown "
        f"{what}, up to {share.max():.2%} of a year's, were shared among the "
        f"{'ages' if what == 'age' else 'sexes'} in proportion."
    )
    rule = "unknown_ages" if what == "age" else "unknown_sex"
    account.add(Finding(rule, "warning" if share.max() > _LARGE_SHARE else "info", message))
    is_marked = (added > 0).any(-1, keepdims=True) if what == "age" else added > 0
    estimate = np.where(is_marked, rule.replace("_", " "), laid.estimate)
    return replace(laid, counts=counts, estimate=estimate)


def _of_unknown_sex(laid: Schedules, cells: pl.DataFrame, years: Array) -> Array:
    """By [sex, year, age], each group's share. Where nobody of known sex died, it is a half."""
    unknown = lay_out_groups(cells.with_columns(sex=pl.lit(SEXES[0])), years).counts[:1]
    known = np.nan_to_num(laid.counts.shared_as(np.ones(laid.marked.shape))) + 1e-9 * laid.covered
    by_age = np.nan_to_num(unknown.shared_as(known.sum(0, keepdims=True)))
    return laid.counts.summed(by_age * known / np.maximum(known.sum(0), 1e-300))


def with_unknowns_shared(
    cells: pl.DataFrame, measure: str, years: Array, account: Account
) -> Schedules:
    cells = cells.filter(measure=measure)
    unknown = cells.filter(pl.col("value") > 0, sex="unknown")
    by_sex = cells.filter(pl.col("sex").is_in(SEXES))
    # An age that has deaths of unknown sex only has none of either.
    if len(aged := unknown.filter(pl.col("age") >= 0)):
        covered = np.asarray(lay_out_groups(by_sex, years).covered.any(0))
        rows = covered[aged["year"].to_numpy() - years[0], aged["age"].clip(0, OPEN_AGE).to_numpy()]
        alone = aged.filter(~rows).with_columns(value=pl.lit(0.0))
        by_sex = pl.concat(
            [by_sex, *(alone.with_columns(sex=pl.lit(s)) for s in by_sex["sex"].unique())]
        )
    laid = lay_out_groups(by_sex, years, is_rate=measure == "rate")
    if measure == "rate":
        return laid
    if laid.covered.any(axis=(1, 2)).all():
        if len(aged):
            laid = _with(laid, _of_unknown_sex(laid, aged, years), "sex", measure, years, account)
    else:
        account.set_aside(unknown, "of unknown sex, in a table of one sex")
        unknown = unknown.clear()

    known = laid.counts.at_starts.sum(-1)
    ageless = unstated(by_sex, years)
    neither = _sums(unknown.filter(age=NOT_STATED), years)
    ageless += neither * np.where(known.any(0), known / np.maximum(known.sum(0), 1e-9), 0.5)
    # Where the younger ages are not given, nothing says how many of the unknown are theirs.
    can_share = laid.covered[..., : YOUNGEST_AGES + 1].any(-1) & (known > 0)
    account.enter(
        measure, "of unknown age, where not all ages are given", ageless[~can_share].sum()
    )
    share = np.where(can_share, ageless / np.maximum(known, 1e-9), 0)
    return _with(laid, laid.counts.totals * share[..., None], "age", measure, years, account)
