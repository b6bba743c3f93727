"""The risk that each kind of deal removes, by Farr and by a simulation of every life.

The members are pensioners aged 60 to 90, with lognormal pensions. The simulation shares the
forecast's rates with Farr, and nothing else. Li, Li, Tan and Tickle (2017) found that an index swap
removes 50% to 80% of a large plan's risk, and usually under half of a small one's.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.axes import SEXES, Array
from farr.models.bases.base_table import BaseTable
from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import TrendUncertainty, forecast_scale
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.scenarios import Scenarios
from farr.models.pensions.members import Benefits, Members
from farr.models.pensions.offers import DRIFT_SD, Offer
from farr.models.pensions.position import Position
from farr.models.pensions.quotes import Buyer, judge_quote
from farr.models.pensions.valuation import value_position
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

INTEREST, YEARS = 0.04, 60
_DEATHS_A_LIFE = 0.125
"""The effective deaths of a ten-year study by amounts, for each member: they set the level's sd."""


def pensioners(count: int, seed: int = 0) -> Members:
    chance = np.random.default_rng(seed)
    columns = {
        "sex": chance.choice(SEXES, count),
        "age": chance.integers(60, 91, count),
        "pension": chance.lognormal(9, 0.8, count),
        "section": chance.choice(["staff", "works"], count),
    }
    return Members(pl.DataFrame(columns))


def basis_of(scenarios: Scenarios, last_mx: Array, level_sd: float) -> MortalityBasis:
    forecast = TrendUncertainty.of(scenarios)
    table = BaseTable.of_life_table("", last_mx, int(scenarios.years[0]) - 1)
    scale = forecast_scale(forecast, last_mx[:, None])
    return MortalityBasis(table, scale, trend_uncertainty=forecast, level_sd=level_sd)


def simulate_lives(
    members: Members, basis: MortalityBasis, repeats: int, seed: int = 1
) -> tuple[Array, Array]:
    """What is paid, and what the index pays, by [whether in the section `works`, outcome]."""
    chance, outcomes, steps = np.random.default_rng(seed), basis.paths * repeats, np.arange(YEARS)
    sd = float(np.asarray(basis.level_sd))
    level = np.exp(sd * chance.standard_normal(outcomes) - sd**2 / 2)
    drift = np.exp(np.cumsum(DRIFT_SD * chance.standard_normal((YEARS, outcomes)), axis=0))
    factors = (1 + INTEREST) ** -np.arange(YEARS + 1.0)
    paid, index = np.zeros((2, 2, outcomes))
    for (sex,), own in members.table.group_by("sex", maintain_order=True):
        forces = replace(basis, level_sd=0.0).hazards(SEXES.index(sex), basis.default_year + steps)
        for (age, section), lives in own.group_by("age", "section", maintain_order=True):
            force = np.tile(forces[np.minimum(int(age) + steps, len(forces) - 1), steps], repeats)
            pensions, side = lives["pension"].to_numpy(), int(section == "works")
            alive = np.exp(-np.cumsum(force * drift, axis=0))
            index[side] += pensions.sum() * (1 + factors[1:] @ alive)
            for outcome, hazard in enumerate(np.cumsum(force * level, axis=0).T):
                birthdays = np.searchsorted(hazard, chance.exponential(size=len(pensions)))
                paid[side, outcome] += pensions @ np.cumsum(factors)[birthdays]
    # Only the part of the index that moves with the members' payments is the population's trend.
    shared = np.cov(paid.sum(axis=0), index.sum(axis=0))[1]
    return paid, index * shared[0] / shared[1]


def simulated_costs(paid: Array, index: Array) -> dict[str, tuple[Offer, Array]]:
    """Each deal, and the scheme's cost with it, but for the premium."""
    works, staff, total = {"section": "works"}, {"section": "staff"}, paid.sum(axis=0)
    return {
        "Buy-in of half": (Offer(premium=1, cover=works), paid[0]),
        "Longevity swap on half": (Offer(fee=0, deal="longevity-swap", cover=staff), paid[1]),
        "Index swap on half": (Offer(fee=0.02, deal="index-swap", cover=works), total - index[1]),
        "Index swap on all": (Offer(fee=0.02, deal="index-swap"), total - index.sum(axis=0)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--population", default="GBR_NP")
    parser.add_argument("--lives", type=int, nargs="+", default=[1_000, 10_000, 100_000])
    given = parser.parse_args()
    data = read_hmd(given.hmd)
    target = data[given.population]
    scenarios = fit_model("ensemble", target, data).simulate()

    def rows() -> Iterator[tuple[str, ...]]:
        for count in given.lives:
            level_sd = (count * _DEATHS_A_LIFE) ** -0.5
            members = pensioners(count)
            basis = basis_of(scenarios, target.smoothed_mx(target.last_year), level_sd)
            paid, index = simulate_lives(members, basis, repeats=2)
            position = Position(members, basis, INTEREST, Benefits())
            buyer = Buyer(position, value_position(position))
            for name, (offer, cost) in simulated_costs(paid, index).items():
                found = judge_quote(buyer, offer).summary.row(0, named=True)
                ratio = found["sd_after"] / cost.std()
                removed = (found["risk_removed"], 1 - cost.std() / paid.sum(axis=0).std())
                shares = (f"{share:.1%}" for share in (level_sd, *removed))
                yield f"{count:,}", name, *shares, f"{ratio:.3f}"

    columns = ("Lives", "Deal", "Level's sd", "Removed", "Simulated", "Remaining sd / simulated")
    print_table("Risk removed. A simulated sd has an error of about 1.6%", columns, rows())


if __name__ == "__main__":
    main()
