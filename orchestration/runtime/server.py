"""Dagster's web server and daemon, on loopback, with the reports and Data Docs beside them."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from urllib.parse import quote

import dagster
import uvicorn
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import WorkspaceFileTarget
from dagster_webserver.app import create_app_from_workspace_process_context
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from ...assets.defs.charts import CHARTS
from ...assets.defs.context import POPULATIONS, add_partitions
from ...assets.defs.metadata import CHARTS_ROUTE, PAGES_ROUTE, REPORTS_ROUTE
from ...assets.products.releases import scanned
from ...assets.validation.layouts import layouts_of_path
from ...models.errors import FarrError, InputError
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.files import write_atomically
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ..approval import approve_in_run
from ..location import CONFIG_VARIABLE, HOME_VARIABLE, Location
from ..service.automation import recover
from ..service.sign_off import SignOff
from ..service.status_bar import bar_route, with_bar
from ..settings import Settings
from .instance import LOCATION_NAME, open_instance, owner_name, prepare_instance
from .safe_path import keep_working_folder_out
from .sqlite import held_open

_INDEX = ("/", "/{path:path}")
LOOPBACK = "127.0.0.1"
_DEFINITIONS = "farr.orchestration.definitions"


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({error.strerror}). Choose another --port."
        ) from None


@contextmanager
def _daemon(home: Home, instance: dagster.DagsterInstance, settings: Settings) -> Iterator[None]:
    # The daemon ends when this lock is freed, which it is however this process ends.
    serving = home.lock(f"serving-{owner_name()}")
    arguments = (f"{__package__}.daemon", str(home.dagster / "workspace.yaml"), serving.lock_file)
    try:
        with serving:
            daemon = subprocess.Popen(
                [sys.executable, "-m", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=sys.stderr,
                cwd=home.root,
            )
            try:
                yield
            finally:
                serving.release()
                daemon.wait()
    finally:
        recover(home, instance, settings)


def _offer_partitions(home: Home, instance: dagster.DagsterInstance, settings: Settings) -> None:
    """Those of a release that is still to be ingested too, so that all can be materialised."""
    add_partitions(instance, Ledger.read(home), settings)
    if settings.hmd:
        with suppress(FarrError):  # the run that ingests it will say why
            layouts = layouts_of_path(Ledger.read(home), settings, settings.hmd)
            instance.add_dynamic_partitions(
                str(POPULATIONS.name), list(scanned(settings.hmd, layouts).codes)
            )


def _charts(home: Home) -> Route:
    one_at_a_time = threading.Lock()

    @lru_cache(maxsize=64)
    def draw(artefact: Artefact, name: str) -> bytes:
        with one_at_a_time:
            return CHARTS[artefact.kind, name](artefact)

    def respond(request: Request) -> Response:
        path, name = request.path_params["artefact"], request.path_params["name"]
        artefact = Artefact(home, path)
        if ".." in path or (artefact.kind, name) not in CHARTS or not artefact.exists():
            return Response("The store holds no such result. It may have been pruned.", 404)
        return Response(draw(artefact, name), media_type="image/png")

    return Route(f"{CHARTS_ROUTE}/{{artefact:path}}/{{name}}.png", respond)


def _beside_report(folder: str) -> Route:
    """The board's pages link to other reports, which lie beside their published copy."""

    def respond(request: Request) -> Response:
        return RedirectResponse(f"{REPORTS_ROUTE}/{folder}/{quote(request.path_params['file'])}")

    return Route(f"{PAGES_ROUTE}/report/{{report}}/{folder}/{{file}}", respond)


def _workspace(location: Location, settings: Settings) -> bytes:
    """A module of the user's own may be installed, or lie beside the settings file."""
    folder = str(location.config.parent if location.config else location.home)
    # Unless it is given a folder, Dagster imports from the working one.
    own = {"location_name": LOCATION_NAME, "working_directory": str(location.home / "dagster")}
    modules = [{"module_name": _DEFINITIONS, **own}]
    modules += [
        {"module_name": name, "working_directory": folder} for name in settings.code_locations
    ]
    return json.dumps({"load_from": [{"python_module": module} for module in modules]}).encode()


def serve(location: Location, settings: Settings, port: int, ready: Callable[[str], None]) -> None:
    home = Home.open(location.home, create=True)
    os.environ |= {HOME_VARIABLE: str(home.root), "DAGSTER_HOME": str(home.dagster)}
    if location.config:
        os.environ[CONFIG_VARIABLE] = str(location.config)
    keep_working_folder_out()
    # Dagster says so on Windows, but Farr captures no output on any system.
    warnings.filterwarnings("ignore", "(?s).*Compute log capture is disabled")
    listener = _listen(port)
    prepare_instance(home, settings.execution)
    for folder in (home.store, home.reports, settings.drop_folder or home.drop):
        folder.mkdir(parents=True, exist_ok=True)
    workspace = home.dagster / "workspace.yaml"
    write_atomically(workspace, _workspace(location, settings))
    # Uvicorn passes a termination on once it has stopped; it must unwind what is open here.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with (
        held_open(home),
        open_instance(home) as instance,
        _daemon(home, instance, settings),
        WorkspaceProcessContext(
            instance, WorkspaceFileTarget([str(workspace)]), version=dagster.__version__
        ) as context,
    ):
        _offer_partitions(home, instance, settings)
        app = create_app_from_workspace_process_context(context)
        app.router.routes[:] = [
            with_bar(route) if isinstance(route, Route) and route.path in _INDEX else route
            for route in app.router.routes
        ]
        app.router.routes[:0] = [
            bar_route(home, instance),
            *map(_beside_report, ("schemes", "briefings")),
            Mount(PAGES_ROUTE, StaticFiles(directory=home.store)),
            Mount(REPORTS_ROUTE, StaticFiles(directory=home.reports)),
            _charts(home),
            SignOff(home, partial(approve_in_run, home, instance)).route,
        ]
        ready(f"http://{LOOPBACK}:{listener.getsockname()[1]}")
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
