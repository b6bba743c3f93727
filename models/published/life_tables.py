"""Period life tables as offices publish them: of one or several years, for each sex and both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaincinv, ndtri

from ..axes import AGES, MALE, OPEN_AGE, SEXES, Array
from ..errors import InputError
from ..life_tables.kannisto import life_table_rates, switch_age
from ..life_tables.period import LifeTable, accumulate, life_table
from ..mortality import Mortality
from .sampling_error import expectancy_slopes, expectancy_variance, expected_rates

BOTH = "both"
RADIX = 100_000
SPANS = (1, 3)
ABRIDGED_AGES = (0, 1, *range(5, 95, 5))
LEVEL = 0.95
_LARGE_SHAPE = 100


@dataclass(frozen=True, eq=False)
class _Tables:
    """One sex's tables for each run of `span` years, by [last year, age]."""

    sex: str
    span: int
    years: Array
    first_age: int
    deaths: Array
    exposure: Array
    switch_age: Array
    table: LifeTable
    ex_error: Array
    provisional: Array


def over_runs(values: Array, span: int, axis: int) -> Array:
    return sliding_window_view(values, span, axis).sum(-1)


def _tables(data: Mortality, span: int) -> Iterator[_Tables]:
    if len(data.years) < span:
        return
    whole = over_runs(np.isin(data.years, data.missing_years), span, 0) == 0
    years, spans = data.years[span - 1 :][whole], data.coverage.spans
    # The errors of successive provisional years have the same causes, so they add.
    level_error = np.array([data.provisional.get(int(year), 0.0) for year in data.years])
    level_error = over_runs(level_error, span, 0)[whole, None] / span
    provisional = over_runs(np.isin(data.years, list(data.provisional)), span, 0)[whole] > 0
    counts = np.nan_to_num(np.stack([data.deaths, data.exposure]))
    counts = over_runs(counts, span, 2)[:, :, whole]

    # name, whose rule for infants applies, and first age
    groups = [([(SEXES[sex], sex, age) for sex, age in spans.items()], counts[:, list(spans)])]
    if len(spans) == len(SEXES):
        first_age = data.coverage.first_age
        both = counts.sum(1, keepdims=True) * (first_age <= AGES)
        groups.append(([(BOTH, MALE, first_age)], both))
    for members, (all_deaths, all_exposure) in groups:
        rates, switch = life_table_rates(all_deaths, all_exposure), switch_age(all_deaths)
        for row, (name, sex, first_age) in enumerate(members):
            deaths, exposure = all_deaths[row], all_exposure[row]
            table = life_table(rates[row] * (first_age <= AGES), sex)
            expected = expected_rates(deaths, exposure)
            variance = expectancy_variance(table, expected, deaths, exposure, switch)
            by_level = accumulate(expectancy_slopes(table) * table.mx, 1 - table.qx)
            error = np.sqrt(variance + (by_level * level_error) ** 2)
            yield _Tables(
                name, span, years, first_age, deaths, exposure, switch, table, error, provisional
            )


def _gamma_quantile(shape: Array, level: float) -> Array:
    """For a large shape, Cornish and Fisher's expansion: good to six digits, and far quicker."""
    z, root = ndtri(level), np.sqrt(shape)
    series = (z**3 - 7 * z) / 36 - (3 * z**4 + 7 * z**2 - 16) / (810 * root)
    quantile = shape + z * root + (z**2 - 1) / 3 + series / root
    small = shape < _LARGE_SHAPE
    distinct, place = np.unique(shape[small], return_inverse=True)
    quantile[small] = gammaincinv(distinct, level)[place]
    return quantile


def _probability_limits(hazard: Array, deaths: Array, per_death: Array, level: float) -> Array:
    """Garwood's exact Poisson limits of the deaths, as limits of the probability of dying."""
    tail = (1 - level) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        per_death = np.where(deaths > 0, hazard / deaths, per_death)
        lower = np.where(deaths > 0, _gamma_quantile(deaths, tail), 0)
        return -np.expm1(-per_death * np.stack([lower, _gamma_quantile(deaths + 1, 1 - tail)]))


