"""Time the valuation of a large scheme with all three risks, as a ratio to an earlier checkout.

Each case runs in a process of its own, on the same members and the same model's paths. Reading the
file is timed, and simulating is not.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import polars as pl

import farr
from farr.models.bases.base_table import BaseTable
from farr.models.bases.improvement import TrendUncertainty, forecast_scale, smoothed_history
from farr.models.forecasting.fitting import fit_model
from farr.models.synthetic import demo_populations

TODAY, INTEREST = date(2025, 7, 1), 0.03
CASES = {
    "forecast": "The forecast, with trend and individual risk",
    "full": "Three tables, level risk, monthly linked pensions and the sensitivities",
}


def measure(case: str, path: Path, paths: int) -> dict[str, float]:
    data = demo_populations()["SYNTH_SOUTH"]
    rates, terms = fit_model("lee_carter", data).simulate(paths=paths), farr.Benefits()
    if case == "full":
        table = BaseTable.of_life_table("", data.smoothed_mx(2015), 2015)
        forecast = TrendUncertainty.of(rates)
        scale = forecast_scale(forecast, smoothed_history(data.window(1983), (2020, 2021, 2022)))
        others = (table.rated(70), table.rated(110))
        rates = farr.MortalityBasis(table, scale, *others, forecast, level_sd=0.05)
        linked = farr.Linked(0, 0.05)
        terms = farr.Benefits(
            frequency=12, escalation=linked, revaluation=linked, inflation=farr.Inflation(0.03)
        )
    began, cpu = time.perf_counter(), time.process_time()
    members = farr.read_members(path, valuation_date=TODAY)
    farr.value_scheme(members, rates, INTEREST, terms, sensitivities=case == "full")
    return {
        "Seconds": time.perf_counter() - began,
        "Processor seconds": time.process_time() - cpu,
        "Peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


def write_scheme(path: Path, count: int) -> None:
    """Members with no spouse's pension who are over 70 are themselves dependants."""
    from speed_valuation import write_members

    write_members(path, count, TODAY)
    widowed = (pl.col("spouse_share") == 0) & (pl.col("birth_date") < f"{TODAY.year - 70}")
    status = pl.when(widowed).then(pl.lit("Dependant"))
    pl.read_csv(path).with_columns(status=status).write_csv(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout in a folder called farr")
    parser.add_argument("--members", type=int, default=100_000)
    parser.add_argument("--paths", type=int, default=1000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    given, script = parser.parse_args(), Path(__file__).resolve()
    if given.measure:
        print(json.dumps(measure(given.measure[0], Path(given.measure[1]), given.paths)))
        return

    def run(checkout: Path, case: str, path: Path) -> dict[str, float]:
        command = [sys.executable, script, checkout, f"--paths={given.paths}"]
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve().parent)}
        output = subprocess.check_output([*command, "--measure", case, path], env=environment)
        return json.loads(output)

    print("| Now / earlier | Seconds | Processor seconds | Peak GB |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        write_scheme(path := Path(folder, "members.csv"), given.members)
        for case, title in CASES.items():
            now, old = (run(side, case, path) for side in (script.parents[1], given.earlier))
            ratios = (f"{now[key]:.2f} / {old[key]:.2f} = {now[key] / old[key]:.2f}" for key in now)
            print(f"| {title} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    main()
