"""The same assets on Dask, with Dagster's records in Postgres."""

import os
import shutil
import socket
import subprocess
import tempfile
from operator import attrgetter
from pathlib import Path

import dagster as dg
import pytest

from farr.orchestration.runtime import pooling
from farr.orchestration.runtime.instance import prepare_instance
from farr.orchestration.settings import Execution
from farr.warehouse.store.home import Home

PASSWORD = "pg-secret-4410"


@pytest.fixture
def postgres():
    """The address of a new server on loopback."""
    pytest.importorskip("dagster_postgres")
    initdb = shutil.which("initdb") or next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None)
    if initdb is None:
        pytest.skip("needs a PostgreSQL server")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        (Path(folder) / "password").write_text(PASSWORD)

        def run(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "-U",
            "farr",
            "-A",
            "scram-sha-256",
            "--pwfile",
            "password",
            "--no-sync",
            "-E",
            "UTF8",
        )
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        yield f"postgresql://farr:{PASSWORD}@127.0.0.1:{port}/postgres"
        run("pg_ctl", "stop", "-m", "immediate")


def test_two_dask_workers_give_the_numbers_of_one_process(
    published, postgres, farr, two_releases, monkeypatch, files_holding
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("FARR_POSTGRES_URL", postgres)
    release = published.release("old again", two_releases[0])
    shutil.copytree(release / "SYNTH_NORTH", release / "CUT")
    deaths = release / "CUT" / "STATS" / "Deaths_1x1.txt"
    deaths.write_bytes(deaths.read_bytes()[:-5000])
    numbers = "FROM forecast_ex ORDER BY ALL"
    expected = published.sql(numbers)
    shutil.rmtree(published.home)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        published.configure(
            f'execution.postgres = true\nexecution.dask_scheduler = "{cluster.scheduler_address}"'
        )
        done = farr(
            "run",
            "--hmd",
            release,
            cwd=published.folder,
            env={"FARR_POSTGRES_URL": postgres},
            status=1,
        )
    assert done.stderr.count("Error:") == 1 and "CUT is held back" in done.stderr
    assert published.sql(numbers) == expected
    assert not list(published.home.rglob("runs.db")) and not files_holding(published.home, PASSWORD)


def test_a_worker_with_several_threads_is_refused(published):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        published.configure(f'execution.dask_scheduler = "{cluster.scheduler_address}"')
        assert "--nthreads 1" in published.farr("run", status=1).err


def test_a_refused_postgres_login_does_not_show_the_password(published, postgres, monkeypatch):
    monkeypatch.setenv("FARR_POSTGRES_URL", postgres.replace(PASSWORD, "pg-secret-wrong"))
    published.configure("execution.postgres = true")
    errors = published.farr("run", status=1).err
    assert "refuses the login" in errors and "pg-secret" not in errors


@pytest.mark.parametrize("connect", ["event_log_storage.index_connection", "run_storage.connect"])
def test_queries_share_a_connection_that_is_replaced_when_old(
    connect, tmp_path, postgres, monkeypatch
):
    monkeypatch.setenv("FARR_POSTGRES_URL", postgres)
    home = Home.open(tmp_path / "home", create=True)
    prepare_instance(home, Execution(postgres=True))

    def backends_of_two_queries():
        with (
            pooling.open_pooling_instance(home) as launching,
            dg.DagsterInstance.from_ref(launching.get_ref()) as on_a_worker,
        ):
            for _ in range(2):
                with attrgetter(connect)(on_a_worker)() as connection:
                    yield connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()

    monkeypatch.setattr(pooling, "_CONNECTION_SECONDS", 3600)
    assert len(set(backends_of_two_queries())) == 1
    monkeypatch.setattr(pooling, "_CONNECTION_SECONDS", 0)
    assert len(set(backends_of_two_queries())) == 2
