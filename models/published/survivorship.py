"""Survivorship ratios for a cohort-component population projection.

    calendar year   S(x, t) = L(x + 1, t) / L(x, t)        1 January of t to 1 January of t + 1
    mid-year        S(x, t) = L'(x + 1, t + 1) / L'(x, t)  1 July of t to 1 July of t + 1

L is the period table's person-years, and L' that of the table along the diagonal.

The principal variant has the median rates. The others move each rate toward its own 10% or 90%
point, as far as gives life expectancy its 90% or 10% point. Taking every rate at that point
would go further, since ages do not all stray together.
"""

import numpy as np
import polars as pl

from ..axes import AGES, SEXES, Array
from ..life_tables.period import death_rates, life_expectancy, life_table

VARIANTS = ("principal", "high", "low")
BIRTHS = -1


def variant_rates(qx: pl.DataFrame, ex: pl.DataFrame, sex: int) -> Array:
    """Rates by [variant, year, age], from a forecast's summaries. Ages not given have none."""
    qx = qx.filter(sex=SEXES[sex]).sort("year", "age")
    ex = ex.filter(sex=SEXES[sex], basis="period").sort("year", "age")
    first_age = int(qx["age"][0])

    def by_age(table: pl.DataFrame, *points: str) -> Array:
        values = table.select(points).to_numpy().T.astype(float)
        return values.reshape(len(points), -1, len(AGES) - first_age)

    expectancy = by_age(ex, "p50", "p90", "p10")
    padded = np.pad(by_age(qx, "p50", "p10", "p90"), ((0, 0), (0, 0), (first_age, 0)), "edge")
    median, *bounds = np.log(death_rates(padded, sex, 1 / expectancy[..., -1]))
    wanted, direction = expectancy[1:, :, 0], np.array(bounds) - median

    def reached(share: Array) -> Array:
        return life_expectancy(np.exp(median + share[..., None] * direction), sex)[..., first_age]

    share = np.ones(wanted.shape)
    for _ in range(4):  # Newton's method, on a nearly straight line
        here = reached(share)
        slope = (reached(share + 0.01) - here) / 0.01
        step = np.divide(wanted - here, slope, out=np.zeros_like(slope), where=abs(slope) > 1e-9)
        share = np.clip(share + step, 0, 3)
    rates = np.exp(np.concatenate([median[None], median + share[..., None] * direction]))
    return rates * (first_age <= AGES)


def survivorship(mx: Array, sex: int, *, mid_year: bool = False) -> Array:
    """Ratios by [..., year, births then age], from rates by [..., year, age].

    The two oldest ages flow into the open group together, and share one ratio.
    """
    table = life_table(mx, sex)
    px = 1 - table.qx
    lived = np.concatenate(
        [1 - (1 - table.ax[..., :-1]) * table.qx[..., :-1], table.ex[..., -1:]], -1
    )
    start, end = (slice(None, -1), slice(1, None)) if mid_year else (slice(None), slice(None))
    ratios = px[..., start, :-1] * lived[..., end, 1:] / lived[..., start, :-1]
    into_open = px[..., start, -2] * lived[..., end, -1]
    ratios[..., -1] = into_open / (lived[..., start, -2] + into_open)
    births = (lived[..., start, :1] + lived[..., end, :1]) / 2
    return np.concatenate([births, ratios, ratios[..., -1:]], axis=-1)


def survivorship_ratios(qx: pl.DataFrame, ex: pl.DataFrame) -> pl.DataFrame:
    """Ratios by sex, timing, year and age, from a forecast's tables of q and life expectancy.

    Age -1 stands for those born during the twelve months.
    """
    frames, first_year = [], qx.select(pl.min("year")).item()
    for name, first_age in qx.group_by("sex").agg(pl.min("age")).sort("sex").iter_rows():
        rates = variant_rates(qx, ex, sex := SEXES.index(name))
        for timing in ("calendar_year", "mid_year"):
            ratios = survivorship(rates, sex, mid_year=timing == "mid_year")
            year, age = np.indices(ratios.shape[1:], dtype=np.int32).reshape(2, -1)
            cells = {"year": year + np.int32(first_year), "age": age + np.int32(BIRTHS)}
            frame = pl.DataFrame(cells | dict(zip(VARIANTS, map(np.ravel, ratios), strict=True)))
            frames.append(
                frame.filter(pl.col("age") >= (first_age or BIRTHS)).select(
                    pl.lit(SEXES[sex]).alias("sex"), pl.lit(timing).alias("timing"), pl.all()
                )
            )
    return pl.concat(frames)
