"""The Bayesian GAM against plain NUTS on the same NumPyro program, and the whole stacked model.

UK, both sexes, 1961-2013. Each measurement has a new process, so compilation is included.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

from farr.models.bayesian.gam.design import build_design
from farr.models.bayesian.gam.likelihood import build_cells, pivot_series
from farr.models.bayesian.gam.model import MODEL
from farr.models.bayesian.gam.program import gam, sample_gam, starting_values
from farr.models.bayesian.gam.settings import GamSettings
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.warehouse.sources.counts import read_hmd

TRANSITION = 91


def _inputs(data: Mortality) -> tuple[Any, ...]:
    settings = GamSettings()
    cells = build_cells(data, (), settings.dropped_cohorts)
    return build_design(data.years, cells, TRANSITION, settings), cells, pivot_series(cells)


def whitened(data: Mortality) -> tuple[float, ...]:
    started = time.perf_counter()
    posterior = sample_gam(*_inputs(data), GamSettings(), (0,))
    values = {d.name: d.value for d in posterior.diagnostics}
    seconds = time.perf_counter() - started
    return seconds, posterior.size, values["ess_bulk"], values["leapfrog_steps"]


def plain(data: Mortality, warmup: int, draws: int) -> tuple[float, ...]:
    """NumPyro's defaults, with the same starting values and the same cheap likelihood."""
    started = time.perf_counter()
    import jax
    from arviz_stats.base.array import array_stats
    from numpyro.infer import MCMC, NUTS, init_to_value

    jax.config.update("jax_enable_x64", True)
    design, cells, series = _inputs(data)
    start = {"old_level": 0.0, "period_tilt": 0.0, "infant_improvement": 0.0}
    start |= {"cohort_steps": 0.0, "period_steps": 0.0, **starting_values(design, cells)}

    def at_start(site: Any) -> Any:
        if site["type"] != "sample" or site["is_observed"]:
            return None
        value = np.broadcast_to(start[site["name"]], site["fn"].shape())
        return init_to_value(site, {site["name"]: value})

    kernel = NUTS(gam, init_strategy=partial(at_start))
    run = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
    run.run(jax.random.key(0), design, cells, series.sum(axis=(2, 3)), extra_fields=("num_steps",))
    columns = np.hstack([np.reshape(v, (draws, -1)) for v in run.get_samples().values()])
    seconds = time.perf_counter() - started
    size = np.nanmin(array_stats.ess(columns.T[:, None], method="bulk"))
    return seconds, draws, float(size), float(run.get_extra_fields()["num_steps"].mean())


def stacked(data: Mortality, settings: dict[str, Any]) -> tuple[float, float, bool]:
    started = time.perf_counter()
    fit = fit_model(MODEL.name, data, **settings)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return time.perf_counter() - started, peak, not fit.failures


def _alone(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parts = ("ratio", "laplace", "nuts")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--plain-warmup", type=int, default=150)
    parser.add_argument("--plain-draws", type=int, default=100)
    options = parser.parse_args()
    data = read_hmd(options.hmd)["GBR_NP"].window(1961, 2013)

    if "ratio" in options.parts:
        ours = _alone(whitened, data)
        theirs = _alone(plain, data, options.plain_warmup, options.plain_draws)
        print("| Sampler | Seconds | Draws | Smallest bulk ESS | Steps a draw | ESS a second |")
        print("|---|---|---|---|---|---|")
        for name, (seconds, draws, size, steps) in (("Farr", ours), ("Plain NUTS", theirs)):
            print(
                f"| {name} | {seconds:.1f} | {draws} | {size:.1f} | {steps:.0f} "
                f"| {size / seconds:.3g} |"
            )
        rate = ours[2] / ours[0]
        # A short chain estimates its own ESS poorly, so the second figure does without it.
        print(
            f"\nTransition age {TRANSITION}. Ratio: {rate / (theirs[2] / theirs[0]):.0f}; "
            f"{rate / (theirs[1] / theirs[0]):.0f} if every plain draw were independent.\n",
            flush=True,
        )
    if methods := [method for method in parts[1:] if method in options.parts]:
        print(
            "| Stacked two-sex model | Seconds | Peak GB | Passes its checks |\n|---|---|---|---|"
        )
        for method in methods:
            settings = dict(MODEL.backtest_settings) if method == "laplace" else {}
            seconds, peak, passed = _alone(stacked, data, settings)
            print(f"| {method} | {seconds:.0f} | {peak:.2f} | {'yes' if passed else 'no'} |")


if __name__ == "__main__":
    main()
