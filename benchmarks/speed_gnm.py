"""Poisson Lee-Carter and Renshaw-Haberman against R's gnm, on Danish females, 1965-2011, 0-99.

Both sides fit the same cells under the same constraints from the same start, on one thread. Times
are the lowest CPU time of several fits, without reading data or loading packages. gnm runs twice:
with the age levels in its formula, as StMoMo calls it, and with its faster `eliminate`.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from farr.models.age_period_cohort import lee_carter_poisson, renshaw_haberman
from farr.models.age_period_cohort.cells import Cells
from farr.models.age_period_cohort.newton import estimate
from farr.models.age_period_cohort.terms import Term
from farr.models.axes import FEMALE
from farr.models.mortality import Mortality
from farr.warehouse.sources.counts import read_hmd

SCRIPT = Path(__file__).with_suffix(".R")
# name: (its terms, cohorts clipped at each corner, the speed-up wanted)
MODELS = {
    "lee_carter": (lee_carter_poisson.terms, 0, 100),
    "renshaw_haberman": (renshaw_haberman.terms, 3, 30),
}
EQUAL_DEVIANCE = 1e-4


def time_farr(
    data: Mortality, terms: Callable[[Cells], tuple[Term, ...]], clipped: int
) -> tuple[float, float]:
    seconds, deviance = np.inf, np.nan
    for _ in range(30):
        start = time.process_time()
        cells = Cells.cut(data, FEMALE, 0, 99, clipped)
        deviance = cells.deviance(estimate(terms(cells), cells).log_mx)
        seconds = min(seconds, time.process_time() - start)
    return seconds, deviance


def time_gnm(cells: Cells, model: str, call: str, repeats: int) -> tuple[float, float, bool]:
    row, column = np.nonzero(cells.used)
    year, age = cells.years[row], cells.ages[column]
    counts = {"deaths": cells.deaths[row, column], "exposure": cells.exposure[row, column]}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.csv"
        pl.DataFrame({"age": age, "year": year, "cohort": year - age, **counts}).write_csv(path)
        done = subprocess.run(
            ["Rscript", SCRIPT, path, model, call, str(repeats)],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise SystemExit(f"gnm failed:\n{done.stderr}")
    seconds, deviance, converged = done.stdout.split()
    return float(seconds), float(deviance), converged == "1"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--repeats", type=int, default=3, help="fits by gnm of each kind")
    arguments = parser.parse_args()
    if shutil.which("Rscript") is None:
        raise SystemExit("This needs R and its package gnm (r-cran-gnm on Debian).")
    data = read_hmd(arguments.hmd)["DNK"].window(1965, 2011)
    blas = subprocess.check_output(["Rscript", "-e", "cat(extSoftVersion()['BLAS'])"], text=True)
    print(f"R's linear algebra: {'/'.join(Path(blas).parts[-2:])}\n")
    print("| Model | gnm call | gnm, s | Farr, ms | Ratio | Target | gnm deviance | Farr's |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for model, (terms, clipped, target) in MODELS.items():
        cells = Cells.cut(data, FEMALE, 0, 99, clipped)
        for call in ("plain", "eliminate"):
            theirs, their_deviance, converged = time_gnm(cells, model, call, arguments.repeats)
            with threadpool_limits(1):
                ours, deviance = time_farr(data, terms, clipped)
            equal = converged and abs(deviance / their_deviance - 1) < EQUAL_DEVIANCE
            note = "" if equal else " (unequal)"
            print(
                f"| {model} | {call} | {theirs:.2f} | {ours * 1e3:.2f} | {theirs / ours:.0f} "
                f"| {target} | {their_deviance:.2f} | {deviance:.2f}{note} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
