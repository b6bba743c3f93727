import json
import os
import shutil
import sys
import threading
import tomllib
from configparser import ConfigParser
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from farr.orchestration.cli import main
from farr.orchestration.service.downstream import installed_definitions
from farr.orchestration.standalone import standalone_job
from farr.warehouse.catalogue.build import refresh_catalogue
from farr.warehouse.notebook import query
from farr.warehouse.sources.hmd import write_hmd_folder
from farr.warehouse.store import code_versions
from farr.warehouse.store.code_versions import read_code_again
from farr.warehouse.store.home import Home

SMALL = 'models = ["lee_carter"]\npaths = 20\nhorizon = 30\n'


@dataclass
class Office:
    """A folder with a settings file, in which `farr` runs inside the test's own process."""

    folder: Path
    capture: object
    monkeypatch: object

    @property
    def home(self):
        return self.folder / "farr-home"

    def configure(self, text=""):
        (self.folder / "farr.toml").write_text(f"{SMALL}execution.workers = 1\n{text}")

    def farr(self, *arguments, status=0):
        self.monkeypatch.setattr(sys, "argv", ["farr", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = self.capture.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    def json(self, *arguments, status=0):
        return json.loads(self.farr(*arguments, "--format", "json", status=status).out)

    def sql(self, text):
        return query(self.home, text).rows()

    def release(self, name, populations):
        write_hmd_folder(populations, self.folder / name)
        return self.folder / name


@pytest.fixture(scope="session")
def two_releases(synthetic):
    """Two populations up to 2015; then SYNTH_NORTH alone gains four years and a revised cell."""
    old = {code: synthetic[code].window(1990, 2015) for code in ("SYNTH_NORTH", "SYNTH_SOUTH")}
    longer = synthetic["SYNTH_NORTH"].window(1990, 2019)
    deaths = longer.deaths.copy()
    deaths[1, 20, 70] += 25
    return old, old | {"SYNTH_NORTH": replace(longer, deaths=deaths)}


@pytest.fixture
def office(tmp_path, capsys, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("FARR_", "HMD_"))]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    office = Office(tmp_path, capsys, monkeypatch)
    office.configure()
    return office


@pytest.fixture
def published(office, made_once, two_releases):
    """An office that has published Lee-Carter on the older release."""

    def build(home):
        office.farr("run", "--hmd", office.release("old", two_releases[0]), "--home", home)

    shutil.copytree(made_once("published", build), office.home)
    refresh_catalogue(Home.open(office.home))
    return office


@pytest.fixture
def webhook():
    """A receiver on loopback: its address, and the bodies that it has been sent."""
    bodies = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook-secret-7731", bodies
        server.shutdown()


@pytest.fixture(scope="session")
def files_holding():
    def search(folder, secret):
        return [p for p in folder.rglob("*") if p.is_file() and secret.encode() in p.read_bytes()]

    return search


@pytest.fixture
def example_package(tmp_path, monkeypatch):
    """A copy of `tests/example_package`, laid out as pip would, for this process and new ones."""
    site = shutil.copytree(Path(__file__).parents[1] / "example_package", tmp_path / "site")
    project = tomllib.loads((site / "pyproject.toml").read_text())["project"]
    (record := site / "farr_example-1.0.dist-info").mkdir()
    (record / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    groups = ConfigParser()
    groups.read_dict(project["entry-points"])
    with (record / "entry_points.txt").open("w") as file:
        groups.write(file)

    def forget():
        for cached in (installed_definitions, standalone_job):
            cached.cache_clear()
        read_code_again()

    with monkeypatch.context() as patch:
        patch.syspath_prepend(site)
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        forget()
        yield site / "farr_example"
    for name in [name for name in sys.modules if name.startswith("farr_example")]:
        del sys.modules[name]
    forget()


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Make one of Farr's modules read as if it had been edited."""
    file_of, edited = code_versions._file_of, {}

    def edit(module, change=lambda text: text + "\nEDITED = True\n"):
        (folder := tmp_path / module).mkdir(exist_ok=True)
        edited[module] = folder / file_of(module).name
        edited[module].write_text(change(file_of(module).read_text("utf-8")), "utf-8")
        code_versions.read_code_again()

    def find(module):
        return edited.get(module) or file_of(module)

    find.cache_clear = file_of.cache_clear
    monkeypatch.setattr(code_versions, "_file_of", find)
    yield edit
    code_versions.read_code_again()


@pytest.fixture
def quick(published):
    """That office, with runs that leave Dagster and the reports out."""
    from short_cuts import short_cuts

    with short_cuts(views=True):
        yield published
