"""A run in one process, then on one and on two Dask workers with Dagster on Postgres.

FARR_POSTGRES_URL must name a database that Dagster may write to.
"""

import argparse
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from distributed import Client, LocalCluster

from .commands import farr, fingerprints, report

_USED_BY_A_RUN = (
    "dagster_postgres",
    "farr.orchestration.runtime.cluster",
    "farr.orchestration.jobs",
    "farr.quality.data_docs",
    "farr.quality.expectations",
    "matplotlib.backends.backend_agg",
)


def _import_libraries() -> None:
    """A standing cluster has long since done this. It has computed nothing."""
    for module in _USED_BY_A_RUN:
        import_module(module)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--models", default="ensemble")
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    _import_libraries()  # for the scheduler, which lives in this process
    run = ("run", "--hmd", options.hmd, "--models", options.models)
    print("| Run | Result |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        scratch, seconds, same = Path(folder), {}, True
        report("One process", farr(*run, "--home", scratch / "alone", "--workers", 1))
        for workers in (1, 2):
            with (
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                ) as cluster,
                Client(cluster) as client,
            ):
                started = len(client.run(_import_libraries))
                config, home = scratch / "farr.toml", scratch / f"workers{workers}"
                address = cluster.scheduler_address
                config.write_text(f'[execution]\npostgres = true\ndask_scheduler = "{address}"\n')
                seconds[workers] = farr(*run, "--home", home, "--config", config).seconds
            same &= fingerprints(home) == fingerprints(scratch / "alone")
            report(f"Dask workers: {started}", f"{seconds[workers]:.1f} s")
    report("Two workers against one", f"{seconds[1] / seconds[2]:.2f} times as fast")
    report("The same numbers as one process", same)
    sys.exit(not same)


if __name__ == "__main__":
    main()
