"""Break runs on purpose: kill them, fill the disk, and race two under a reader.

Each trial starts from a home that has published one release, and runs a newer one into it.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.hmd import write_hmd_folder

from .commands import farr, fingerprints, report, start

POPULATIONS = ("DEUTW", "IRL")
SETTINGS = ("--models", "lee_carter", "--paths", 100, "--horizon", 40, "--workers", 1)


@dataclass(frozen=True)
class Trial:
    published: Path
    release: Path
    before: dict[tuple[str, str], str]
    after: dict[tuple[str, str], str]

    def command(self, home: Path) -> tuple[object, ...]:
        return ("run", "--home", home, "--hmd", self.release, *SETTINGS)

    def is_whole(self, home: Path) -> bool:
        """Every forecast is entirely the old one or entirely the new one."""
        found = fingerprints(home)
        return all(found.get(key) in (self.before[key], self.after[key]) for key in self.before)

    def recovers(self, home: Path) -> bool:
        farr(*self.command(home))
        return fingerprints(home) == self.after


def kills(trial: Trial, scratch: Path, count: int, seconds: float) -> bool:
    chance, passed, done = random.Random(0), 0, 0
    while done < count:
        home = shutil.copytree(trial.published, scratch / "killed")
        run = start(*trial.command(home))
        with suppress(subprocess.TimeoutExpired):
            run.wait(chance.uniform(0.1, 1) * seconds)
        if run.poll() is None:
            run.kill()
            run.wait()
            done += 1
            passed += trial.is_whole(home) and trial.recovers(home)
        shutil.rmtree(home)
    report("Killed at random moments: whole, then recovered", f"{passed} of {count}")
    return passed == count


def full_disk(trial: Trial, small_disk: Path, needed: int) -> bool:
    passed, shares = 0, (0, 0.05, 0.3, 0.6, 0.9)
    for share in shares:
        home, ballast = (
            shutil.copytree(trial.published, small_disk / "home"),
            small_disk / "ballast",
        )
        with ballast.open("wb") as file:
            room = shutil.disk_usage(small_disk).free - int(share * needed)
            os.posix_fallocate(file.fileno(), 0, room)
        run = start(*trial.command(home), stderr=subprocess.PIPE)
        errors = run.communicate()[1].decode()
        whole = trial.is_whole(home)
        ballast.unlink()
        passed += (
            run.returncode != 0 and "Traceback" not in errors and whole and trial.recovers(home)
        )
        print(errors.splitlines()[-1], file=sys.stderr)
        shutil.rmtree(home)
    report("Disk full: plain message, whole, then recovered", f"{passed} of {len(shares)}")
    return passed == len(shares)


def race(trial: Trial, scratch: Path) -> bool:
    home = shutil.copytree(trial.published, scratch / "raced")
    query = "SELECT bit_xor(hash(t)) FROM scenarios t"
    with duckdb.connect(home / "farr.duckdb", read_only=True) as reader:
        seen = reader.sql(query).fetchall()
        runs = [start(*trial.command(home)) for _ in range(2)]
        passed = [run.wait() for run in runs] == [0, 0] and reader.sql(query).fetchall() == seen
    passed = passed and fingerprints(home) == trial.after
    report("Two runs at once under a reader: nothing lost", passed)
    return passed


def _size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument(
        "--small-disk", type=Path, help="an empty file system of 200 MB, to be filled"
    )
    options = parser.parse_args()
    if options.small_disk and shutil.disk_usage(options.small_disk).total > 1e9:
        parser.error("--small-disk is filled to the last byte, so it must be under 1 GB")
    real = {code: read_hmd(options.hmd / code)[code] for code in POPULATIONS}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for name, last_year in (("old", 2015), ("new", 2019)):
            write_hmd_folder(
                {c: data.window(1980, last_year) for c, data in real.items()}, scratch / name
            )
        published, calm = scratch / "published", scratch / "calm"
        farr("run", "--home", published, "--hmd", scratch / "old", *SETTINGS)
        shutil.copytree(published, calm)
        seconds = farr("run", "--home", calm, "--hmd", scratch / "new", *SETTINGS).seconds
        trial = Trial(published, scratch / "new", fingerprints(published), fingerprints(calm))
        print("| Trial | Result |\n|---|---|")
        results = [race(trial, scratch)]
        if options.small_disk:
            results.append(full_disk(trial, options.small_disk, _size(calm) - _size(published)))
        results.append(kills(trial, scratch, options.kills, seconds))
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
