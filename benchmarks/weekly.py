"""How close do weekly deaths come to the life expectancy that HMD publishes later?

HMD is cut at a year and extended with STMF's weekly deaths. The running estimate is made of the
year after the cut, against Lee-Carter's forecast. The method's constants were set on cuts up to
2017, scored up to 2019.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from farr.models.axes import SEXES
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.weekly.extension import extend
from farr.models.weekly.running import running_estimate
from farr.models.weekly.series import WeeklyDeaths
from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.weekly import read_weekly, series_for

from .tables import print_table

Pairs = Sequence[tuple[Mortality, list[WeeklyDeaths]]]


def provisional_errors(pairs: Pairs, cut: int) -> Iterator[dict[str, object]]:
    for final, series in pairs:
        longer = extend(final.window(last_year=cut), series).mortality
        for year in set(longer.provisional) & set(final.years.tolist()):
            errors = longer.window(year, year).ex - final.window(year, year).ex
            for e0, e65 in abs(errors[:, 0, [0, 65]]):
                yield {"year": year, "e0": e0, "e65": e65}


def running_errors(pairs: Pairs, years: Sequence[int]) -> Iterator[pl.DataFrame]:
    for final, series in pairs:
        for year in years:
            known = final.window(last_year=year - 1)
            scenarios = fit_model("lee_carter", known).simulate(1, 200, with_tail=False)
            found = dict(zip(SEXES, final.window(year, year).ex[:, 0].tolist(), strict=True))
            rows = running_estimate(known, series, scenarios)
            truth = [found[sex][age] for sex, age in rows.select("sex", "age").rows()]
            yield rows.with_columns(truth=pl.Series(truth, dtype=pl.Float64))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--weekly", default="../shared/weekly/stmf_input_2023-02.csv.gz")
    parser.add_argument("--cut", type=int, default=2019)
    parser.add_argument("--running", type=int, nargs="+", default=[2017, 2018, 2019])
    arguments = parser.parse_args()
    weekly = read_weekly(arguments.weekly)
    pairs = [
        (data.window(1980), [weekly[name] for name in names])
        for code, data in read_hmd(Path(arguments.hmd)).items()
        if (names := series_for(code, weekly.__contains__))
    ]
    errors = pl.DataFrame(list(provisional_errors(pairs, arguments.cut)))
    table = errors.group_by("year").agg(
        populations=pl.len() // 2, e0=pl.mean("e0"), e65=pl.mean("e65"), worst=pl.max("e65")
    )
    table = table.sort("year").with_columns(pl.col(pl.Float64).round(3))
    print_table(f"Mean absolute error, HMD cut at {arguments.cut}", table.columns, table.rows())

    truth = pl.col("truth")
    table = (
        pl.concat(running_errors(pairs, arguments.running))
        .filter(pl.col("week").is_in([4, 13, 26, 39, 48]))
        .group_by("age", "week")
        .agg(
            forecast=(pl.col("forecast_ex") - truth).abs().mean().round(3),
            estimate=(pl.col("ex") - truth).abs().mean().round(3),
            held_80=truth.is_between("ex_p10", "ex_p90").mean().round(2),
        )
        .sort("age", "week")
    )
    print_table("Mean absolute error of the running year's ex", table.columns, table.rows())


if __name__ == "__main__":
    main()
