"""Time and memory of whole commands, and how they scale. Each part starts from an empty home."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from farr.models.mortality import Mortality
from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.hmd import write_hmd_folder

from .commands import farr, query_seconds, report, rows

THE_17 = "AUS,AUT,CHE,DEUTW,DNK,ESP,FIN,FRATNP,GBR_NP,IRL,ITA,JPN,NLD,NOR,PRT,SWE,USA"
WINDOW_A = ("--populations", THE_17, "--origins", "1989:2009", "--last-year", 2014)
INDICATORS = ",".join(f"indicator_{letter}" for letter in "mqlde")
LEE_CARTER = ("--models", "lee_carter")
QUERIES = {
    "one path": "SELECT sex, year, age, mx FROM scenarios WHERE path = 7",
    "one year and age": "SELECT sex, path, mx FROM scenarios WHERE year = 2050 AND age = 65",
    "e65 by year": "SELECT sex, basis, year, p50 FROM forecast_ex WHERE age = 65",
}


def lee_carter(options: argparse.Namespace, scratch: Path) -> None:
    home = scratch / "home"
    run = ("run", "--home", home, "--hmd", options.hmd, "--official", options.official, *LEE_CARTER)
    report("Lee-Carter, all populations", farr(*run))
    report("The same again", farr(*run))
    [(sets, cells)] = rows(home, "SELECT count(*), sum(paths * horizon * 222) FROM scenario_sets")
    size = sum(file.stat().st_size for file in home.rglob("paths.parquet"))
    report(f"Stored paths of {sets} sets", f"{size / cells:.2f} bytes a cell")
    for name, query in list(QUERIES.items())[:2]:
        one = query_seconds(home, f"{query} AND population = 'DNK'")
        report(
            f"Query of {name}: one set, all sets",
            f"{one:.2f} s, {query_seconds(home, query):.2f} s",
        )
    report("farr --help", f"{farr('--help').seconds:.2f} s")
    small = farr("sql", "--home", home, "SELECT count(*) FROM releases")
    report("A small farr sql", f"{small.seconds:.2f} s")


def default(options: argparse.Namespace, scratch: Path) -> None:
    home = ("--home", scratch / "home")
    report("Default run", farr("run", *home, "--hmd", options.hmd, "--official", options.official))
    report("Backtest of window A, default model", farr("backtest", *home, *WINDOW_A))
    indicators = farr("backtest", *home, *WINDOW_A, "--models", INDICATORS)
    report("Backtest of window A, five indicator models", indicators)


def many_paths(options: argparse.Namespace, scratch: Path) -> None:
    run = ("run", "--home", scratch / "home", "--hmd", options.hmd / "GBR_NP", *LEE_CARTER)
    report("10,000 paths", farr(*run, "--official", options.official, "--paths", 10_000))


def many_populations(options: argparse.Namespace, scratch: Path) -> None:
    """Ten copies of each population, each a little different so that nothing can be reused."""
    real, runs, queries = read_hmd(options.hmd), [], []
    for copies in (1, 10):
        release, home = scratch / f"release{copies}", scratch / f"home{copies}"
        for copy in range(copies):
            names = {f"{code}{copy}": data for code, data in real.items()}
            size = 1 - copy / 100
            scaled = {
                n: Mortality(n, d.years, d.deaths * size, d.exposure * size)
                for n, d in names.items()
            }
            write_hmd_folder(scaled, release)
        runs.append(
            farr("run", "--home", home, "--hmd", release, *LEE_CARTER, "--paths", options.paths)
        )
        report(f"{copies * len(real)} populations, {options.paths:,} paths", runs[-1])
    few, many = runs
    time, memory = many.seconds / few.seconds, many.megabytes / few.megabytes
    report("Ten times the populations", f"{time:.1f} times the time, {memory:.2f} the memory")
    for name, query in QUERIES.items():
        queries = [
            query_seconds(scratch / f"home{n}", f"{query} AND population = 'DNK0'") for n in (1, 10)
        ]
        report(
            f"Query of {name} with ten times the sets",
            f"{queries[1] / queries[0]:.2f} times the time",
        )


PARTS: dict[str, Callable[[argparse.Namespace, Path], None]] = {
    part.__name__: part for part in (lee_carter, default, many_paths, many_populations)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--official", type=Path, default=Path("../shared/official"))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--paths", type=int, default=1000, help="for many_populations")
    options = parser.parse_args()
    print("| Command | Result |\n|---|---|")
    for name in options.parts:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](options, Path(scratch))


if __name__ == "__main__":
    main()
