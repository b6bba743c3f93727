"""Counts in bands of age, spread over single ages so that each can take its own rate."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ..axes import OPEN_AGE, Array

GOMPERTZ_SLOPE = 0.1
"""The usual yearly rise in the logarithm of adult mortality."""


def _growth(below: Sequence[tuple[int, float, float]], open_age: int) -> float:
    """How much faster exposure falls with age than deaths explain, in the last two closed bands."""
    if len(below) < 2:
        return 0.0
    ages, exposure, deaths = np.array(below[-2:], dtype=float).T
    widths, rates = np.diff(ages, append=open_age), deaths / exposure
    fall = -np.diff(np.log(exposure / widths))[0] / widths.mean()
    return float(np.clip(fall - np.sqrt(rates.prod()), 0, 0.2))


def _open_exposure(ages: int, crude_rate: float, growth: float) -> Array:
    """That of a stable population whose Gompertz mortality has this crude rate."""
    rise, level = np.exp(GOMPERTZ_SLOPE * np.arange(ages)), crude_rate
    lived = np.ones(ages)
    for _ in range(20):
        lived = np.exp(-level * (np.cumsum(rise) - rise / 2) - growth * np.arange(ages))
        level = crude_rate * lived.sum() / (lived @ rise)
    return lived


def _shares(own: pl.DataFrame, bands: Mapping[int, int]) -> pl.DataFrame:
    """For one sex, each age's share of its band's exposure and deaths.

    Exposure follows a monotone cubic through its running totals (Fritsch and Butland 1984).
    """
    from scipy.interpolate import PchipInterpolator

    totals = own.group_by("age").agg(pl.col("exposure", "deaths").sum()).sort("age").rows()
    spans = [np.arange(age, max(min(bands.get(age, age), OPEN_AGE), age) + 1) for age, *_ in totals]
    running, so_far, lived = {}, 0.0, []
    for ages, (_, exposure, _) in zip(spans, totals, strict=True):
        running[ages[0]], so_far = so_far, so_far + exposure
        running[ages[-1] + 1] = so_far
    curve = PchipInterpolator(list(running), list(running.values()))
    for ages, (first, exposure, deaths) in zip(spans, totals, strict=True):
        if bands.get(first, first) > OPEN_AGE:
            crude = float(np.clip(deaths / exposure, 0.05, 0.7))
            part = _open_exposure(len(ages), crude, _growth(totals[:-1], first))
        else:
            part = np.maximum(curve(ages + 1) - curve(ages), 1e-9 * exposure)
        dying = part * np.exp(GOMPERTZ_SLOPE * (ages - first))
        shares = {"single": ages, "lived": part / part.sum(), "dying": dying / dying.sum()}
        lived.append(pl.DataFrame({"sex": own["sex"][0], "age": first, **shares}))
    return pl.concat(lived).cast({"age": pl.Int64, "single": pl.Int64})


def to_single_ages(counts: pl.DataFrame, bands: Mapping[int, int]) -> pl.DataFrame:
    """`age` is a band's first, and `bands` gives its last. Every band keeps its totals."""
    shares = pl.concat(_shares(own, bands) for own in counts.partition_by("sex"))
    spread = counts.join(shares, ["sex", "age"], maintain_order="left")
    return spread.with_columns(
        pl.col("^exposure(_amount(_squared)?)?$") * pl.col("lived"),
        pl.col("^(deaths|death_amount|expected)$") * pl.col("dying"),
        age="single",
    ).select(counts.columns)
