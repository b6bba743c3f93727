"""Bohk and Rau's cores in Farr and in JAGS: effective draws per second, and agreement.

The data are the paper's: UK females, 1965-1990. Times are CPU seconds with compilation and
warm-up, and without starting Python or R. Farr runs its defaults in a fresh process each time.
JAGS gets its `glm` module, a start inside the posterior, one warm-up instead of four, and the
better of two forms: the paper's, and the non-centred one. Needs Rscript and rjags.
"""

import argparse
import multiprocessing
import subprocess
import tempfile
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from arviz_stats.base.array import array_stats

from farr.models.axes import AGES, FEMALE, Array
from farr.models.bayesian.bohk_rau import linear, loglog
from farr.models.bayesian.bohk_rau.improvements import Improvements
from farr.models.smoothing.surface import smoothed_log_rates
from farr.warehouse.sources.counts import read_hmd

JAGS = Path(__file__).parent / "jags"
CORES = {"loglog": loglog, "linear": linear}
CASES = ("loglog/raw", "linear/smoothed", "loglog/smoothed", "linear/raw")
BY_AGE = ("intercept", "slope")
JAGS_WARMUP = 200


@dataclass(frozen=True, eq=False)
class Run:
    seconds: float
    draws: Array
    """By [parameter, chain, draw]: the scalars, then the intercepts and the slopes."""

    @property
    def smallest_ess(self) -> float:
        return float(np.min(array_stats.ess(self.draws, method="bulk")))

    @property
    def speed(self) -> float:
        return self.smallest_ess / self.seconds


def run_farr(core: str, values: Array, times: Array) -> Run:
    import_module("numpyro")
    module = CORES[core]
    began = time.process_time()
    posterior = module.CORE.sample(values, times, module.MODEL.settings(), (0,), core)
    seconds = time.process_time() - began
    if failed := [d.message for d in posterior.diagnostics if not d.passed]:
        raise SystemExit(failed[0])
    sites = [np.atleast_3d(posterior.by_chain[name]) for name in (*module.CORE.scalars, *BY_AGE)]
    return Run(seconds, np.moveaxis(np.concatenate(sites, axis=-1), -1, 0))


def r_dump(values: dict[str, Any]) -> str:
    lines = []
    for name, value in values.items():
        text = f"c({', '.join(map(repr, np.ravel(value, order='F').tolist()))})"
        if np.ndim(value) == 2:
            text = f"structure({text}, .Dim = c{np.shape(value)})"
        lines.append(f"{name} <- {text}\n")
    return "".join(lines)


def jags_start(core: str, form: str, draw: Array, theta: Array) -> dict[str, Any]:
    names = CORES[core].CORE.scalars
    start: dict[str, Any] = dict(zip(names, draw, strict=False))
    beta = draw[len(names) :].reshape(2, -1)
    if form == "centred":
        return start | (
            {"beta": beta.T} if core == "linear" else dict(zip(BY_AGE, beta, strict=True))
        )
    if core == "loglog":
        z = (beta - theta) / [[start["sigma_1"]], [start["sigma_2"]]]
    else:
        z = (beta - [[start["mu_1"]], [start["mu_2"]]]) / [[start["omega_1"]], [start["omega_2"]]]
        z[1] = (z[1] - start["correlation"] * z[0]) / np.sqrt(1 - start["correlation"] ** 2)
    return start | {"z_1": z[0], "z_2": z[1]}


def run_jags(core: str, form: str, values: Array, times: Array, start: Array, draws: int) -> Run:
    theta, scalars = loglog.least_squares(values, times), CORES[core].CORE.scalars
    data = {"rho": values, "time": times, "steps": len(times), "ages": len(AGES)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data.R").write_text(
            r_dump(data | ({"theta": theta} if core == "loglog" else {}))
        )
        (folder / "start.R").write_text(r_dump(jags_start(core, form, start, theta)))
        model = JAGS / f"bohk_rau_{core}_{form}.jags"
        command = ["Rscript", JAGS / "run.R", model, folder, f"{JAGS_WARMUP}", f"{draws}"]
        done = subprocess.run([*command, *scalars, *BY_AGE], stdout=subprocess.PIPE, check=True)
        table = pl.read_csv(folder / "draws.csv", infer_schema_length=None)
    columns = [*scalars, *(f"{site}[{age + 1}]" for site in BY_AGE for age in AGES)]
    return Run(float(done.stdout.split()[-1]), table.select(columns).to_numpy().T[:, None])


def standardised_differences(ours: Run, theirs: Run, statistic: str) -> Array:
    """Differences of posterior means or deviations, in Monte Carlo standard errors."""
    measure = np.mean if statistic == "mean" else np.std
    errors: Any = [array_stats.mcse(run.draws, method=statistic) for run in (ours, theirs)]
    return (measure(ours.draws, (1, 2)) - measure(theirs.draws, (1, 2))) / np.hypot(*errors)


def agreement_row(case: str, ours: Run, theirs: Run) -> str:
    scalars = len(ours.draws) - 2 * len(AGES)
    means, spreads = (standardised_differences(ours, theirs, s) for s in ("mean", "sd"))
    cells = [np.abs(means[:scalars]).max(), np.abs(means).max()]
    cells += [np.sqrt(np.mean(z**2)) for z in (means, spreads)]
    return f"| {case} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--jags-draws", type=int, default=3000)
    options = parser.parse_args()
    data = read_hmd(options.hmd)["GBR_NP"].window(1965, 1990)
    rates = {"raw": data.log_mx, "smoothed": smoothed_log_rates(data)}

    print("| Core and input | Sampler | Seconds | Smallest ESS | ESS per second | Farr's ratio |")
    print("|---|---|---|---|---|---|")
    agreement = []
    for case in options.cases:
        core, kind = case.split("/")
        improvements = Improvements.of(rates[kind], data.years)
        problem = improvements.values[FEMALE], improvements.time
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            ours = fresh.apply(run_farr, (core, *problem))
        theirs = {
            f"JAGS, {form}": run_jags(
                core, form, *problem, ours.draws[:, 0, -1], options.jags_draws
            )
            for form in ("centred", "noncentred")
        }
        for name, run in {"Farr": ours, **theirs}.items():
            cells = f"{run.seconds:.1f} | {run.smallest_ess:.0f} | {run.speed:.1f}"
            print(f"| {case} | {name} | {cells} | {ours.speed / run.speed:.1f} |", flush=True)
        best = max(theirs.values(), key=lambda run: run.smallest_ess)
        agreement.append(agreement_row(case, ours, best))

    print("\nFarr less the better JAGS, in Monte Carlo errors. Chance gives an RMS of 1.\n")
    print("| Core and input | Means: largest scalar | Largest of all | RMS | Deviations: RMS |")
    print("|---|---|---|---|---|", *agreement, sep="\n")


if __name__ == "__main__":
    main()
