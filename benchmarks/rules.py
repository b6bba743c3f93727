"""Statutory rules: do their intervals hold, and how long do they take?

`coverage` forecasts Finland's coefficient for every population from each origin, and compares it
with the coefficient of the deaths that followed. It keeps each result in its folder, so a second
call goes on where the first stopped. `speed` times the seven laws beside the forecast itself, and
`run` times `farr run` of one population with and without them.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

import farr
from farr.models.rules.laws import LAWS

from .tables import print_table

ORIGINS, AHEAD, LAG = range(1995, 2010), 10, 2
BASE_YEAR = 2009
STATUTES = [law for law in LAWS if law != "linked"]


def _readings(origin: int) -> dict[str, tuple[int, int]]:
    """Ways to count ten years on, each as the coefficient's year and its base year."""
    return {
        "the coefficient of ten years after the origin": (origin + AHEAD, BASE_YEAR),
        "the one whose data end ten years after it": (origin + AHEAD + LAG, BASE_YEAR),
        "the same, with the base at the origin": (origin + AHEAD + LAG, origin + LAG),
    }


def _annuity(data: farr.Mortality, year: int) -> float:
    """The law's N from the deaths that occurred, without the code that is being checked."""
    counts = data.window(year - LAG - 4, year - LAG)
    mx = counts.deaths.sum(0)[:, 62:100] / counts.exposure.sum(0)[:, 62:100]
    alive = np.cumprod([1, *(1 - np.minimum(mx / (1 + mx / 2), 1).mean(0))])
    return float(((alive[1:] + alive[:-1]) / 2 / 1.02 ** (np.arange(mx.shape[1]) + 0.5)).sum())


def _scores(data: Mapping[str, farr.Mortality], code: str, origin: int, model: str) -> list[dict]:
    forecast = farr.forecast(data, code, model, last_year=origin, horizon=AHEAD + 2, paths=400)
    scores = []
    for reading, (year, base) in _readings(origin).items():
        if year == base or year - LAG > data[code].last_year:
            continue
        said = farr.apply_rule("finland", forecast, base_year=base, enacted=False).by_year()
        truth = _annuity(data[code], base) / _annuity(data[code], year)
        row = said.filter(year=year).row(0, named=True)
        scores.append({"reading": reading, "population": code, "truth": truth, **row})
    return scores


def coverage(hmd: Path, folder: Path, model: str, every: int) -> None:
    data, rows = farr.read_hmd(hmd), []
    folder.mkdir(parents=True, exist_ok=True)
    for origin in ORIGINS[::every]:
        for code in data:
            kept = folder / f"{model}-{code}-{origin}.json"
            if not kept.exists():
                kept.write_text(json.dumps(_scores(data, code, origin, model)), encoding="utf-8")
            rows += json.loads(kept.read_text(encoding="utf-8"))
    truth = pl.col("truth")
    shares = {
        "in 80%": truth.is_between("p10", "p90"),
        "in 95%": truth.is_between("p025", "p975"),
        "below 80%": truth < pl.col("p10"),
        "above 80%": truth > pl.col("p90"),
    }
    table = (
        pl.DataFrame(rows)
        .group_by("reading", maintain_order=True)
        .agg(cases=pl.len(), **{name: held.mean().round(3) for name, held in shares.items()})
    )
    print_table(f"Finland's coefficient by {model}", table.columns, table.rows())


def speed(hmd: Path, code: str, model: str, repeats: int) -> None:
    data, started = farr.read_hmd(hmd), time.perf_counter()
    forecast = farr.forecast(data, code, model)
    seconds = {"the forecast": time.perf_counter() - started}
    for law in STATUTES:
        times = []
        for _ in range(repeats):
            started = time.perf_counter()
            rule = farr.apply_rule(law, forecast)
            rule.by_year(), rule.by_birth_year(), rule.steps()
            times.append(time.perf_counter() - started)
        seconds[law] = float(np.median(times))
    seconds["all seven laws"] = sum(seconds[law] for law in STATUTES)
    rows = [(name, f"{taken:.2f}") for name, taken in seconds.items()]
    print_table(f"{code}: 1,000 paths of 100 years", ["", "Seconds"], rows)


def _timed_run(hmd: Path, settings: str) -> tuple[float, float]:
    """Seconds on the clock and of the processor, for a new home."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "farr.toml").write_text(settings, encoding="utf-8")
        command = [sys.executable, "-m", "farr.orchestration.cli", "run", "--hmd", str(hmd)]
        started, before = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run([*command, "--workers", "1"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started, sum(os.times()[2:4]) - before


def run(hmd: Path, code: str, repeats: int) -> None:
    rules = "".join(
        f'rules.{law} = {{ law = "{law}", population = "{code}" }}\n' for law in STATUTES
    )
    own = (hmd / code).resolve()
    times = [[_timed_run(own, settings) for settings in ("", rules)] for _ in range(repeats)]
    without, with_rules = np.min(times, axis=0)
    found = {"no rule": without, "seven rules": with_rules, "added": with_rules - without}
    rows = [(name, *seconds.round(2)) for name, seconds in found.items()]
    print_table(f"`farr run` of {code}, best of {repeats}", ["", "Seconds", "CPU-seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["coverage", "speed", "run"])
    parser.add_argument("hmd", type=Path)
    parser.add_argument("--folder", type=Path, default=Path("rule-coverage"))
    parser.add_argument("--model", default="ensemble")
    parser.add_argument("--every", type=int, default=1, help="Years between origins.")
    parser.add_argument("--population", default="NLD")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", farr.FarrWarning)
    if arguments.check == "coverage":
        coverage(arguments.hmd, arguments.folder, arguments.model, arguments.every)
    elif arguments.check == "speed":
        speed(arguments.hmd, arguments.population, arguments.model, arguments.repeats)
    else:
        run(arguments.hmd, arguments.population, arguments.repeats)


if __name__ == "__main__":
    main()
