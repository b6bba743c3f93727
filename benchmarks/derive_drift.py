"""How fast the mortality of part of a population drifts from that of the whole.

For each part, take the logarithm of its deaths over those expected at the nation's rates, at ages
60 to 89. Its mean squared change over 10 years, less that over one, leaves out chance and the
weather, and is 9 times the yearly variance of a random walk. `DRIFT_SD` is the root of the mean.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.axes import SEXES, Array
from farr.models.mortality import Mortality
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

AGES, FIRST_YEAR, LAST_YEAR, LAG = (60, 89), 1970, 2019, 10
STATES = ("AUS_NSW", "AUS_VIC", "AUS_QLD", "AUS_SA", "AUS_WA", "AUS_TAS")


def counts_of(data: Mortality) -> pl.DataFrame:
    sex, year, age = np.indices(data.deaths.shape).reshape(3, -1)
    keys = {"sex": np.array(SEXES)[sex], "year": data.years[year].astype(int), "age": age}
    return pl.DataFrame({**keys, "deaths": data.deaths.ravel(), "exposure": data.exposure.ravel()})


def log_ratios(part: pl.DataFrame, nation: Mortality) -> Array:
    rates = counts_of(nation).select(
        "sex", "year", "age", rate=pl.col("deaths") / pl.col("exposure")
    )
    cells = part.drop_nulls().drop_nans().join(rates, on=["sex", "year", "age"])
    cells = cells.filter(
        pl.col("age").is_between(*AGES), pl.col("year").is_between(FIRST_YEAR, LAST_YEAR)
    )
    ratio = pl.col("deaths").sum() / (pl.col("exposure") * pl.col("rate")).sum()
    return np.log(cells.group_by("year").agg(ratio=ratio).sort("year")["ratio"].to_numpy())


def yearly_variance(ratios: Array) -> float:
    long, short = (np.mean((ratios[lag:] - ratios[:-lag]) ** 2) for lag in (LAG, 1))
    return max(float(long - short) / (LAG - 1), 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    shared = parser.parse_args().shared
    nations, states = read_hmd(shared / "hmd"), read_hmd(shared / "regions")
    derived = read_hmd(shared / "populations" / "hmd_derived.csv")
    pensioners = pl.read_csv(
        shared / "experience" / "cmi_male_pensioners.csv",
        null_values="NA",
        infer_schema_length=None,
    )
    parts = {code: (counts_of(states[code]), "AUS") for code in STATES}
    parts |= {code: (counts_of(derived[code]), "GBR_NP") for code in ("GBR_SCO", "GBR_NIR")}
    parts["UK insured male pensioners"] = (pensioners.with_columns(sex=pl.lit("male")), "GBR_NP")
    variances = {
        name: yearly_variance(log_ratios(part, nations[code]))
        for name, (part, code) in parts.items()
    }
    variances["All"] = float(np.mean(list(variances.values())))
    rows = ((name, f"{variance**0.5:.4f}") for name, variance in variances.items())
    print_table("Drift from the nation", ("Part", "Yearly standard deviation"), rows)


if __name__ == "__main__":
    main()
