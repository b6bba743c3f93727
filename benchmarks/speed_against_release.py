"""Time and memory of whole commands, as ratios to those of an earlier checkout.

The two take turns, each from an empty home, and each one's quickest run counts. Measurements are
kept under benchmarks/results, so a run that is stopped goes on where it was; `--fresh` takes the
current checkout's again.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path

import psutil

from .tables import print_table

RESULTS = Path(__file__).parent / "results" / "against_release.json"
_SAMPLE_SECONDS = 0.25
_LEE_CARTER = ("run", "--models", "lee_carter")
_BACKTEST = ("backtest", "--models", "apci", "--origins", "1989:2009", "--last-year", "2014")
# part: the command, and how many populations its release holds (None for all)
PARTS = {
    "one": (_LEE_CARTER, 1),
    "all": (_LEE_CARTER, None),
    "default": (("run",), None),
    "official": (("run", "--official", str(Path("../shared/official").resolve())), None),
    "apci": (_BACKTEST, None),
}
_FARR = ("-m", "farr.orchestration.cli")
_FIRST_POPULATION = "DNK"


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor_seconds: float
    largest_megabytes: float
    """The peak resident memory of the largest process."""
    total_megabytes: float
    """The peak over all processes together, sampled."""


def _resident(process: psutil.Process) -> int:
    try:
        return sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def measure(python: Path, arguments: list[str], folder: Path, entry: Sequence[str] = _FARR) -> Cost:
    command = [str(python), *entry, *arguments, "--home", "home"]
    with tempfile.TemporaryFile() as errors:
        began = sampled = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        watched, total = psutil.Process(child.pid), 0
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            if time.perf_counter() - sampled > _SAMPLE_SECONDS:
                total, sampled = max(total, _resident(watched)), time.perf_counter()
            time.sleep(0.02)
        seconds, (_, status, usage) = time.perf_counter() - began, ended
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{errors.read().decode()}")
    shutil.rmtree(folder / "home")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, total / 2**20)


def release_of(hmd: Path, populations: int | None, folder: Path) -> Path:
    if populations is None:
        return hmd
    codes = sorted(path.name for path in hmd.iterdir() if path.is_dir())
    for code in sorted(codes, key=lambda code: code != _FIRST_POPULATION)[:populations]:
        shutil.copytree(hmd / code, folder / "hmd" / code, copy_function=shutil.copyfile)
    return folder / "hmd"


def compare(part: str, options: argparse.Namespace) -> list[str]:
    command, populations = PARTS[part]
    known = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    pythons = {"earlier": options.earlier / ".venv/bin/python", "now": Path(sys.executable)}
    costs = {side: [] for side in pythons}
    with tempfile.TemporaryDirectory() as folder:
        hmd = release_of(options.hmd.resolve(), populations, Path(folder))
        for turn, (side, python) in product(range(options.turns), pythons.items()):
            key = f"{part} {turn} {side} {python} {options.hmd}"
            if key not in known or (options.fresh and side == "now"):
                cost = measure(python.absolute(), [*command, "--hmd", str(hmd)], Path(folder))
                known[key] = asdict(cost)
                RESULTS.parent.mkdir(exist_ok=True)
                RESULTS.write_text(json.dumps(known, indent=1))
            costs[side].append(tuple(known[key].values()))
    pairs = zip(*map(min, costs.values()), strict=True)
    cells = (f"{new:,.1f} / {old:,.1f} = {new / old:.2f}" for old, new in pairs)
    return [f"`farr {' '.join(command)}`", str(populations or "all"), *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout that has its own .venv")
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--fresh", action="store_true")
    options = parser.parse_args()
    print_table(
        "Now / earlier",
        ("Command", "Populations", "Seconds", "Processor seconds", "Largest, MB", "All, MB"),
        (compare(part, options) for part in options.parts),
    )


if __name__ == "__main__":
    main()
