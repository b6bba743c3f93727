"""Search every reference group of one target, and time it against fitting each group by SVD.

The baselines are timed on a random sample of groups, a part at a time between the batches of
the search, so that all three meet the same load. Times are processor time on one thread.
"""

import argparse
import resource
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from farr.models.axes import FEMALE, Array
from farr.models.coherent import li_lee
from farr.models.coherent.reference_group import reference_group
from farr.models.coherent.reference_search import SEARCH_METHODS, SearchResult, search_references
from farr.models.coherent.reversion import persistence
from farr.models.forecasting.window import cut_window
from farr.models.life_tables.period import life_expectancy
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

FIRST_YEAR, ORIGIN, LAST_YEAR = 1950, 1991, 2011
SAMPLE_ROUNDS, GROUPS_A_ROUND = 40, 50


@dataclass
class Baseline:
    """Li-Lee for one sex by the model's own `fit_factors`, with nothing simulated or reported."""

    members: Array
    weights: Array
    log_mx: Array
    start: Array
    observed: Array
    errors: dict[int, float] = field(default_factory=dict)
    sampled: int = 0
    fit_seconds: float = 0.0
    svd_seconds: float = 0.0

    def rmse(self, group: int) -> float:
        inside = (group >> np.arange(len(self.members)) & 1) > 0
        weights = self.weights[inside] / self.weights[inside].sum(axis=0)
        reference = np.einsum("mt,mtx->tx", weights, self.members[inside])
        common, own = li_lee.fit_factors(reference[None], self.log_mx[None])
        steps = np.arange(1, len(self.observed) + 1)[:, None]
        trend = steps * np.diff(common.index).mean() * common.loading
        fading = (persistence(own.index) ** steps - 1) * own.index[0, -1] * own.loading
        e0 = life_expectancy(self.start * np.exp(trend + fading), FEMALE)[:, 0]
        return float(np.sqrt(np.mean((e0 - self.observed) ** 2)))

    def sample(self, done: int, total: int) -> None:
        if done * SAMPLE_ROUNDS < total * (self.sampled // GROUPS_A_ROUND + 1):
            return
        groups = np.random.default_rng(done).integers(1, total + 1, GROUPS_A_ROUND).tolist()
        centred = self.log_mx - self.log_mx.mean(axis=0)
        began = time.process_time()
        self.errors |= {group: self.rmse(group) for group in groups}
        fitted = time.process_time()
        for _ in groups:
            np.linalg.svd(centred, full_matrices=False)
        self.sampled += len(groups)
        self.fit_seconds += fitted - began
        self.svd_seconds += time.process_time() - fitted


def print_frame(title: str, frame: pl.DataFrame) -> None:
    rows = ([f"{v:.3f}" if isinstance(v, float) else str(v) for v in row] for row in frame.rows())
    print_table(title, frame.columns, rows)


def speed_rows(result: SearchResult, seconds: float, baseline: Baseline) -> list[list[str]]:
    groups, sampled = len(result.errors), baseline.sampled
    search = (seconds - baseline.fit_seconds - baseline.svd_seconds) / groups
    rows = [["Groups", f"{groups:,}"], ["Search", f"{search * groups:.0f} s"]]
    if sampled:
        distance = max(abs(result.errors[g - 1] - rmse) for g, rmse in baseline.errors.items())
        each_fit, each_svd = baseline.fit_seconds / sampled, baseline.svd_seconds / sampled
        rows += [
            ["Search, a group", f"{search * 1e6:.0f} µs"],
            ["Fit by SVD, a group", f"{each_fit * 1e6:.0f} µs: {each_fit / search:.1f} times"],
            ["One bare SVD call", f"{each_svd * 1e6:.0f} µs: {each_svd / search:.1f} times"],
            [f"Largest difference in RMSE, {sampled:,} groups", f"{distance:.5f} years"],
        ]
    # Linux counts the peak in kilobytes and macOS in bytes.
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return [*rows, ["Peak memory of the process", f"{peak / 1e6:.0f} MB"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--target", default="DNK")
    parser.add_argument("--method", choices=SEARCH_METHODS, default="li_lee")
    arguments = parser.parse_args()
    hmd = {c: d.window(FIRST_YEAR, LAST_YEAR) for c, d in read_hmd(Path(arguments.hmd)).items()}
    target, method = hmd[arguments.target], arguments.method

    data = cut_window(
        li_lee.MODEL, li_lee.LiLeeSettings(), target, hmd, FIRST_YEAR, ORIGIN
    ).training
    pool = reference_group(data, "all")
    baseline = Baseline(
        np.ascontiguousarray(pool.log_mx()[:, FEMALE]),
        pool.weights("record" if method == "li_lee_record" else "geometric")[:, FEMALE],
        data.target.log_mx[FEMALE],
        data.jump_off_mx[FEMALE],
        target.window(ORIGIN + 1).ex[FEMALE, :, 0],
    )
    with threadpool_limits(1):
        began = time.process_time()
        result = search_references(
            target,
            hmd,
            method=method,
            sex="female",
            first_year=FIRST_YEAR,
            origin=ORIGIN,
            last_year=LAST_YEAR,
            progress=None if method == "double_gap" else baseline.sample,
        )
        seconds = time.process_time() - began
    print_table("Speed", ["", method], speed_rows(result, seconds, baseline))
    print_frame("Best groups", result.best.head(5))
    print_frame("By size", result.by_size)
    print_frame("Members", result.members)


if __name__ == "__main__":
    main()
