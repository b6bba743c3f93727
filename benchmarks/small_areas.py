"""Small areas: do the life tables' intervals hold, and does the run grow in step with their number?

`intervals` draws Poisson deaths for areas with a real population's ages and rates. `scale` writes
one file of generated areas, and times `farr run` and `farr tables` on it. It keeps each result in
its folder, so a second call goes on where the first stopped.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.published.life_tables import period_life_tables
from farr.models.synthetic import Profile, synthetic_population
from farr.warehouse.products.frames import cell_frame
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

SIZES, AREAS = (5_000, 15_000, 50_000, 500_000), 2000
OPEN_AGE = 90


def _coverage(year: Mortality, people: int, span: int) -> Iterator[float]:
    """Each simulated area stands in for a calendar year."""
    exposure = np.repeat(year.exposure * span * people / year.exposure.sum(), AREAS, axis=1)
    deaths = np.random.default_rng(people).poisson(exposure * year.mx).astype(float)
    tables = period_life_tables(Mortality("A", np.arange(AREAS), deaths, exposure), abridged=[65])
    weights = year.exposure[:, 0] + 1e-9
    both = life_expectancy((weights * year.mx[:, 0]).sum(0) / weights.sum(0), 1)
    truths = {"female": year.ex[0, 0], "male": year.ex[1, 0], "both": both}
    for age in (0, 65):
        for sex, truth in truths.items():
            held = pl.lit(truth[age]).is_between("ex_lower", "ex_upper").mean()
            yield tables.filter(sex=sex, age=age).select(held).item()


def intervals(hmd: Path, codes: list[str]) -> None:
    years = [read_hmd(hmd / code)[code].window(2019, 2019) for code in codes]
    rows = []
    for span in (1, 3):
        for people in SIZES:
            held = np.array([list(_coverage(year, people, span)) for year in years])
            points = (held[:, :3].mean(), held[:, 3:].mean(), held.min(), held.max())
            rows.append((span, people, *(f"{point:.3f}" for point in points)))
    header = ("span", "people", "e0", "e65", "least", "most")
    print_table(f"Coverage of 95% intervals, with the rates of {', '.join(codes)}", header, rows)


def write_areas(path: Path, count: int, first_year: int = 2004) -> None:
    """Areas of 5,000 to 500,000 people, each with its own level of mortality."""
    base = synthetic_population("BASE", Profile(births=500_000), 1990).window(first_year)
    chance, frames = np.random.default_rng(0), []
    for number in range(count):
        people, level = 5_000 * 100 ** chance.uniform(), chance.lognormal(0, 0.12)
        exposure = base.exposure * people / base.exposure[:, -1].sum()
        deaths = chance.poisson(exposure * base.mx * level)
        frames.append(
            cell_frame(base.years, deaths=deaths, exposure=exposure)
            .group_by("sex", "year", pl.col("age").clip(upper_bound=OPEN_AGE), maintain_order=True)
            .sum()
            .with_columns(pl.col("exposure").round(2), region=pl.lit(f"AREA_{number:03}"))
        )
    age = pl.col("age").cast(pl.String).replace(str(OPEN_AGE), f"{OPEN_AGE}+")
    pl.concat(frames).with_columns(age).write_csv(path)


def _run(folder: Path, *arguments: str) -> tuple[float, float, float]:
    """Seconds of the clock and of CPU, and the peak memory in GB of the largest process."""
    command = [sys.executable, "-m", "farr.orchestration.cli", *arguments]
    start = time.perf_counter()
    with (folder / "log.txt").open("a") as log:
        child = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"farr {arguments[0]} failed; see {folder / 'log.txt'}.")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def scale(root: Path, counts: list[int], paths: int, horizon: int, workers: int) -> None:
    results = []
    for count in counts:
        folder = root.resolve() / f"{count}-{paths}-{horizon}-{workers}"
        if not (record := folder / "result.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            write_areas(folder / "areas.csv", count)
            (folder / "farr.toml").write_text(
                f'hmd = "areas.csv"\npaths = {paths}\nhorizon = {horizon}\n'
                '[parts.areas]\nnation = "NATION"\nmembers = ["AREA_*"]\n'
            )
            run = _run(folder, "run", "--workers", str(workers))
            export = _run(folder, "tables", "--format", "csv")
            record.write_text(
                json.dumps([run[0] + export[0], run[1] + export[1], max(run[2], export[2])])
            )
        results.append((count, *json.loads(record.read_text())))
    _, first, first_cpu, _ = results[0]
    rows = (
        (
            count,
            f"{wall:.0f}",
            f"{wall / first:.1f}",
            f"{cpu:.0f}",
            f"{cpu / first_cpu:.1f}",
            f"{gb:.2f}",
        )
        for count, wall, cpu, gb in results
    )
    title = f"From one file to published tables, with {paths} paths of {horizon} years"
    print_table(title, ("areas", "seconds", "ratio", "CPU seconds", "ratio", "peak GB"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("intervals", "scale"))
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--rates", nargs="+", default=["CAN", "ESP", "FIN", "NLD", "PRT"])
    parser.add_argument("--folder", type=Path, default=Path("build/small-areas"))
    parser.add_argument("--areas", type=int, nargs="+", default=[30, 300])
    parser.add_argument("--paths", type=int, default=200)
    parser.add_argument("--horizon", type=int, default=30)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    if given.what == "intervals":
        intervals(given.hmd, given.rates)
    else:
        scale(given.folder, given.areas, given.paths, given.horizon, given.workers)


if __name__ == "__main__":
    main()
