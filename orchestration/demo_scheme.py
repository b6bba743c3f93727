"""The demo's generated pension scheme: its records, its members at two dates, and a base table."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ..models.axes import SEXES
from ..models.bases.base_table import BaseTable
from ..models.bases.basis import MortalityBasis
from ..models.experience.ratios import ExpectedRates
from ..models.experience.records import Period
from ..models.experience.synthetic import synthetic_records
from ..models.mortality import Mortality

POPULATION = "SYNTH_NORTH"
_STUDY = Period(date(2016, 1, 1), date(2023, 12, 31))
_BEFORE = date(2022, 12, 31)
_BASE_YEAR, _TABLE_AGES = 2015, slice(20, None)
_PENSIONERS, _DEFERRED = 4_000, 1_200
# Of the population's mortality: the table's level, and the scheme's true one.
_TABLE_LEVEL, _TRUE_LEVEL = 0.95, 0.85
_MARRIED, _SPOUSE_SHARE, _LINKED_SHARE, _LAST_INCREASE = 0.7, 0.5, 0.6, 0.04


def scheme_settings(folder: str) -> str:
    return f"""
[bases.standard]
table = "{folder}/base_table.csv"
base_year = {_BASE_YEAR}
population = "{POPULATION}"

[bases.last_year]
table = "{folder}/base_table.csv"
base_year = {_BASE_YEAR}
improvement = 0.0125

[schemes.demo]
title = "North Works Pension Scheme (invented)"
currency = "EUR"
members = "{folder}/members_{_STUDY.end.year}.csv"
valuation_date = {_STUDY.end}
mortality = "standard"
interest = 0.045
inflation = 0.03
frequency = 12
revaluation = "inflation"
guarantee_years = 5
tranches = {{ level = 0.0, linked = "inflation:0:0.05" }}
by = ["sex", "status", "age", "section"]
compare = ["standard", "last_year"]

[schemes.demo.experience]
records = "{folder}/records.csv"
start = {_STUDY.start}
end = {_STUDY.end}
by = ["section"]

[schemes.demo.previous]
members = "{folder}/members_{_BEFORE.year}.csv"
valuation_date = {_BEFORE}
mortality = "last_year"
interest = 0.0475
inflation = 0.031

[quotes.buy_in]
scheme = "demo"
premium = 445_000_000
cover = {{ category = "pensioner" }}

[quotes.swap]
scheme = "demo"
deal = "longevity-swap"
fee = 0.035
cover = {{ category = "pensioner" }}
"""


def _deferred_members(sections: list[str], chance: np.random.Generator) -> pl.DataFrame:
    ages = (chance.uniform(40, 62, _DEFERRED) * 365.25).astype(int)
    return pl.DataFrame(
        {
            "id": [f"D{number:07}" for number in range(_DEFERRED)],
            "sex": chance.choice(SEXES, _DEFERRED),
            "birth_date": np.datetime64(_BEFORE) - ages,
            "pension": chance.lognormal(8, 0.7, _DEFERRED),
            "section": chance.choice(sections, _DEFERRED),
        }
    )


def _widowed(records: pl.DataFrame, chance: np.random.Generator) -> pl.DataFrame:
    """The spouses of those who died since the earlier valuation."""
    died = records.filter(pl.col("death_date") > _BEFORE)
    is_male = pl.col("sex") == "male"
    return died.filter(chance.random(len(died)) < _MARRIED).select(
        id=pl.col("id") + "W",
        sex=pl.when(is_male).then(pl.lit("female")).otherwise(pl.lit("male")),
        birth_date=pl.col("birth_date") + pl.duration(days=3 * 365 * (2 * is_male.cast(int) - 1)),
        pension=pl.col("pension") * _SPOUSE_SHARE,
        section="section",
        entry_date=pl.min_horizontal("entry_date", pl.lit(_BEFORE)),
        spouse_share=0.0,
    )


def _member_file(members: pl.DataFrame, day: date, increase: float) -> pl.DataFrame:
    pension, waiting = pl.col("pension"), pl.col("entry_date").fill_null(date.max) > day
    retired = pl.col("entry_date").fill_null(pl.col("birth_date").dt.offset_by("65y"))
    return members.select(
        "id",
        "sex",
        "birth_date",
        "section",
        retirement_date=retired,
        level=(pension * (1 - _LINKED_SHARE) * (1 + increase * waiting)).round(2),
        linked=(pension * _LINKED_SHARE * (1 + increase)).round(2),
        spouse_share=pl.col("spouse_share").fill_null(_MARRIED * _SPOUSE_SHARE),
    )


def write_scheme(population: Mortality, folder: Path) -> None:
    folder.mkdir(parents=True)
    smooth = population.smoothed_mx(_BASE_YEAR)
    table = BaseTable.of_life_table("", _TABLE_LEVEL * smooth, _BASE_YEAR).qx[:, 0].round(6)
    columns = {"age": np.arange(table.shape[1]), **dict(zip(SEXES, table, strict=True))}
    pl.DataFrame(columns)[_TABLE_AGES].write_csv(folder / "base_table.csv", float_scientific=False)

    years = np.array(_STUDY.years)
    national = BaseTable.of_life_table("", population.mx, population.first_year)
    rates = ExpectedRates("", years, MortalityBasis(national).force(years))
    records = synthetic_records(_PENSIONERS, rates, _STUDY, ratio=_TRUE_LEVEL)
    records.write_csv(folder / "records.csv")

    chance = np.random.default_rng(0)
    deferred = _deferred_members(records["section"].to_list(), chance)
    widowed = _widowed(records, chance)
    alive = {day: (pl.col("death_date") > day).fill_null(True) for day in (_BEFORE, _STUDY.end)}
    for day, increase, new in (
        (_BEFORE, 0.0, widowed.clear()),
        (_STUDY.end, _LAST_INCREASE, widowed),
    ):
        members = pl.concat([records.filter(alive[day]), deferred, new], how="diagonal_relaxed")
        _member_file(members, day, increase).write_csv(folder / f"members_{day.year}.csv")
