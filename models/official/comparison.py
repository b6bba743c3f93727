"""Where official figures fall in a forecast's distribution, and why they differ from its median."""

import numpy as np
import polars as pl

from ..axes import BY_SEX, SEXES, Array, Basis
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios, summarise
from ..mortality import Mortality
from ..pensions.measures import Measure, measure_of
from ..pensions.path_values import path_values
from .derived import with_derived
from .observed import comparable, observed_values, over_span
from .table import KEY, PROJECTION, SCHEMA, calendar_weights, conform

LATEST_JUMP_OFF = 5
"""A series that starts more years than this after the origin has no gap at the jump-off."""

_CELLS_AT_ONCE = 256
_PLACED = dict.fromkeys((*SUMMARY_COLUMNS, "official_percentile"), pl.Float64)
_LEVEL = (*PROJECTION, "measure", "age")


def _percentile(paths: Array, value: Array) -> Array:
    """The share of paths below the value, ties counted half, in percent."""
    value = value.astype(paths.dtype)
    return 50 * ((paths < value).sum(axis=0) + (paths <= value).sum(axis=0)) / len(paths)


def _batches(indices: Array) -> list[Array]:
    return [indices[low : low + _CELLS_AT_ONCE] for low in range(0, len(indices), _CELLS_AT_ONCE)]


def _place(
    figures: pl.DataFrame, scenarios: Scenarios, observed: Mortality, interest: float
) -> pl.DataFrame:
    """Add the forecast's summary to figures of one sex, measure, basis and span."""
    first = figures.row(0, named=True)
    sex, span = SEXES.index(first["sex"]), first["span"]
    measure: Measure = first["measure"]
    basis: Basis = first["basis"]
    years, official = figures["year"].to_numpy(), figures["value"].to_numpy()
    ages, columns = np.unique(figures["age"].to_numpy(), return_inverse=True)
    start = int(scenarios.years[0])
    needed = min(max(calendar_weights(int(years.max()), span)) - start + 1, len(scenarios.years))
    values = path_values(scenarios, sex, measure, basis, interest, years=needed, ages=ages)
    if span > 1 and observed.last_year == start - 1:  # a period may begin in observed years
        recent = observed.window(start - span)
        past = observed_values(recent, measure, basis, interest)[sex][:, ages].astype(values.dtype)
        values = np.concatenate([np.broadcast_to(past, (len(values), *past.shape)), values], axis=1)
        start = recent.first_year
    # Editions and variants share cells, and each cell's paths need be sorted only once.
    _, distinct, cell = np.unique(
        years * len(ages) + columns, return_index=True, return_inverse=True
    )
    summary = [
        summarise(over_span(values, start, years[some], columns[some], span))
        for some in _batches(distinct)
    ]
    percentile = [
        _percentile(over_span(values, start, years[some], columns[some], span), official[some])
        for some in _batches(np.arange(len(figures)))
    ]
    placed = [*np.hstack(summary)[:, cell], np.concatenate(percentile)]
    placed_columns = (pl.Series(name, column) for name, column in zip(_PLACED, placed, strict=True))
    return figures.with_columns(placed_columns).filter(pl.col("mean").is_not_nan())


def _at_origin(official: pl.DataFrame, observed: Mortality, interest: float) -> pl.DataFrame:
    """Period figures for the last observed year, with our own value beside each."""
    origin = observed.last_year
    figures = official.filter(year=origin, basis="period", span=1)
    ours = {
        "ex": observed.ex[:, -1],
        "annuity": measure_of(observed.mx[:, -1], BY_SEX, "annuity", "period", interest),
        # One age's observed q is too noisy to be the base of a ratio.
        "qx": measure_of(observed.smoothed_mx(origin), BY_SEX, "qx"),
    }
    cells = figures.select("measure", "sex", "age").iter_rows()
    values = [ours[measure][SEXES.index(sex), age] for measure, sex, age in cells]
    return figures.with_columns(ours=pl.Series(values, dtype=pl.Float64))


def _split_gap(placed: pl.DataFrame, at_origin: pl.DataFrame, origin: int) -> pl.DataFrame:
    """Cohort values take the gap in level from the period value of the same age."""
    columns = (*_LEVEL, "year", "value", "ours")
    early = placed.filter(pl.col("year") <= origin + LATEST_JUMP_OFF, basis="period")
    jump_off = (
        pl.concat([at_origin.select(columns), early.rename({"p50": "ours"}).select(columns)])
        .sort("year")
        .unique(_LEVEL, keep="first")
        .rename({"year": "jump_off_year", "value": "theirs"})
    )
    theirs, ours, median = pl.col("theirs"), pl.col("ours"), pl.col("p50")
    # Death rates fall in proportion, so a gap in their level is carried as a ratio.
    level = pl.when(measure="qx").then(median * (theirs / ours - 1)).otherwise(theirs - ours)
    return (
        placed.join(jump_off, on=_LEVEL, how="left")
        .with_columns(gap=pl.col("value") - median, jump_off_gap=level.fill_nan(None))
        .with_columns(trend_gap=pl.col("gap") - pl.col("jump_off_gap"))
        .drop("theirs", "ours")
    )


def compare(
    scenarios: Scenarios, official: pl.DataFrame, observed: Mortality, interest: float
) -> pl.DataFrame:
    """One row for each official figure of this population in the forecast's years.

    `gap` is the official value less our median, and is `jump_off_gap` plus `trend_gap`.
    `observed` may run past the forecast's origin; the later years are not used.
    """
    origin = int(scenarios.years[0]) - 1
    observed = observed.window(last_year=origin)
    own = conform(official).filter(population=scenarios.population)
    own = comparable(with_derived(own, interest), scenarios.population)
    ahead = own.filter(pl.col("year").is_between(origin + 1, int(scenarios.years[-1])))
    parts = [
        _place(part, scenarios, observed, interest)
        for part in ahead.partition_by("sex", "measure", "basis", "span")
    ]
    placed = pl.concat([pl.DataFrame(schema={**SCHEMA, "derived": pl.Boolean, **_PLACED}), *parts])
    return (
        _split_gap(placed, _at_origin(own, observed, interest), origin)
        .with_columns(interest=pl.when(measure="annuity").then(pl.lit(interest, pl.Float64)))
        .sort(KEY)
    )
