"""A home's size and the time of a run, through a year of weekly revisions with `keep = 2`.

Each week revises one death, which makes every forecast again, and adds a week of weekly deaths.
Raw files and Dagster's records are left out of the size. The last line compares runs in turn on
copies of the home as it was early and at the end.
"""

import argparse
import shutil
import sys
import tempfile
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from farr.warehouse.sources.hmd import write_hmd_folder

from .tables import print_table

_RAW = ("release/release_id=", "weekly_files/", "/dagster/")
_EARLY = 5


def megabytes(home: Path) -> float:
    files = (path for path in home.rglob("*") if path.is_file())
    return (
        sum(f.stat().st_size for f in files if not any(raw in f.as_posix() for raw in _RAW)) / 1e6
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=52)
    parser.add_argument("--folder", type=Path, help="where to keep the homes, to go on later")
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    office, tables = import_module("sequences"), import_module("weekly_tables")
    root = options.folder or Path(tempfile.mkdtemp())

    def revise(folder: Path, week: int) -> float:
        data = {
            code: replace(d.window(2002, 2015), population=code)
            for code, d in office.populations().items()
        }
        deaths = data["MAIN"].deaths.copy()
        deaths[1, 5, 70] += week
        shutil.rmtree(folder / "hmd", ignore_errors=True)
        write_hmd_folder(data | {"MAIN": replace(data["MAIN"], deaths=deaths)}, folder / "hmd")
        last = divmod(2016 * 52 + week + 3, 52)
        weeks = tables.weekly_table(office.populations()["MAIN"], (2013, 1), (last[0], last[1] + 1))
        weeks.with_columns(population=office.pl.lit("MAIN")).write_csv(folder / "weeks.csv")
        began = time.perf_counter()
        status, printed = office.farr(folder, "run")
        if status:
            sys.exit(printed)
        return time.perf_counter() - began

    (now := root / "now").mkdir(parents=True, exist_ok=True)
    office.Inputs().write(now, 'keep = 2\nhmd = "hmd"\nweekly = "weeks.csv"\n')
    for week in range(1, options.weeks + 1):
        if not (done := root / f"week-{week}").exists():
            revise(now, week)
            if week == _EARLY:
                shutil.copytree(now, root / "early")
            done.touch()
    homes = {_EARLY: root / "early", options.weeks: now}
    seconds: dict[int, list[float]] = {week: [] for week in homes}
    for week, folder in [*homes.items()] * 3:
        with tempfile.TemporaryDirectory() as copy:
            seconds[week].append(revise(Path(shutil.copytree(folder, Path(copy, "office"))), -1))
    rows = [
        (week, f"{megabytes(folder / 'home'):.1f}", f"{min(seconds[week]):.1f}")
        for week, folder in homes.items()
    ]
    print_table("With keep = 2", ("After revisions", "MB", "Seconds for the next"), rows)


if __name__ == "__main__":
    main()
