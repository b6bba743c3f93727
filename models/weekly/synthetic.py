"""Weekly deaths that are generated from a population's yearly ones."""

from datetime import date

import numpy as np
import polars as pl

from ..axes import SEXES
from ..mortality import Mortality
from .series import days_of, monday

FIRST_AGES = (0, 15, 65, 75, 85)
_WINTER = 0.1
Week = tuple[int, int]


def synthetic_weeks(
    data: Mortality, first: Week, last: Week, seed: int | None = None
) -> pl.DataFrame:
    """A table as an office might give it, from ISO week `first` to `last`. Winters are worse.

    Years after the data repeat the last. With a seed the counts are drawn, and so are whole.
    """
    grouped = np.add.reduceat(data.deaths, FIRST_AGES, axis=-1).swapaxes(0, 1)
    years = range(first[0] - 1, last[0] + 2)
    by_day = []
    for year in years:
        days = len(days_of(year))
        season = (1 + _WINTER * np.cos(2 * np.pi * np.arange(1, days + 1) / days)) / days
        row = np.clip(year, data.first_year, data.last_year) - data.first_year
        by_day.append(season[:, None, None] * grouped[row])
    mondays = np.arange(monday(*first), monday(*last) + 1, 7)
    deaths = np.concatenate(by_day)[mondays[:, None] + np.arange(7) - days_of(years[0])[0]].sum(1)
    deaths = deaths.round(2) if seed is None else np.random.default_rng(seed).poisson(deaths)
    ends = (*(f"-{age - 1}" for age in FIRST_AGES[1:]), "+")
    rows = [
        (data.population, *date.fromordinal(day).isocalendar()[:2], sex, f"{age}{end}")
        for day in mondays.tolist()
        for sex in SEXES
        for age, end in zip(FIRST_AGES, ends, strict=True)
    ]
    table = pl.DataFrame(rows, ["population", "year", "week", "sex", "age"], orient="row")
    return table.with_columns(deaths=deaths.ravel())