def _frame(tables: _Tables, ages: Array, level: float) -> pl.DataFrame:
    """The tables in age groups that start at `ages`. The last is open."""
    table = tables.table
    ages = np.union1d(tables.first_age, ages[ages > tables.first_age])
    width = np.append(np.diff(ages), np.nan)
    deaths, exposure, dx, lived = (
        np.add.reduceat(column, ages, axis=-1)
        for column in (tables.deaths, tables.exposure, table.dx, table.person_years)
    )
    lx, ex, error = table.lx[:, ages], table.ex[:, ages], tables.ex_error[:, ages]
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.add.reduceat(-np.log1p(-table.qx), ages, axis=-1)
        mx = np.where(width == 1, table.mx[:, ages], dx / lived)
        mx[:, -1] = 1 / ex[:, -1]
        observed = (ages + width <= tables.switch_age[:, None]) & (exposure > 0)
        limits = _probability_limits(hazard, deaths, width / exposure, level)
    margin = ndtri((1 + level) / 2) * error
    columns = {
        "year": tables.years[:, None].astype(np.int32),
        "age": ages.astype(np.int32),
        "width": width,
        "deaths": deaths,
        "exposure": exposure,
        "mx": mx,
        "qx": -np.expm1(-hazard),
        "qx_lower": np.where(observed, limits[0], np.nan),
        "qx_upper": np.where(observed, limits[1], np.nan),
        "lx": RADIX * lx,
        "dx": RADIX * dx,
        "person_years": RADIX * lived,
        "years_ahead": RADIX * lx * ex,
        "ex": ex,
        "ex_se": error,
        "ex_lower": np.maximum(ex - margin, 0),
        "ex_upper": ex + margin,
        "provisional": tables.provisional[:, None],
    }
    flat = {name: np.broadcast_to(values, ex.shape).ravel() for name, values in columns.items()}
    return pl.DataFrame(flat, nan_to_null=True).select(
        pl.lit(tables.sex).alias("sex"),
        pl.lit(tables.span, pl.Int32).alias("span"),
        (pl.col("year") - tables.span + 1).alias("first_year"),
        pl.all(),
    ).cast({"width": pl.Int32})  # fmt: skip


def tables_by_groups(
    data: Mortality, groupings: Sequence[Sequence[int]], spans: Sequence[int], level: float = LEVEL
) -> list[pl.DataFrame]:
    """The same tables in each of several age groupings; none if the data have too few years."""
    tables = [found for span in spans for found in _tables(data, span) if len(found.years)]
    return [
        pl.concat(_frame(found, np.asarray(ages), level) for found in tables)
        for ages in (groupings if tables else ())
    ]


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level is {level}. Give a fraction, such as 0.95.")


def close_at(tables: pl.DataFrame, age: int) -> pl.DataFrame:
    """The tables with an open group from their last group that starts by `age`.

    Life expectancy stays as it is, since the older ages are summed and not estimated anew.
    """
    table, first = ("sex", "span", "year"), pl.col("age")
    closing = pl.coalesce(first.filter(first <= age).max(), first.min()).over(table)
    tables = tables.with_columns(closing=closing)
    is_open, older = first == pl.col("closing"), first >= pl.col("closing")
    values = {name: pl.col(name).filter(older).sum().over(table) for name in ("deaths", "exposure")}
    values |= dict.fromkeys(("width", "qx_lower", "qx_upper"), pl.lit(None))
    values |= {"mx": 1 / pl.col("ex"), "qx": pl.lit(1.0), "dx": pl.col("lx")}
    values |= {"person_years": pl.col("years_ahead")}
    closed = (
        pl.when(is_open).then(new).otherwise(name).alias(name) for name, new in values.items()
    )
    return tables.with_columns(closed).filter(first <= pl.col("closing")).drop("closing")


def period_life_tables(
    data: Mortality,
    *,
    span: int = 1,
    abridged: bool | Sequence[int] = False,
    closing_age: int | None = None,
    level: float = LEVEL,
) -> pl.DataFrame:
    """Life tables of every run of `span` years, for each sex and both, with confidence intervals.

    `year` is the last year of the run. `abridged` gives the groups 0, 1-4, 5-9 ... 90+, or those
    that start at the ages listed. `closing_age` starts the open group. The columns are those of
    the view `complete_life_tables`.
    """
    ages = (ABRIDGED_AGES if abridged else AGES) if isinstance(abridged, bool) else abridged
    if closing_age is not None:
        ages = (0, 1, *range(5, OPEN_AGE, 5)) if abridged is True else ages
        ages = [*(age for age in ages if age < closing_age), closing_age]
    if not len(ages) or any(age not in range(OPEN_AGE + 1) for age in ages):
        raise InputError(f"Age groups start at whole ages from 0 to {OPEN_AGE}, not at {ages}.")
    check_level(level)
    frames = tables_by_groups(data, [[int(age) for age in ages]], [span] * (span >= 1), level)
    if not frames:
        raise InputError(
            f"{data.population} has no run of {span} years with data. Give a span from 1 to "
            f"{len(data.years)}."
        )
    return frames[0]
