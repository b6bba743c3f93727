"""Cut, and delete, each kind of file in a home. Then query it, run it, and compare.

The home is made from generated data: two releases, a pin, official projections, backtests and a
search. Every trial starts from the same copy. A trial passes if no command ends in a traceback, no
answer differs from the whole home's, and the run either makes it whole or names what to restore.
"""

import argparse
import io
import shutil
import sys
import tempfile
from collections import defaultdict
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import duckdb

from farr.models.official.synthetic import synthetic_projection
from farr.models.synthetic import demo_populations
from farr.orchestration.cli import main as command_line
from farr.warehouse.catalogue.connection import connect
from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.sources.hmd import write_hmd_folder
from farr.warehouse.store.home import Home

from .commands import report

SETTINGS = """\
populations = ["SYNTH_NORTH"]
models = ["lee_carter"]
paths = 10
horizon = 30
execution.workers = 1
backtest = { origins = "2008:2010", paths = 10 }
"""
HOME = Path("farr-home")


def farr(*arguments: object) -> tuple[object, str, str]:
    """The exit status and what was printed. An error that would be a traceback is raised."""
    sys.argv, out, err = ["farr", *map(str, arguments)], io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            command_line()
        except SystemExit as stop:
            return stop.code, out.getvalue(), err.getvalue()
    return 0, out.getvalue(), err.getvalue()


def build() -> None:
    both = {code: demo_populations()[code] for code in ("SYNTH_NORTH", "SYNTH_SOUTH")}
    for name, last_year in (("old", 2015), ("new", 2021)):
        write_hmd_folder({c: data.window(1995, last_year) for c, data in both.items()}, Path(name))
    synthetic_projection(both).write_csv("official.csv")
    Path("farr.toml").write_text(SETTINGS)
    for arguments in (
        ("run", "--hmd", "old", "--official", "official.csv"),
        ("pin", "kept"),
        ("search", "--hmd", "new", "--origin", 2010, "--methods", "li_lee"),
        ("run",),
    ):
        status, _, err = farr(*arguments)
        if status:
            sys.exit(err)
    shutil.copytree(HOME, "whole")


def answers() -> dict[str, object]:
    """A digest of every view's history, and a price. What is refused is left out."""
    found: dict[str, object] = {}
    with connect(Home.open(HOME), "history") as connection:
        for view in VIEWS:
            try:
                found[view] = connection.sql(f"SELECT sum(hash(v)) FROM {view} v").fetchall()
            except duckdb.Error as error:
                if "farr repair" not in str(error):
                    raise
    status, out, _ = farr("annuity", "--sex", "male")
    return found if status else found | {"annuity": out}


def kinds_of_file(each: bool) -> dict[str, list[Path]]:
    kinds = defaultdict(list)
    for path in sorted(path for path in HOME.rglob("*") if path.is_file()):
        top, *below = path.relative_to(HOME).parts
        if top == "store":
            name = "raw" if "raw" in below else path.name if each else ""
            kinds[f"{below[0]} {name}".strip()].append(path)
        elif not path.name.endswith(("-wal", "-shm")) or top != "dagster":
            kinds[f"dagster {path.suffix}" if top == "dagster" else top].append(path)
    return kinds


def trial(paths: list[Path], harm: str, whole: dict[str, object]) -> str:
    for path in paths:
        content = path.read_bytes()
        path.unlink()
        if harm == "cut":
            path.write_bytes(content[: len(content) // 2])
    noticed = "noticed" if farr("status", "--check")[0] else "harmless"
    if wrong := [name for name, answer in answers().items() if answer != whole[name]]:
        return f"FAILED: wrong answers from {', '.join(wrong)}"
    status, _, err = farr("run")
    if status:
        told = any(str(path) in err for path in paths) and "farr repair --from" in err
        mended = told and not farr("repair", "--from", "whole")[0] and answers() == whole
        return f"{noticed}, restored from a copy as told" if mended else f"FAILED: {err}"
    mended = answers() == whole and not farr("status", "--check")[0]
    return f"{noticed}, whole after the run" if mended else f"FAILED: not whole after {err}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", action="store_true", help="an artefact's files one at a time")
    parser.add_argument("--only", nargs="*", help="kinds, as they are printed")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        build()
        whole = answers()
        for kind, paths in kinds_of_file(options.each).items():
            for harm in ("cut", "deleted") if kind in (options.only or [kind]) else ():
                # This process holds Dagster's files open, so each trial gets a new path.
                shutil.rmtree(HOME.resolve())
                HOME.unlink(missing_ok=True)
                HOME.symlink_to(shutil.copytree("whole", Path(folder, f"{kind} {harm}")))
                report(f"{kind}, {harm}", trial([p.resolve() for p in paths], harm, whole))


if __name__ == "__main__":
    main()
