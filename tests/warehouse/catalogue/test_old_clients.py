"""DuckDB 1.x reads what this version writes. FARR_OLD_DUCKDB may name another version's folder."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from farr.warehouse.catalogue.connection import connect
from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.store.home import Home

OLD_DUCKDB = Path(os.environ.get("FARR_OLD_DUCKDB", Path(sys.prefix) / "old-duckdb"))
pytestmark = pytest.mark.skipif(
    not OLD_DUCKDB.is_dir(), reason="needs DuckDB 1.4 in .venv/old-duckdb, as scripts/test puts it"
)


def ask(home, queries, *, old):
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("old_client.py"), home / "farr.duckdb"],
        input=json.dumps(queries),
        env=os.environ | ({"PYTHONPATH": str(OLD_DUCKDB)} if old else {}),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    reply = json.loads(done.stdout)
    assert reply["version"].startswith("1.") == old
    return reply["answers"]


def assert_alike(home, queries):
    old, new = (ask(home, queries, old=old) for old in (True, False))
    for query in queries:
        assert isinstance(old[query], list), f"{query}: {old[query]}"
        near = [[pytest.approx(v) if isinstance(v, float) else v for v in r] for r in new[query]]
        assert old[query] == near, query


def extremes(source):
    return f"SELECT count(*), min(COLUMNS(*)), max(COLUMNS(*)) FROM {source}"


def test_every_view_and_macro_gives_the_same_in_an_old_client(demo_home):
    life = "'SYNTH_NORTH', 'male', 65, 2030"
    macros = {
        "annuity": f"{life}, 0.03",
        "annuity_paths": f"{life}, 0.03",
        "life_expectancy": f"{life}, basis := 'period'",
        "life_expectancy_paths": life,
        "survival": f"{life}, 90",
        "survival_paths": f"{life}, model := 'indicator_e'",
    }
    sources = [view for view in VIEWS if view != "scenarios"] + ["scenarios WHERE year = 2050"]
    sources += [f"{name}({arguments})" for name, arguments in macros.items()]
    assert_alike(demo_home, [extremes(source) for source in sources])


@pytest.mark.slow
def test_an_old_client_reads_the_paths_of_a_migrated_home(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "orchestration/home-format-1.zip") as archive:
        archive.extractall(tmp_path)
    connect(Home.open(tmp_path)).close()
    assert_alike(tmp_path, [f"FROM {s}.scenarios ORDER BY ALL" for s in ("history", "first")])
