"""Signs that a study's records lack some of its deaths."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from scipy.special import bdtr

from .exposure import within
from .records import BIRTH

_MONTHS = (1, 3, 6, 12, 24, 48)
_AGE_SLOPE = 0.1  # the yearly rise of log mortality with age, near enough for a check
_QUIET_SEASON = 0.8  # summer's mortality, or a good year's, over the average


class Shortfall(NamedTuple):
    p_value: float
    months: int
    deaths: int
    expected: float


def _deaths_and_risk(spells: pl.DataFrame, start: float, end: float) -> tuple[int, float]:
    part = within(spells, start, end)
    at = {name: (_AGE_SLOPE * (pl.col(name) - BIRTH)).exp() for name in ("entry", "exit")}
    return part.select(pl.col("died").sum(), (at["exit"] - at["entry"]).sum()).row(0)


def shortfall(
    spells: pl.DataFrame, start: float, end: float, side: Literal["first", "last"]
) -> Shortfall:
    """The run of months at one end whose deaths fall furthest below the rest of the study's."""
    spells = spells.select("entry", "exit", "died", "birth_year", "birthday")
    all_deaths, all_risk = _deaths_and_risk(spells, start, end)
    found = [Shortfall(1.0, 0, 0, 0.0)]
    for months in (m for m in _MONTHS if m / 12 < 0.75 * (end - start)):
        span = (start, start + months / 12) if side == "first" else (end - months / 12, end)
        deaths, risk = _deaths_and_risk(spells, *span)
        if 0 < risk < all_risk:
            odds = risk / (all_risk - risk)
            chance = bdtr(deaths, all_deaths, _QUIET_SEASON * odds / (1 + _QUIET_SEASON * odds))
            found.append(Shortfall(float(chance), months, deaths, (all_deaths - deaths) * odds))
    return min(found, key=lambda run: (run.p_value, run.deaths - run.expected))


def unreported_share(spells: pl.DataFrame, start: float, end: float) -> float:
    """Deaths of the study not yet reported, as a share of its deaths, from the delays so far.

    The records are taken to be as at their last report. Recent deaths show only short delays, so
    the delays are those of the earlier half.
    """
    dead = spells.filter("died", pl.col("reported") >= pl.col("exit"))
    if dead.is_empty():
        return 0.0
    died, reported = dead["exit"].to_numpy(), dead["reported"].to_numpy()
    delays = (reported - died)[died <= np.median(died)]
    waited = max(reported.max() - end, 0)
    return float(np.clip(delays - waited, 0, end - start).mean() / (end - start))
