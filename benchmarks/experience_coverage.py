"""How often a study's 90% intervals hold, on simulated schemes whose mortality is known.

Each scheme is studied for five years, valued on the blend, and then run off life by life. Its true
ratios are lognormal, and fall with the pension. The prior of the blend knows neither.
"""

import argparse
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from tables import print_table

from farr.models.axes import SEXES, Array
from farr.models.bases import basis as bases
from farr.models.bases.base_table import BaseTable
from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale
from farr.models.experience.credibility import level_of
from farr.models.experience.exposure import count_exposure
from farr.models.experience.ratios import ExpectedRates, with_expected
from farr.models.experience.records import BIRTH, Period, from_dates
from farr.models.experience.study import StudyOptions, observed_spells, study
from farr.models.experience.synthetic import death_times, synthetic_records
from farr.models.pensions.members import Members
from farr.models.pensions.valuation import value_scheme

PERIOD, LATER = Period(date(2015, 1, 1), date(2019, 12, 31)), range(2020, 2090)
INTEREST, SEX_CORRELATION = 0.03, 0.6
_FORCE = np.exp((np.arange(121) + 0.5 - np.array([[91], [87]])) / 10) / 10
_TABLE = {
    sex: (0, -np.expm1(-np.minimum(force, 1))) for sex, force in zip(SEXES, _FORCE, strict=True)
}
BASIS = MortalityBasis(BaseTable.of("Gompertz", _TABLE, 2015), Scale.flat(0.015))
_YEARS = np.arange(2015, LATER.stop)
RATES = ExpectedRates("Gompertz", _YEARS, BASIS.force(_YEARS))


def true_ratio(spells: pl.DataFrame, weight: pl.Expr) -> float:
    """The lives' own multipliers, averaged with weights times expected deaths."""

    def expected(amount: pl.Expr) -> float:
        cells = count_exposure(spells.with_columns(amount=amount)).table
        return with_expected(cells, RATES)["expected_amount"].sum()

    return expected(weight * pl.col("multiplier")) / expected(weight)


def value_paid(alive: pl.DataFrame, random: np.random.Generator) -> float:
    """Pensions paid yearly in advance until each life's simulated death."""
    birth, sex = alive.select(BIRTH).to_numpy()[:, 0], (alive["sex"] == "male").to_numpy() * 1
    budget = random.exponential(size=len(alive)) / alive["multiplier"].to_numpy()
    death = death_times(birth, np.full(len(alive), LATER.start), sex, budget, RATES, LATER)
    payments = np.ceil(np.minimum(death, LATER.stop) - LATER.start)
    discount = 1 / (1 + INTEREST)
    return alive["amount"].to_numpy() @ ((1 - discount**payments) / (1 - discount))


def one_scheme(lives: int, seed: int, spread: float, effect: float) -> Array:
    random = np.random.default_rng([lives, seed])
    covariance = spread**2 * np.array([[1, SEX_CORRELATION], [SEX_CORRELATION, 1]])
    female, male = np.exp(random.multivariate_normal([0, 0], covariance))
    frame = synthetic_records(
        lives, RATES, PERIOD, ratio=(female, male), pension_effect=effect, seed=lives + seed * 7919
    ).with_columns(
        exit_date="death_date",
        died=pl.col("death_date").is_not_null(),
        amount="pension",
        multiplier=pl.when(sex="male").then(male).otherwise(female)
        * (pl.col("pension") / 7_000) ** effect,
    )
    records = from_dates(frame, ["multiplier"])
    result = study(records, PERIOD, RATES, StudyOptions(smoothing=1e4))  # a set lambda is quicker
    total, blend = result.total.row(0, named=True), result.credibility.row(0, named=True)
    spells = observed_spells(records, PERIOD, StudyOptions())
    by_lives, by_amounts = true_ratio(spells, pl.lit(1.0)), true_ratio(spells, pl.col("amount"))

    alive = records.table.filter(~pl.col("died"))
    members = Members(alive.select("sex", age=LATER.start - BIRTH, pension="amount"), PERIOD.end)
    multiplier, level_sd, correlation = level_of(result.credibility)
    basis = replace(
        BASIS, multiplier=tuple(multiplier), level_sd=tuple(level_sd), level_correlation=correlation
    )
    outcomes = value_scheme(members, basis, INTEREST, seed=seed).paid_outcomes
    low, high = np.quantile(outcomes, [0.05, 0.95])
    held = [
        total["lower"] <= by_lives <= total["upper"],
        total["amount_lower"] <= by_amounts <= total["amount_upper"],
        blend["lower"] <= by_amounts <= blend["upper"],
        low <= value_paid(alive, random) <= high,
    ]
    return np.array([*held, *((r - by_amounts) ** 2 for r in (blend["blend"], blend["ratio"], 1))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=200)
    parser.add_argument("--lives", type=int, nargs="+", default=[200, 2_000, 20_000])
    parser.add_argument("--spread", type=float, default=0.15, help="of the true log ratios")
    parser.add_argument("--pension-effect", type=float, default=-0.1)
    parser.add_argument("--paths", type=int, default=bases.LEVEL_PATHS, help="of the level")
    arguments = parser.parse_args()
    bases.LEVEL_PATHS = arguments.paths

    def row(lives: int) -> list[str]:
        truth = (arguments.spread, arguments.pension_effect)
        mean = np.mean([one_scheme(lives, seed, *truth) for seed in range(arguments.schemes)], 0)
        return [f"{lives:,}", *(f"{m:.1%}" for m in mean[:4]), *(f"{m**0.5:.4f}" for m in mean[4:])]

    header = ["Lives", "Ratio by lives", "By amounts", "Blend", "Value paid"]
    header += ["Error of blend", "Of raw ratio", "Of table"]
    print_table("Coverage, and root mean squared error", header, map(row, arguments.lives))


if __name__ == "__main__":
    main()
