"""Time the valuation of a large scheme with all three risks, against an earlier Farr.

Give the Python of the earlier Farr's environment. Each case runs in a process of its own, on the
same members and the same model's paths. Reading the file and simulating are not timed.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.valuation import value_scheme
from farr.models.synthetic import demo_populations
from farr.warehouse.sources.members import read_members

TODAY, INTEREST = date(2025, 7, 1), 0.03
CASES = {
    "earlier": "Earlier Farr, trend risk",
    "forecast": "The forecast, trend and individual risk",
    "basis": "A base table with the forecast's improvement, all three risks",
    "full": "Also tables before retirement and for spouses, and the sensitivities",
}


def measure(case: str, path: Path, paths: int) -> dict[str, float]:
    data = demo_populations()["SYNTH_SOUTH"]
    rates = fit_model("lee_carter", data).simulate(paths=paths)
    members, options = read_members(path, valuation_date=TODAY), {}
    began, cpu = time.perf_counter(), time.process_time()
    if case in ("basis", "full"):
        from farr.models.bases.base_table import BaseTable
        from farr.models.bases.basis import MortalityBasis
        from farr.models.bases.improvement import TrendUncertainty, forecast_scale, smoothed_history

        table = BaseTable.of_life_table("", data.smoothed_mx(2015), 2015)
        others = (table.rated(70), table.rated(110)) if case == "full" else (None, None)
        forecast = TrendUncertainty.of(rates)
        scale = forecast_scale(forecast, smoothed_history(data.window(1983), (2020, 2021, 2022)))
        rates = MortalityBasis(table, scale, *others, forecast, level_sd=0.05)
        options = {"sensitivities": case == "full"}
    value_scheme(members, rates, INTEREST, **options)
    return {
        "seconds": time.perf_counter() - began,
        "cpu": time.process_time() - cpu,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier_python", type=Path)
    parser.add_argument("--members", type=int, default=100_000)
    parser.add_argument("--paths", type=int, default=1000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        print(json.dumps(measure(given.measure[0], Path(given.measure[1]), given.paths)))
        return
    from speed_valuation import write_members  # the earlier Farr cannot import it

    print("| Case | Seconds | Ratio | Ratio of CPU time | Peak GB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        write_members(path := Path(folder, "members.csv"), given.members, TODAY)
        first = None
        for case, title in CASES.items():
            python = given.earlier_python.absolute() if case == "earlier" else sys.executable
            script = [python, Path(__file__).resolve(), python, f"--paths={given.paths}"]
            done = subprocess.run(
                [*script, "--measure", case, path], stdout=subprocess.PIPE, check=True
            )
            now = json.loads(done.stdout)
            first = first or now
            ratios = " | ".join(f"{now[key] / first[key]:.2f}" for key in ("seconds", "cpu"))
            print(
                f"| {title} | {now['seconds']:.1f} | {ratios} | {now['gigabytes']:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
