"""What is lost when counts are kept in age groups?

Each population since 1990 is written as a table of 0, 1-4, 5-9 and so on to an open group, and
read back. Its life tables, and the default forecast's cohort e65 in the first year, are compared
with those from single ages. The forecasts borrow from populations that are grouped likewise.
"""

import argparse
from bisect import bisect
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from farr.models.axes import AGES, SEXES, Array
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.pensions.path_values import path_values
from farr.models.registry import DEFAULT_MODEL
from farr.warehouse.products.frames import cell_frame
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

FIRST_YEAR, PATHS = 1990, 200


def regrouped(populations: Mapping[str, Mortality], open_age: int) -> dict[str, Mortality]:
    first = [0, 1, *range(5, open_age + 1, 5)]
    names = [f"{a}-{b - 1}" for a, b in pairwise(first)] + [f"{open_age}+"]
    group = pl.col("age").replace_strict(AGES, [names[bisect(first, age) - 1] for age in AGES])
    with TemporaryDirectory() as folder:
        for code, data in populations.items():
            cells = cell_frame(data.years, deaths=data.deaths, exposure=data.exposure)
            table = cells.group_by("sex", "year", group).sum().with_columns(population=pl.lit(code))
            table.write_csv(Path(folder) / f"{code}.csv")
        return read_hmd(folder)


def cohort_e65(code: str, populations: Mapping[str, Mortality]) -> Array:
    """The median in the first forecast year, by sex."""
    paths = fit_model(DEFAULT_MODEL, populations[code], populations).simulate(50, PATHS)
    values = [path_values(paths, s, "ex", "cohort", years=1, ages=[65]) for s in range(len(SEXES))]
    return np.median(values, axis=1).ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--open-age", type=int, default=90)
    arguments = parser.parse_args()
    single = {code: data.window(FIRST_YEAR) for code, data in read_hmd(arguments.hmd).items()}
    grouped = regrouped(single, arguments.open_age)
    errors = {
        f"period e{age}": [(grouped[c].ex - single[c].ex)[..., age].ravel() for c in single]
        for age in (0, 65)
    }
    errors["forecast cohort e65"] = [cohort_e65(c, grouped) - cohort_e65(c, single) for c in single]
    rows = []
    for measure, parts in errors.items():
        error = np.concatenate(parts)
        figures = (np.abs(error).mean(), np.abs(error).max(), error.mean())
        rows.append([measure, *(f"{figure:.3f}" for figure in figures)])
    print_table(
        "Grouped less single ages, in years",
        ["Measure", "Mean absolute error", "Worst", "Bias"],
        rows,
    )


if __name__ == "__main__":
    main()
