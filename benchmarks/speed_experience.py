"""Time `farr experience` on a million records, and its exposure against the actxps package.

actxps is not one of Farr's dependencies. Install it in an environment of its own, and give that
environment's Python as --actxps.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.experience.exposure import count_exposure
from farr.models.experience.ratios import ExpectedRates
from farr.models.experience.records import Period, from_dates
from farr.models.experience.study import StudyOptions, observed_spells
from farr.models.experience.synthetic import synthetic_records

PERIOD = Period(date(2010, 1, 1), date(2019, 12, 31))
FORCE = np.exp((np.arange(111) + 0.5 - 88) / 10) / 10

# actxps splits at anniversaries of issue, where a study of pensioners needs birthdays. Issuing each
# policy at birth would have it expand sixty years before the study, so it is given the easier task:
# issue at entry, or in the year before the study. Its rows then number the same as Farr's pieces.
ACTXPS = """
import json, sys, time, warnings
from datetime import date
import polars as pl
from actxps import ExposedDF
warnings.simplefilter("ignore")
census = pl.read_parquet(sys.argv[1]).select(
    pol_num="id",
    status=pl.when(pl.col("death_date").is_null()).then(pl.lit("Active")).otherwise(pl.lit("Death")),
    issue_date=pl.when(pl.col("entry_date") < date(2010, 1, 1))
    .then(pl.date(2009, pl.col("entry_date").dt.month(), 28)).otherwise("entry_date"),
    term_date="death_date",
)
start = time.perf_counter()
by_year = ExposedDF.expose_cy(census, "2019-12-31", start_date="2010-01-01")
middle = time.perf_counter()
split = by_year.expose_split()
end = time.perf_counter()
print(json.dumps([middle - start, end - start, by_year.data["exposure"].sum()]))
"""


def run(command: list[object]) -> tuple[str, float, float]:
    """The output, seconds and peak gigabytes of a process."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed")
    return output, time.perf_counter() - start, usage.ru_maxrss / 2**20


def our_exposure(frame: pl.DataFrame) -> tuple[float, float]:
    start = time.perf_counter()
    died = pl.col("death_date").is_not_null()
    records = from_dates(frame.with_columns(exit_date="death_date", died=died, amount="pension"))
    cells = count_exposure(observed_spells(records, PERIOD, StudyOptions())).table
    return time.perf_counter() - start, cells["exposure"].sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--actxps", help="a Python that has actxps")
    arguments = parser.parse_args()
    rates = ExpectedRates("Gompertz", np.array(PERIOD.years), np.broadcast_to(FORCE, (2, 10, 111)))
    frame = synthetic_records(arguments.records, rates, PERIOD, ratio=0.9, pension_effect=-0.1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        frame.write_csv(folder / "records.csv")
        frame.write_parquet(folder / "records.parquet")
        pl.DataFrame({"age": range(111), "qx": -np.expm1(-FORCE)}).write_csv(folder / "table.csv")
        command = [sys.executable, "-m", "farr.orchestration.cli", "experience"]
        command += [folder / "records.csv", "--start", PERIOD.start, "--end", PERIOD.end]
        command += ["--base-table", folder / "table.csv", "--improvement", "none"]
        command += ["--by", "section,pension", "--factors", "section,pension"]
        output, seconds, memory = run([*command, "--home", folder / "home", "--format", "json"])
        total = json.loads(output)["total"][0]
        print(f"farr experience, {len(frame):,} records: {seconds:.1f} s, {memory:.2f} GB")
        print(f"  {total['deaths']:,} deaths in {total['exposure']:,.1f} years")
        ours, years = our_exposure(frame)
        print(f"Exposure by age and year, lives and amounts: {ours:.2f} s, {years:,.1f} years")
        if arguments.actxps:
            output, _, memory = run([arguments.actxps, "-c", ACTXPS, folder / "records.parquet"])
            by_year, split, years = json.loads(output)
            print(f"actxps, split at anniversaries: {split:.2f} s, {split / ours:.1f} times Farr's")
            print(f"  by year alone: {by_year:.2f} s, {by_year / ours:.1f} times Farr's")
            print(f"  {years:,.1f} years, {memory:.2f} GB")


if __name__ == "__main__":
    main()
