"""Bring a home up to date: find what is out of date, and run the assets for that alone.

Each population and model is its own Dagster run, so one that fails stops no other.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from ..assets.recipes.backtests import confidence_set_is_stale
from ..assets.recipes.changes import change_is_published
from ..assets.recipes.comparisons import comparison_is_published
from ..assets.recipes.pension_tables import is_published
from ..models.errors import FarrError, InputError
from ..warehouse.catalogue.build import is_current, refresh_catalogue
from ..warehouse.products.life_tables import data_are_current
from ..warehouse.products.observations import deserves_another_look, why_held_back
from ..warehouse.products.official import official_is_current
from ..warehouse.products.releases import candidates, is_newest_release, release_artefact
from ..warehouse.products.reports import report_is_published
from ..warehouse.sources.hmd import scan_release
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from .execution import Executor
from .instance import held_open, prepare_instance
from .runs import Task
from .settings import Settings

# A long stage shows its results so far in SQL this often.
_CATALOGUE_SECONDS = 120
# Long enough to see out nearly all who are 65 at the start.
_COHORT_HORIZON = 40


class Listener(Protocol):
    def begin(self, stage: str, tasks: int) -> None: ...
    def advance(self) -> None: ...
    def notice(self, message: str) -> None: ...


@dataclass
class Pipeline:
    home: Home
    settings: Settings
    listener: Listener
    executor: Executor
    failures: list[str] = field(default_factory=list)
    """Why something that was asked for is not published."""
    runs: int = 0

    def ledger(self) -> Ledger:
        return Ledger.read(self.home)

    def _run(self, stage: str, tasks: Sequence[Task], **paths: Path) -> list[str]:
        if not tasks:
            return []
        resource = {"home": str(self.home.root), "plan": self.settings.plan_json()}
        resource |= {name: str(path) for name, path in paths.items()}
        self.listener.begin(stage, len(tasks))
        errors, shown_at = [], time.monotonic()
        for outcome in self.executor.run(tasks, resource):
            self.runs += 1
            self.listener.advance()
            errors += [outcome.error] if outcome.error else []
            for warning in outcome.warnings:
                self.listener.notice(warning)
            if time.monotonic() - shown_at > _CATALOGUE_SECONDS:
                refresh_catalogue(self.home)
                shown_at = time.monotonic()
        return errors

    def _run_or_stop(self, stage: str, task: Task, **paths: Path) -> None:
        if errors := self._run(stage, [task], **paths):
            raise FarrError(errors[0])

    def _run_outdated(self, stage: str, checks: dict[Task, Callable[[], bool]]) -> None:
        """Run each task whose check says that it is not done."""
        tasks = []
        for task, is_done in checks.items():
            try:
                tasks += [] if is_done() else [task]
            except FarrError as error:
                self.failures.append(str(error))
        self.failures += self._run(stage, tasks)

    def ingest(self, path: Path, *, again: bool = True) -> None:
        """With `again=False` a release that is already stored does not displace a later one."""
        release = scan_release(path)
        for notice in release.notices:
            self.listener.notice(notice)
        stored, ledger = release_artefact(self.home, release), self.ledger()
        if is_newest_release(ledger, stored):
            return
        if again or stored not in ledger.published("release"):
            self._run_or_stop("Reading the release", Task("ingest_release"), hmd=path)
        else:
            self.listener.notice(
                f"Releases ingested after {path} take precedence. To go back to it, give --hmd."
            )

    def ingest_official(self, path: Path) -> None:
        if not official_is_current(self.ledger(), path):
            self._run_or_stop(
                "Reading official projections", Task("ingest_official"), official=path
            )
        stored = self.ledger().get("official")
        for notice in stored.facts["notices"] if stored else ():
            self.listener.notice(notice)

    def validate(self) -> list[str]:
        """Validate what is new. Returns the targets whose newest data are published."""
        ledger = self.ledger()
        codes = list(candidates(ledger))
        if not codes:
            raise InputError(f"{self.home.root} holds no data. Give a release with --hmd PATH.")
        targets = self.settings.populations or codes
        if unknown := [code for code in targets if code not in codes]:
            raise InputError(
                f"Unknown population {', '.join(map(repr, unknown))}. "
                f"Those ingested are: {', '.join(codes)}."
            )
        tasks = [
            Task("validate_population", code)
            for code in codes
            if not data_are_current(ledger, code)
            or deserves_another_look(ledger.get("checked", code), self.settings.waive.get(code, ()))
        ]
        errors, ledger, ready = self._run("Validating", tasks), self.ledger(), []
        for code in codes:
            checked = ledger.get("checked", code)
            if checked is None or not data_are_current(ledger, code):
                problem = next(
                    (error for error in errors if code in error), f"{code} was not validated."
                )
            elif not checked.facts["passed"]:
                problem = why_held_back(checked)
            else:
                ready.append(code)
                continue
            (self.failures.append if code in targets else self.listener.notice)(problem)
        return [code for code in targets if code in ready]

    def forecast(self, targets: Sequence[str]) -> None:
        if self.settings.horizon < _COHORT_HORIZON:
            self.listener.notice(
                f"Past the horizon of {self.settings.horizon} years, rates are extrapolated in a "
                "straight line. Cohort values lean on that."
            )
        ledger = self.ledger()

        def is_done(code: str, model: str) -> bool:
            forecast = self.settings.forecast(ledger, code, model)
            parts = (is_published, comparison_is_published, change_is_published)
            return all(published(ledger, forecast) for published in parts)

        self._run_outdated(
            "Forecasting",
            self._each("forecast_population", targets, self.settings.all_models, is_done),
        )

    def backtest(self, targets: Sequence[str]) -> None:
        ledger = self.ledger()

        def is_done(code: str, model: str) -> bool:
            wanted = self.settings.backtest_spec(ledger, code, model).artefact(ledger)
            return ledger.get("backtest", code, model) == wanted

        self._run_outdated(
            "Backtesting",
            self._each("backtest_population", targets, self.settings.all_models, is_done),
        )
        ledger = self.ledger()
        stale = [Task("rank_models", c) for c in targets if confidence_set_is_stale(ledger, c)]
        self.failures += self._run("Ranking models", stale)

    def search(self, targets: Sequence[str]) -> None:
        ledger = self.ledger()

        def is_done(code: str, method: Any) -> bool:
            spec = self.settings.search_spec(ledger, code, method)
            return ledger.get(spec.slot) == spec.artefact(ledger)

        self._run_outdated(
            "Searching groups",
            self._each("search_references", targets, self.settings.search.methods, is_done),
        )

    @staticmethod
    def _each(
        job: str, targets: Sequence[str], names: Sequence[str], is_done: Callable[[str, str], bool]
    ) -> dict[Task, Callable[[], bool]]:
        return {
            Task(job, code, name): partial(is_done, code, name)
            for name in names
            for code in targets
        }

    def publish(self, *, report: bool = True, always: bool = False) -> None:
        """`always` records a run even if nothing changed, which is what freshness watches."""
        ledger = self.ledger()
        if report and ledger.under("set") and not report_is_published(ledger):
            self.failures += self._run("Writing the report", [Task("publish_report")])
        elif always or not is_current(self.home):
            self.failures += self._run("Publishing", [Task("publish_views")])

    def update(self, *, always_publish: bool = False) -> list[str]:
        """Make all that the settings ask for from what has been ingested. Returns the targets."""
        targets = self.validate()
        self.forecast(targets)
        if self.settings.backtest.origins:
            self.backtest(targets)
        self.publish(always=always_publish)
        return targets

    def attempt(self, step: Callable[..., object], *arguments: Any, **options: Any) -> None:
        """Note a step's failure and go on, as an unattended run must."""
        try:
            step(*arguments, **options)
        except FarrError as error:
            self.failures.append(str(error))


@contextmanager
def open_pipeline(home: Home, settings: Settings, listener: Listener) -> Iterator[Pipeline]:
    home.sweep()
    prepare_instance(home, settings.execution)
    with held_open(home), Executor(home, settings.execution) as executor:
        try:
            yield Pipeline(home, settings, listener, executor)
        except FarrError:
            # What was published before the stop should still show.
            refresh_catalogue(home)
            raise
