"""What an analyst's laptop does differently from a server."""

import runpy
from collections import Counter
from pathlib import Path

import pytest

from farr.models.errors import InputError
from farr.orchestration.runtime.workers import Worker
from farr.warehouse.store import files
from farr.warehouse.store.artefact import Artefact
from farr.warehouse.store.home import Home

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("python", "system", "machine", "problem"),
    [
        ((3, 11), "Windows", "AMD64", None),
        ((3, 14), "Darwin", "arm64", None),
        ((3, 10), "Linux", "x86_64", "needs Python 3.11 to 3.14, and this is 3.10"),
        ((3, 15), "Linux", "x86_64", "needs Python 3.11 to 3.14, and this is 3.15"),
        ((3, 12), "Darwin", "x86_64", "an Intel Mac"),
    ],
)
def test_the_set_up_says_at_once_where_farr_cannot_be_installed(python, system, machine, problem):
    said = runpy.run_path(ROOT / "scripts" / "run.py")["why_unsupported"](python, system, machine)
    assert problem in said if problem else said is None


def test_output_is_utf8_whatever_the_code_page(farr, demo_home):
    query = ("sql", "--home", demo_home, "--format", "csv", "SELECT 'Łódź' AS city")
    assert farr(*query, env={"PYTHONIOENCODING": "cp1252"}).stdout == "city\nŁódź\n"


@pytest.fixture
def in_use(monkeypatch):
    """As on Windows, a file cannot be replaced for as many tries as this holds for it."""
    refusals, replace = Counter(), Path.replace

    def replace_unless_in_use(source, target):
        if refusals[target] > 0 and target.exists():
            refusals[target] -= 1
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_in_use)
    monkeypatch.setattr(files, "ON_WINDOWS", True)
    monkeypatch.setattr(files, "_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(files, "_PAUSE_SECONDS", 0.001)
    return refusals


def test_a_write_waits_for_a_reader_and_names_one_that_stays(tmp_path, in_use):
    files.write_atomically(path := tmp_path / "ledger.json", b"old")
    in_use[path] = 3
    files.write_atomically(path, b"new")
    in_use[path] = 10**9
    with pytest.raises(PermissionError, match=r"ledger\.json is open in another program"):
        files.write_atomically(path, b"lost")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"new", [path])


def test_an_open_catalogue_is_moved_out_of_the_way(tmp_path, in_use):
    (path := tmp_path / "farr.duckdb").write_bytes(b"old")
    (draft := tmp_path / "draft").write_bytes(b"new")
    in_use[path] = 10**9
    files.replace_database(draft, path)
    assert path.read_bytes() == b"new"


def test_a_result_whose_path_is_too_long_for_windows_is_not_stored(tmp_path, monkeypatch):
    home = Home.open(tmp_path, create=True)
    artefact = Artefact.named(home, "set", set_id="1")
    monkeypatch.setattr(files, "ON_WINDOWS", True)
    monkeypatch.setattr(files, "_LONGEST_WINDOWS_PATH", len(str(artefact.folder)) + 15)
    with pytest.raises(InputError, match="5 characters too long"), artefact.create() as draft:
        (draft.folder / "sensitivity.parquet").touch()
    assert not artefact.folder.exists()


@pytest.mark.slow
def test_a_worker_imports_nothing_from_the_working_folder(tmp_path, monkeypatch):
    for name in ("operator", "multiprocessing", "pickle"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    worker = Worker()
    try:
        assert worker.submit(abs, -1).result() == 1
    finally:
        worker.stop()
