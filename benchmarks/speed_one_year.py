"""Time and memory of `farr value`, as ratios to those of an earlier checkout.

Two members are valued with one-year capital on the default forecast, and 100,000 without. Each
checkout makes its own forecast first, which is not timed. They then take turns, and each one's
quickest run counts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from .speed_valuation import write_members
from .tables import print_table

TODAY = date(2025, 7, 1)
TWO_MEMBERS = "sex,age,pension,spouse_share\nM,65,10000,0.5\nF,70,8000,0\n"
CASES = {
    "2 members, one-year capital": ("two.csv",),
    "100,000 members": ("many.csv", "--valuation-date", str(TODAY), "--one-year-refits", "0"),
}


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    gigabytes: float
    output: bytes


def run(checkout: Path, folder: Path, home: str, *arguments: str) -> Run:
    command = [sys.executable, "-m", "farr.orchestration.cli", *arguments, "--home", home]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve().parent)}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read().decode()}")
        return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6, output.read())


def one_year_share(done: Run) -> str:
    shares = {row["measure"]: row["share"] for row in json.loads(done.output)["capital"]}
    return f"{shares['one_year']:.2%}" if "one_year" in shares else "-"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout in a folder called farr")
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--population", default="GBR_NP")
    parser.add_argument("--turns", type=int, default=2)
    given = parser.parse_args()
    sides = {"now": Path(__file__).parents[1], "earlier": given.earlier}
    forecast = ("--hmd", str(given.hmd.resolve()), "--populations", given.population)

    def rows(folder: Path) -> Iterator[tuple[str, ...]]:
        for title, arguments in CASES.items():
            turns = [
                [
                    run(checkout, folder, home, "value", *arguments, "--format", "json")
                    for home, checkout in sides.items()
                ]
                for _ in range(given.turns)
            ]
            now, earlier = map(min, zip(*turns, strict=True))
            pairs = zip(now[:3], earlier[:3], strict=True)
            ratios = (f"{new:.2f} / {old:.2f} = {new / old:.2f}" for new, old in pairs)
            yield title, *ratios, f"{one_year_share(now)} / {one_year_share(earlier)}"

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "two.csv").write_text(TWO_MEMBERS, encoding="utf-8")
        write_members(folder / "many.csv", 100_000, TODAY)
        for home, checkout in sides.items():
            run(checkout, folder, home, "run", *forecast, "--no-sensitivities")
        columns = ("Case", "Seconds", "Processor seconds", "Peak GB", "One-year capital")
        print_table("Now / earlier", columns, rows(folder))


if __name__ == "__main__":
    main()
