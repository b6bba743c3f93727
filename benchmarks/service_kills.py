"""Kill `farr ui` at random moments while it takes a dropped release, and start it again.

Each trial drops a release with one more year, kills the service, restarts it, and waits for the
forecast from that year. Then no run may be unfinished, and `farr status --check` must pass.
Odd trials kill the command alone, and even ones every process that it has started. Most of a
refresh passes between its runs, so two kills in three wait on until a run is under way.
"""

import argparse
import os
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import dagster as dg
import psutil

from farr.models.synthetic import demo_populations
from farr.orchestration.runtime.instance import open_instance
from farr.orchestration.runtime.recovery import INTERRUPTED_TAG, UNFINISHED
from farr.orchestration.service.refreshes import OPEN, STATE_TAG
from farr.warehouse.sources.hmd import write_hmd_folder
from farr.warehouse.store.home import Home

from .commands import farr, report, rows, start

SETTINGS = """\
models = ["lee_carter"]
paths = 200
horizon = 40
explain_changes = false
schedule.settle_seconds = 1
execution.workers = 1
"""
POPULATIONS, FIRST_ORIGIN, PATIENCE = ("SYNTH_NORTH", "SYNTH_SOUTH"), 2005, 600


def write_release(folder: Path, last_year: int) -> Path:
    data = demo_populations()
    write_hmd_folder({code: data[code].window(1985, last_year) for code in POPULATIONS}, folder)
    return folder


def serve(home: Path) -> subprocess.Popen[bytes]:
    with (home / "ui.log").open("a") as log:
        return start("ui", "--home", home, "--port", 0, stderr=log, start_new_session=True)


def kill(service: subprocess.Popen[bytes], everything: bool) -> None:
    for child in psutil.Process(service.pid).children(recursive=True) if everything else ():
        with suppress(psutil.NoSuchProcess):
            child.kill()
    os.kill(service.pid, signal.SIGKILL)
    service.wait()


def comes_true(condition: Callable[[], object], pause: float = 0.5) -> bool:
    deadline = time.monotonic() + PATIENCE
    while not condition() and time.monotonic() < deadline:
        time.sleep(pause)
    return bool(condition())


def trials(home: Path, instance: dg.DagsterInstance, count: int, seed: int) -> bool:
    def runs(**chosen: object) -> int:
        return instance.get_runs_count(dg.RunsFilter(**chosen))

    def is_through(year: int) -> bool:
        published = rows(home, "SELECT DISTINCT origin FROM scenario_sets") == [(year,)]
        return published and not runs(statuses=UNFINISHED) and not runs(tags={STATE_TAG: OPEN})

    def is_running() -> bool:
        """Or never will be again, for this release."""
        return bool(
            runs(statuses=[dg.DagsterRunStatus.STARTED]) or not runs(tags={STATE_TAG: OPEN})
        )

    def drop(year: int) -> None:
        """Returns when the service has noticed it."""
        before = runs()
        write_release(home / "drop" / str(year), year)
        comes_true(lambda: runs() > before)

    chance, passed, service = random.Random(seed), 0, serve(home)
    try:
        drop(FIRST_ORIGIN + 1)
        began = time.monotonic()
        comes_true(lambda: is_through(FIRST_ORIGIN + 1))
        seconds = time.monotonic() - began
        for trial in range(1, count + 1):
            drop(year := FIRST_ORIGIN + 1 + trial)
            # One random moment in each equal part of an undisturbed refresh.
            began = time.monotonic()
            time.sleep((trial - chance.random()) / count * seconds)
            if trial % 3:
                comes_true(is_running, pause=0.05)
            moment = time.monotonic() - began
            kill(service, everything=trial % 2 == 0)
            service = serve(home)
            whole = comes_true(lambda year=year: is_through(year))
            whole = whole and start("status", "--check", "--home", home).wait() == 0
            passed += whole
            report(
                f"Killed after {moment:.0f} of {seconds:.0f} s", "published" if whole else "LOST"
            )
    finally:
        service.terminate()
        service.wait()
    report("Restarts that published, with no run left unfinished", f"{passed} of {count}")
    report("Runs that were cut short and closed", runs(tags={INTERRUPTED_TAG: "true"}))
    return passed == count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=10, choices=range(1, 14))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Home.open((arguments.keep or Path(scratch)) / "home", create=True)
        (home.root / "farr.toml").write_text(SETTINGS)
        farr(
            "run",
            "--home",
            home.root,
            "--hmd",
            write_release(Path(scratch) / "first", FIRST_ORIGIN),
        )
        with open_instance(home) as instance:
            raise SystemExit(not trials(home.root, instance, arguments.kills, arguments.seed))


if __name__ == "__main__":
    main()
