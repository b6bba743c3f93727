import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Test workers already fill the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from filelock import FileLock  # noqa: E402
from hypothesis import settings  # noqa: E402
from playwright.sync_api import sync_playwright  # noqa: E402

from farr.models.synthetic import demo_populations  # noqa: E402

pytest_plugins = ["hmd_site"]
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
# Each runs the pipeline, starts a process or a browser, or reads real data.
SLOW_FIXTURES = {"browser", "farr", "made_once", "office", "shared"}
# In a test's id: models that JAX must compile, and what needs Dagster or Great Expectations.
SLOW_IDS = re.compile(r"bayesian|bohk_rau|double_logistic|tests/(orchestration|quality)/")


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) or SLOW_IDS.search(item.nodeid):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "hmd").is_dir():
        pytest.skip("needs the real data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def hmd(shared):
    """The real populations by code."""
    from farr.warehouse.sources.counts import read_hmd

    return read_hmd(shared / "hmd")


@pytest.fixture(scope="session")
def synthetic():
    """Four generated populations by code, 1960 to 2023."""
    return demo_populations()


@pytest.fixture(scope="session")
def farr():
    """Run the installed command. Unless told otherwise, it must succeed."""

    def run(*arguments, status=0, cwd=None, env=None):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("FARR_", "HMD_"))}
        done = subprocess.run(
            [sys.executable, "-P", "-m", "farr.orchestration.cli", *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            cwd=cwd or tempfile.gettempdir(),
            env=inherited | (env or {}),
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Build a folder once for all test workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def make(name, build):
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.done").exists():
                build(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return make


@pytest.fixture(scope="session")
def demo_home(made_once, farr):
    """The home of a small demo run. Copy it before changing it."""
    small = ("--models", "lee_carter,indicator_e", "--paths", 60, "--workers", 1)
    return made_once("demo", lambda home: farr("demo", "--home", home, *small))


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, with its own background traffic switched off."""
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("needs Chromium on PATH")
    quiet = ("quic", "background-networking", "component-update", "sync", "gpu")
    flags = ["--no-first-run", *(f"--disable-{name}" for name in quiet)]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=flags)
        yield browser
        browser.close()
