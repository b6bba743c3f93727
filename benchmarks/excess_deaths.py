"""Do excess deaths agree with Karlinsky and Kobak's, and do their intervals hold?

The constants of the yearly intervals were set with `--years 1970 1999`, which has no weekly deaths
to speak of. `--model` scores the forecast baseline instead, and takes a fit for each origin.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from farr.models.excess.settings import ExcessSettings
from farr.models.excess.tables import ExcessDeaths, excess_tables
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.scenarios import Scenarios
from farr.models.mortality import Mortality
from farr.models.weekly.series import WeeklyDeaths
from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.weekly import read_weekly, series_for

from .tables import print_table

# Karlinsky and Kobak's excess of 2020 and 2021, with its standard deviation.
PUBLISHED = {
    "AUT": (14_598, 2_196),
    "BEL": (18_902, 2_897),
    "CHE": (11_526, 1_724),
    "DNK": (972, 947),
    "ESP": (97_297, 9_745),
    "ITA": (168_194, 16_042),
    "NLD": (27_983, 3_023),
    "PRT": (20_732, 3_327),
    "SWE": (9_940, 1_677),
}
SHOCK_YEARS = (2020, 2021, 2022)


def against_published(weekly: Mapping[str, WeeklyDeaths]) -> None:
    rows = []
    for code, (published, spread) in PUBLISHED.items():
        found = excess_tables(None, [weekly[code]], ExcessSettings(first_year=2020), SHOCK_YEARS)
        weeks = found.weekly.filter(pl.col("year") <= 2021, sex="both", age_group="all")
        from_march = weeks.filter((pl.col("year") > 2020) | (pl.col("week") >= 10))
        sums = [own["excess"].sum() for own in (weeks, from_march)]
        gaps = [round((float(total) - published) / spread, 2) for total in sums]
        rows.append((code, published, round(sums[0]), gaps[0], round(sums[1]), gaps[1]))
    columns = ["", "published", "both years", "gap in sd", "from week 10", "gap in sd"]
    print_table("Excess of 2020 and 2021", columns, rows)


def past_years(
    data: Mapping[str, Mortality],
    weekly: Mapping[str, WeeklyDeaths],
    code: str,
    first_year: int,
    last_year: int,
    model: str | None,
) -> ExcessDeaths:
    def forecast_from(origin: int) -> Scenarios:
        fit = fit_model(str(model), data[code], data, last_year=origin)
        return fit.simulate(1, 200, with_tail=False)

    settings = ExcessSettings(baseline="forecast" if model else "linear", first_year=first_year)
    own = data[code].window(last_year=last_year) if code in data else None
    series = [
        WeeklyDeaths(name, cells)
        for name in series_for(code, weekly.__contains__)
        if len(cells := weekly[name].cells.filter(pl.col("year") <= last_year))
    ]
    return excess_tables(own, series, settings, SHOCK_YEARS, forecast_from)


def coverage(results: Sequence[ExcessDeaths]) -> None:
    kinds = pl.concat(
        [r.weekly.with_columns(source=pl.lit("single weeks")) for r in results]
        + [r.yearly for r in results],
        how="diagonal",
    )
    total = (pl.col("sex") == "both") & (pl.col("age_group") == "all")
    table = (
        kinds.group_by("source", rows=pl.when(total).then(pl.lit("all")).otherwise(pl.lit("split")))
        .agg(
            cases=pl.len(),
            held=pl.col("deaths").is_between("expected_lower", "expected_upper").mean(),
            median_error=pl.col("excess_share").abs().median(),
            half_width=(
                (pl.col("expected_upper") - pl.col("expected_lower")) / pl.col("expected")
            ).median()
            / 2,
        )
        .sort("source", "rows")
        .with_columns(pl.col(pl.Float64).round(3))
    )
    print_table("Share of deaths within the 95% interval", table.columns, table.rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--weekly", default="../shared/weekly/stmf_input_2023-02.csv.gz")
    parser.add_argument("--years", type=int, nargs=2, default=[2000, 2019])
    parser.add_argument("--model")
    parser.add_argument("--populations", nargs="+")
    arguments = parser.parse_args()
    data, weekly = read_hmd(Path(arguments.hmd)), read_weekly(arguments.weekly)
    against_published(weekly)
    codes = arguments.populations or sorted(data if arguments.model else {*data, *weekly})
    first, last = arguments.years
    coverage([past_years(data, weekly, code, first, last, arguments.model) for code in codes])


if __name__ == "__main__":
    main()
