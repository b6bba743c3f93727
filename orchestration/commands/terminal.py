"""Run the pipeline from a terminal: progress bars, failures and the exit status."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.progress import Progress

from ...models.errors import InputError
from ...warehouse.catalogue.summaries import summary
from ...warehouse.store.home import Home
from ..location import Location
from ..runtime.head_start import validation_head_start
from ..service.alerts import send_alert
from ..settings import Settings
from .layout_flags import receipt_lines, tell_receipts
from .output import print_rows, tell
from .progress import progress_bars

if TYPE_CHECKING:
    from ...warehouse.store.artefact import Artefact
    from ..pipeline import Pipeline


class _Bars:
    def __init__(self, progress: Progress) -> None:
        self.progress = progress

    def begin(self, stage: str, tasks: int) -> None:
        self.progress.add_task(stage, total=tasks)
        if not self.progress.console.is_terminal:
            tell(f"{stage}: {tasks} to do")

    def advance(self) -> None:
        self.progress.advance(self.progress.task_ids[-1])

    def notice(self, message: str) -> None:
        tell(f"Note: {message}")


def _alert(home: Home, settings: Settings, failures: list[str]) -> None:
    if problem := send_alert(settings.webhook_url(), home, failures):
        tell(problem)


@contextmanager
def _pipeline(home: Home, settings: Settings) -> Iterator["Pipeline"]:
    with validation_head_start(home, settings):
        from ..pipeline import open_pipeline

        with progress_bars() as bars, open_pipeline(home, settings, _Bars(bars)) as pipeline:
            yield pipeline


def _inputs(pipeline: "Pipeline") -> list["Artefact"]:
    """The counts and the weekly files that were last read."""
    ledger = pipeline.ledger()
    return [*ledger.under("candidate"), *filter(None, [ledger.get("weekly_files")])]


def run_in_terminal(
    location: Location,
    settings: Settings,
    work: Callable[["Pipeline"], list[str]],
    *summaries: str,
    hmd_flag: Path | None = None,
    weekly_flag: Path | None = None,
) -> None:
    """Do the work, then print the named summaries of the populations that it returns.

    Exits with status 1 if anything that was asked for is not published.
    """
    for flag, path in (("hmd", settings.hmd), ("weekly", settings.weekly)):
        if path and not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check --{flag}.")
    home = Home.open(location.home, create=bool(settings.hmd or settings.download.populations))
    try:
        with _pipeline(home, settings) as pipeline:
            before = set(_inputs(pipeline))
            if settings.hmd:
                pipeline.ingest(settings.hmd, again=hmd_flag is not None)
            if settings.weekly:
                pipeline.ingest_weekly(settings.weekly, again=weekly_flag is not None)
            populations = work(pipeline)
    except Exception as error:
        _alert(home, settings, [str(error)])
        raise
    if not pipeline.damaged and ("ingest" in summaries or set(_inputs(pipeline)) != before):
        ledger = pipeline.ledger()
        new = {a.keys.get("release_id", a.id) for a in _inputs(pipeline) if a not in before}
        for name, path in (("release", settings.hmd), ("weekly_files", settings.weekly)):
            if "ingest" in summaries and path and (stored := ledger.get(name)):
                new.add(stored.id)
        tell_receipts(
            [lines for (source, _), lines in receipt_lines(ledger).items() if source in new]
        )
    for number, name in enumerate(() if pipeline.damaged else summaries):
        columns, rows = summary(
            home,
            name,
            populations,
            settings.search.methods if name.startswith("search") else settings.all_models,
        )
        if rows:
            print(end="\n" if number else "")
            print_rows(columns, rows)
    if pipeline.runs == pipeline.repairs == 0 and not pipeline.failures:
        tell("Everything was up to date; nothing was recomputed.")
    for failure in dict.fromkeys(pipeline.failures):
        tell(f"Error: {failure}")
    _alert(home, settings, pipeline.failures)
    if pipeline.failures:
        raise typer.Exit(1)
