"""Time a scheme valuation against a member-by-member loop, and check that the two agree."""

import argparse
import resource
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.axes import OPEN_AGE, SEXES, Array
from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.measures import LIMITING_AGE, yearly_survival
from farr.models.pensions.members import Members
from farr.models.pensions.valuation import value_scheme
from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.members import read_members

INTEREST = 0.03
SAMPLE = 200


def write_members(path: Path, count: int, today: date) -> None:
    """Every member has their own birth date and multiplier, and most have a spouse of any age."""
    chance = np.random.default_rng(count)
    days = chance.integers(22 * 365, 102 * 365, count)
    pl.DataFrame(
        {
            "sex": chance.choice(["F", "M"], count),
            "birth_date": [today - timedelta(days=int(d)) for d in days],
            "pension": chance.lognormal(8.5, 0.8, count).round(2),
            "retirement_age": chance.choice([60, 65, 67], count),
            "spouse_share": chance.choice([0, 0.5, 0.6], count),
            "spouse_age": np.clip(days / 365 + chance.normal(0, 4, count), 18, 110).round(1),
            "multiplier": chance.uniform(0.6, 1.8, count),
        }
    ).write_csv(path)


def loop_values(members: Members, px: list[Array]) -> Array:
    """The plain way: each member's own survival curve, on all paths at once."""
    years, paths = np.arange(LIMITING_AGE + 1), len(px[0])

    def alive(sex: int, age: int, multiplier: float) -> Array:
        ages = np.minimum(np.arange(age, LIMITING_AGE), OPEN_AGE)
        curve = np.zeros((paths, len(years)))
        curve[:, 0] = 1
        steps = px[sex][:, ages - min(age, OPEN_AGE), ages] ** multiplier
        curve[:, 1 : len(ages) + 1] = steps.cumprod(axis=1)
        return curve

    total = np.zeros(paths)
    for member in members.table.iter_rows(named=True):
        sex, (whole, part) = SEXES.index(member["sex"]), divmod(member["age"], 1)
        gap = round(member["spouse_age"] - member["age"])
        retirement = member["retirement_age"] if member["retirement_age"] > member["age"] else 0
        for age, weight in ((int(whole), 1 - part), (int(whole) + 1, part)):
            own, spouse = alive(sex, age, member["multiplier"]), alive(1 - sex, age + gap, 1)
            paid = own + member["spouse_share"] * (1 - own) * spouse
            due = (age + years >= retirement) * (1 + INTEREST) ** -years
            total += weight * member["pension"] * (paid @ due)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--population", default="GBR_NP")
    parser.add_argument("--members", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--paths", type=int, default=1000)
    given = parser.parse_args()
    data = read_hmd(given.hmd)[given.population]
    scenarios = fit_model("lee_carter", data).simulate(paths=given.paths)
    today = date(int(scenarios.years[0]), 1, 1)

    print(
        "| Members | Read, s | Value, s | Loop, s | Loop / value | Largest difference | Peak GB |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for count in given.members:
        with tempfile.TemporaryDirectory() as folder:
            write_members(path := Path(folder, "members.csv"), count, today)
            start = time.perf_counter()
            members = read_members(path, valuation_date=today)
        read = time.perf_counter()
        value_scheme(members, scenarios, INTEREST)
        valued = time.perf_counter()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        # The sample is the members of one year of age and a few others, so that it is dense
        # enough to go through the interpolation between multipliers.
        dense = members.table.filter(pl.col("age").is_between(70, 71)).head(SAMPLE // 2)
        sample = Members(pl.concat([dense, members.table.head(SAMPLE // 2)]), today)
        px = [yearly_survival(scenarios.rates(s, "cohort").astype(float), s) for s in range(2)]
        before = time.perf_counter()
        expected = loop_values(sample, px)
        loop = (time.perf_counter() - before) * count / len(sample)
        del px
        error = np.abs(value_scheme(sample, scenarios, INTEREST).path_liabilities / expected - 1)
        print(
            f"| {count:,} | {read - start:.1f} | {valued - read:.1f} | {loop:.0f} "
            f"| {loop / (valued - read):.0f} | {error.max():.0e} | {peak:.2f} |"
        )
    print(
        "\nThe valuation includes the standard shock, which the loop does not. The loop is timed "
        "on a sample and scaled up."
    )


if __name__ == "__main__":
    main()
