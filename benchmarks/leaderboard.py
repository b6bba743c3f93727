"""The leaderboard: every model backtested on the same populations and origins.

    python -m benchmarks.leaderboard --hmd HMD --workers 2

Results are cached by window, model and population, so an interrupted run carries on where it
stopped, and a model whose code has changed is run again.
"""

import argparse
import hashlib
import multiprocessing
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

from farr.assets.forecasting.versions import fit_version
from farr.models.errors import FitError
from farr.models.evaluation.backtest import BACKTEST_PATHS, ERROR_SCHEMA, backtest
from farr.models.evaluation.scores import overall_scores
from farr.models.mortality import Mortality
from farr.models.registry import MODEL_NAMES, check_model_name, get_model
from farr.warehouse.sources.counts import read_hmd

from .tables import markdown

RESULTS = Path(__file__).parent / "results" / "leaderboard"
PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
FIRST_YEAR = 1960
# Scored on every origin as well as on the few that all models share.
QUICK_MODELS = (
    *("ensemble", "pooled_trend", "lee_carter", "lee_miller", "li_lee"),
    *(f"indicator_{letter}" for letter in "mqlde"),
)
# Stacking all sixteen transition ages would take longer than all the other models together.
CHEAPER_SETTINGS = {"bayesian_gam": {"transition_ages": (90,)}}


@dataclass(frozen=True)
class TestWindow:
    name: str
    origins: range
    few_origins: tuple[int, ...]
    last_year: int
    without: tuple[str, ...] = ()


WINDOWS = (
    # The populations, origins and years of Bergeron-Boucher et al. (2019), less East Germany.
    TestWindow("A", range(1989, 2010), (1992, 2004), 2014, ("BEL", "CAN", "ISL", "NZL_NP")),
    TestWindow("B", range(1994, 2015, 2), (1998, 2010), 2019),
)


@dataclass(frozen=True)
class Task:
    hmd: Path
    window: TestWindow
    model: str
    population: str
    origins: tuple[int, ...]

    @property
    def file(self) -> Path:
        data = [population.digest for population in populations(self.hmd).values()]
        recipe = (data, self.origins, BACKTEST_PATHS, fit_version(self.model, {}))
        key = hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]
        return RESULTS / self.model / f"{self.window.name}-{self.population}-{key}.parquet"


@cache
def populations(hmd: Path) -> Mapping[str, Mortality]:
    return read_hmd(hmd)


def tasks(hmd: Path, models: Iterable[str], every_origin: bool) -> list[Task]:
    found = []
    for model in models:
        for window in WINDOWS:
            rest = tuple(origin for origin in window.origins if origin not in window.few_origins)
            parts = [window.few_origins, rest] if every_origin else [window.few_origins]
            codes = [code for code in populations(hmd) if code not in window.without]
            found += [Task(hmd, window, model, code, part) for code in codes for part in parts]
    return found


def run(task: Task) -> Task:
    model, data = get_model(task.model), populations(task.hmd)
    try:
        errors = backtest(
            model,
            model.settings(**{**model.backtest_settings, **CHEAPER_SETTINGS.get(task.model, {})}),
            data[task.population],
            data,
            origins=task.origins,
            first_year=FIRST_YEAR,
            last_year=task.window.last_year,
        ).errors
    except FitError as error:
        print(f"{task.model}: {error}", file=sys.stderr)
        errors = ERROR_SCHEMA.to_frame()
    task.file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = task.file.with_suffix(f".{os.getpid()}")
    errors.write_parquet(unfinished)
    unfinished.replace(task.file)
    return task


def complete(wanted: Sequence[Task], workers: int) -> None:
    """Run the tasks that have no cached result."""

    def follow(results: Iterable[Task]) -> None:
        for count, task in enumerate(results, start=1):
            if count == len(missing) or missing[count].model != task.model:
                print(f"{task.model} done ({count} of {len(missing)})", file=sys.stderr)

    missing = [task for task in dict.fromkeys(wanted) if not task.file.exists()]
    if workers == 1:
        follow(map(run, missing))
        return
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        follow(pool.imap(run, missing))


def scores(finished: Sequence[Task]) -> pl.DataFrame:
    """By model, window, sex and measure: means over populations."""
    errors = pl.concat(
        pl.read_parquet(task.file).with_columns(
            model=pl.lit(task.model),
            window=pl.lit(task.window.name),
            population=pl.lit(task.population),
        )
        for task in finished
    )
    return (
        overall_scores(errors, by=("model", "window", "population"))
        .group_by("model", "window", "sex", "measure")
        .agg(pl.exclude("population", "origins").mean(), pl.col("origins").sum())
    )


def leaderboard(hmd: Path, models: Iterable[str], every_origin: bool) -> str:
    """The models whose results are complete, best first. Cells are window A / window B."""
    rows = []
    for model in models:
        wanted = tasks(hmd, [model], every_origin)
        if not all(task.file.exists() for task in wanted):
            continue
        table = scores(wanted)

        def cell(measure: str, score: str, style: str, table: pl.DataFrame = table) -> str:
            means = (
                table.filter(measure=measure, window=window.name)[score].mean()
                for window in WINDOWS
            )
            return " / ".join("none" if mean is None else format(mean, style) for mean in means)

        e0 = table.filter(measure="e0")
        scored = e0.filter(sex="female")["origins"].sum()
        cells = (
            f"`{model}`",
            cell("e0", "rmse", ".2f"),
            cell("e0", "crps", ".2f"),
            cell("e0", "coverage_80", ".0%"),
            cell("e65", "rmse", ".2f"),
            cell("log_mx_55_89", "rmse", ".3f"),
            str(sum(len(task.origins) for task in wanted) - scored),
        )
        rows.append((e0["rmse"].mean() if e0.height else float("inf"), cells))
    header = ("Model", "e0 RMSE", "e0 CRPS", "e0 80% coverage", "e65 RMSE")
    return markdown(
        (*header, "Log rate RMSE, 55-89", "Fits withheld"), (cells for _, cells in sorted(rows))
    )


def write_between_markers(page: Path, marker: str, text: str) -> None:
    opening, closing = f"<!-- {marker} -->\n", f"\n<!-- end {marker} -->"
    before, _, rest = page.read_text().partition(opening)
    if closing not in rest:
        raise SystemExit(f"{page} has no {opening.strip()} and {closing.strip()} to write between.")
    page.write_text(before + opening + text + closing + rest.partition(closing)[2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--models", default=",".join(MODEL_NAMES), help="run only these")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--fresh", action="store_true", help="discard these models' results")
    arguments = parser.parse_args()
    models = [check_model_name(name) for name in arguments.models.split(",")]
    wanted = [
        task for name in models for task in tasks(arguments.hmd, [name], name in QUICK_MODELS)
    ]
    if arguments.fresh:
        for task in wanted:
            task.file.unlink(missing_ok=True)
    complete(wanted, arguments.workers)
    for marker, names, every_origin in (
        ("leaderboard", MODEL_NAMES, False),
        ("every origin", QUICK_MODELS, True),
    ):
        table = leaderboard(arguments.hmd, names, every_origin)
        print(f"{marker}\n\n{table}\n")
        write_between_markers(PAGE, marker, table)


if __name__ == "__main__":
    main()
