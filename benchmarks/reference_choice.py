"""Does Li-Lee's automatic reference group beat all populations on the years that follow?

Every population is forecast from every second origin in 1994-2014, and scored up to 2019. The
group is chosen afresh at each origin, from data up to it.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.axes import SEXES
from farr.models.coherent.li_lee import MODEL, LiLeeSettings
from farr.models.evaluation.backtest import backtest
from farr.models.evaluation.scores import overall_scores
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

FIRST_YEAR, ORIGINS, LAST_YEAR = 1960, range(1994, 2015, 2), 2019
CHOICES = ("all", "auto")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    everyone = read_hmd(Path(parser.parse_args().hmd))
    hmd = {code: data.window(FIRST_YEAR, LAST_YEAR) for code, data in everyone.items()}
    errors = pl.concat(
        backtest(MODEL, LiLeeSettings(reference=choice), target, hmd, origins=ORIGINS)
        .errors.filter(measure="e0")
        .with_columns(population=pl.lit(code), reference=pl.lit(choice))
        for code, target in hmd.items()
        for choice in CHOICES
    )
    scores = overall_scores(errors, by=("population", "reference"))

    rows = []
    for sexes in (*((sex,) for sex in SEXES), SEXES):
        chosen = scores.filter(pl.col("sex").is_in(sexes))
        means = chosen.group_by("reference", "population").agg(pl.mean("rmse", "coverage_80"))
        everybody, auto = (means.filter(reference=c).sort("population") for c in CHOICES)
        change = (auto["rmse"] - everybody["rmse"]).to_numpy()
        rows.append(
            [
                " and ".join(sexes),
                *(f"{frame['rmse'].to_numpy().mean():.3f}" for frame in (everybody, auto)),
                f"{change.mean():+.3f} ({change.std(ddof=1) / np.sqrt(len(change)):.3f})",
                f"{(change < 0).sum()} of {len(change)}",
                " / ".join(f"{f['coverage_80'].to_numpy().mean():.0%}" for f in (everybody, auto)),
            ]
        )
    header = ["Sex", *CHOICES, "Difference (s.e.)", "auto better", "80% coverage, all / auto"]
    print_table("Mean RMSE of e0", header, rows)
    wide = scores.pivot(["sex", "reference"], index="population", values="rmse")
    print_table(
        "By population",
        ["Population", *(f"{sex}, {choice}" for choice in CHOICES for sex in SEXES)],
        ([code, *(f"{value:.2f}" for value in values)] for code, *values in wide.rows()),
    )


if __name__ == "__main__":
    main()
