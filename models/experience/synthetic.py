"""Records of a scheme that does not exist, whose mortality is known."""

from datetime import date

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from .ratios import ExpectedRates
from .records import Period, start_of_day

_SECTIONS = ("works", "staff")
_MEDIAN_PENSIONS = np.array([5_000.0, 11_000.0])
_LOG_PENSION_SD = 0.7
_STAFF_SHARE, _MALE_SHARE, _LATE_ENTRY_SHARE = 0.35, 0.6, 0.3
_DAYS_A_YEAR = 365.25
_MEAN_REPORTING_DAYS = 14


def death_times(
    birth: Array, entry: Array, sex: Array, budget: Array, rates: ExpectedRates, years: range
) -> Array:
    """When each life's cumulative hazard reaches its `budget`; infinite if not within `years`."""
    death, budget = np.full(len(birth), np.inf), budget.copy()
    for year in years:
        hazards = rates.hazards[:, rates.years.tolist().index(year)]
        birthday, age = year + birth % 1, year - np.floor(birth).astype(int)
        for start, end, aged in ((year, birthday, age - 1), (birthday, year + 1, age)):
            start = np.maximum(start, entry)
            time = np.maximum(end - start, 0)
            hazard = hazards[sex, np.clip(aged, 0, hazards.shape[-1] - 1)]
            used = np.where(time > 0, hazard * time, 0)
            dies = (budget > 0) & (used >= budget)
            death[dies] = start[dies] + budget[dies] / hazard[dies]
            budget -= used
    return death


def _days(times: Array) -> Array:
    year = np.floor(times).astype(int) - 1970
    first, following = ((year + n).astype("datetime64[Y]").astype("datetime64[D]") for n in (0, 1))
    return first + ((following - first).astype(int) * (times % 1)).astype(int)


def synthetic_records(
    lives: int,
    rates: ExpectedRates,
    period: Period,
    *,
    ratio: float | tuple[float, float] = 1.0,
    pension_effect: float = 0.0,
    seed: int = 0,
) -> pl.DataFrame:
    """Pensioners aged 60 and over, in the columns of a file that `farr experience` reads.

    Their force of mortality is `rates` times `ratio`, which may differ for females and males,
    times (pension / 7,000) ^ `pension_effect`. Three in ten retire during the period.
    """
    random = np.random.default_rng(seed)
    sex = (random.random(lives) < _MALE_SHARE).astype(int)
    section = (random.random(lives) < _STAFF_SHARE).astype(int)
    pension = np.round(_MEDIAN_PENSIONS[section] * random.lognormal(0, _LOG_PENSION_SD, lives), 2)
    retires_at = random.uniform(60, 66, lives)
    retired_for = np.where(
        random.random(lives) < _LATE_ENTRY_SHARE,
        -random.uniform(0, (period.end - period.start).days, lives),
        random.triangular(0, 0, 34, lives) * _DAYS_A_YEAR,
    )
    entry_date = np.datetime64(period.start) - retired_for.astype(int)
    dates = pl.DataFrame(
        {"birth_date": entry_date - (retires_at * _DAYS_A_YEAR).astype(int) - 1}
        | {"entry_date": entry_date}
    )
    birth, entry = (dates.select(start_of_day(pl.col(c))).to_numpy()[:, 0] for c in dates.columns)
    multiplier = np.broadcast_to(ratio, 2)[sex] * (pension / 7_000) ** pension_effect
    start, end = period.bounds
    budget = random.exponential(size=lives) / multiplier
    death = death_times(birth, np.maximum(entry, start), sex, budget, rates, period.years)
    death_date = pl.when(pl.Series(death < end)).then(pl.Series(_days(np.minimum(death, end))))
    delay = pl.Series(random.exponential(_MEAN_REPORTING_DAYS, lives).astype(int))
    return dates.select(
        id=pl.format("S{}", pl.int_range(1, lives + 1).cast(pl.String).str.zfill(7)),
        sex=pl.Series(SEXES).gather(sex),
        birth_date="birth_date",
        entry_date="entry_date",
        death_date=death_date,
        report_date=death_date + pl.duration(days=pl.lit(delay)),
        pension=pl.Series(pension),
        section=pl.Series(_SECTIONS).gather(section),
    )


def members_at(records: pl.DataFrame, day: date) -> pl.DataFrame:
    """The lives of `synthetic_records` in force at the end of a day, as a member file has them."""
    alive = (pl.col("death_date") > day).fill_null(True)
    return records.filter(alive, pl.col("entry_date") <= day).select(
        "id", "sex", "birth_date", "pension", "section"
    )
