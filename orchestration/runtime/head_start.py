"""Validate a lone population in a second process, which gets ready while this one loads Dagster.

Each of the two libraries takes seconds to import. With more populations, workers fill the cores.
"""

from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .workers import Worker

if TYPE_CHECKING:
    from ...warehouse.store.home import Home
    from ..settings import Settings


def _get_ready() -> None:
    for module in ("validation", "expectations", "frames", "grouping", "data_docs"):
        import_module(f"farr.quality.{module}")


def _is_one_new_population(home: "Home", settings: "Settings") -> bool:
    from ...assets.products.releases import scanned
    from ...assets.validation.layouts import layouts_of_path
    from ...warehouse.products.releases import is_newest_release, release_artefact
    from ...warehouse.store.ledger import Ledger

    if not settings.hmd:
        return False
    ledger = Ledger.read(home)
    release = scanned(settings.hmd, layouts_of_path(ledger, settings, settings.hmd))
    return len(release.codes) == 1 and not is_newest_release(
        ledger, release_artefact(home, release)
    )


@contextmanager
def validation_head_start(home: "Home", settings: "Settings") -> Iterator[None]:
    from ...assets.validation.gate import RUNNERS
    from ...models.errors import FarrError

    execution = settings.execution
    try:
        wanted = execution.workers > 1 and not execution.dask_scheduler
        wanted = wanted and _is_one_new_population(home, settings)
    except FarrError:  # the pipeline repairs it, or reports it
        wanted = False
    if not wanted:
        yield
        return
    worker = Worker()

    def run_once(validate: Callable[..., Any], *arguments: Any) -> Any:
        RUNNERS.clear()
        try:
            return worker.submit(validate, *arguments).result()
        except BrokenProcessPool:
            return validate(*arguments)
        finally:
            worker.stop()  # its memory is free before the paths are made

    try:
        worker.submit(_get_ready)
        RUNNERS.append(run_once)
        yield
    finally:
        RUNNERS.clear()
        worker.stop()
