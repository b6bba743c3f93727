"""Cut, and delete, each kind of file in a home. Then query it, run it, and compare.

The home is made from generated data: two releases, a pin, official projections, weekly deaths, a
nation summed from its parts, a scheme, approvals, backtests and a search. Every trial starts from
the same copy. A trial passes if no command ends in a traceback, no answer differs from the whole
home's, and the run either makes it whole or names what to restore.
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
import polars as pl

from farr.models.axes import SEXES
from farr.models.mortality import Mortality
from farr.models.official.synthetic import synthetic_projection
from farr.models.synthetic import demo_populations
from farr.orchestration.cli import main as command_line
from farr.warehouse.catalogue.connection import connect
from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.sources.hmd import write_hmd_folder
from farr.warehouse.store.home import Home

from .commands import report

SETTINGS = """\
populations = ["SYNTH_NORTH", "NATION"]
models = ["lee_carter"]
paths = 10
horizon = 30
execution.workers = 1
backtest = { origins = "2008:2010", paths = 10 }
sensitivities = true
parts.regions = { nation = "NATION", members = ["SYNTH_EAST", "SYNTH_ISLE"] }
"""
LATER_SETTINGS = """\
sign_off = true
bases.north.population = "SYNTH_NORTH"
schemes.own = { members = "members.csv", valuation_date = 2023-01-01, mortality = "north" }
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


def weekly_deaths(data: Mortality) -> pl.DataFrame:
    """Even through each year, up to the middle of the last."""
    yearly = data.window(2019).deaths.sum(axis=-1)
    rows = [
        (data.population, year, week, sex, round(deaths / 52))
        for sex, by_year in zip(SEXES, yearly, strict=True)
        for year, deaths in enumerate(by_year, 2019)
        for week in range(1, 27 if year == data.last_year else 54 if year == 2020 else 53)
    ]
    return pl.DataFrame(rows, ["population", "year", "week", "sex", "deaths"], orient="row")


def succeed(*commands: tuple[object, ...]) -> None:
    for arguments in commands:
        status, _, err = farr(*arguments)
        if status:
            sys.exit(err)


def build() -> None:
    known = demo_populations()
    for name, last_year in (("old", 2015), ("new", 2021)):
        write_hmd_folder({c: data.window(1995, last_year) for c, data in known.items()}, Path(name))
    synthetic_projection(known).write_csv("official.csv")
    weekly_deaths(known["SYNTH_NORTH"]).write_csv("weekly.csv")
    members = (f"{sex},{age},{100 * age}\n" for sex in SEXES for age in range(65, 90))
    Path("members.csv").write_text("sex,age,pension\n" + "".join(members))
    Path("farr.toml").write_text(SETTINGS)
    succeed(("run", "--hmd", "old", "--official", "official.csv"), ("pin", "kept"))
    Path("farr.toml").write_text(SETTINGS + LATER_SETTINGS)
    succeed(
        ("search", "--hmd", "new", "--origin", 2010, "--methods", "li_lee"),
        ("run", "--weekly", "weekly.csv"),
        ("approve", "--by", "the office"),
        ("run",),
    )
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
    status, out, _ = farr("annuity", "--population", "SYNTH_ISLE", "--sex", "male")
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
