"""Carry out what is due without a daemon, as the command line must.

The runs are those that the sensors would request: one for each population and model, so that one
which fails stops no other.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ..assets.defs.context import add_partitions
from ..assets.products.releases import scanned
from ..assets.publishing import staleness
from ..assets.publishing.repair import repair, unmended
from ..assets.publishing.staleness import Source, Step, Task, assess, ready_targets
from ..assets.settings.parts import find_parts
from ..models.errors import FarrError, InputError
from ..warehouse.catalogue.build import refresh_catalogue
from ..warehouse.products.releases import candidates, is_newest_release, release_artefact
from ..warehouse.products.weekly import weekly_is_newest
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from ..warehouse.store.proposals import proposals
from .due import is_asked_for, obstacles, tasks_due
from .runtime.dagster_files import set_damaged_databases_aside
from .runtime.execution import Executor
from .runtime.instance import prepare_instance
from .runtime.runs import Outcome, shared_instance
from .service.downstream import installed_steps
from .settings import Settings

# Long enough to see out nearly all who are 65 at the start.
_COHORT_HORIZON = 40
_OTHER_CODE = "The Dask workers may hold other code than this machine. Restart them."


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
    repairs: int = 0
    damaged: bool = False
    """Whether files are still damaged, so that some views give an error."""

    def ledger(self) -> Ledger:
        return Ledger.read(self.home)

    def _run(self, stage: str, tasks: Sequence[Task]) -> list[Outcome]:
        """Returns the runs that failed."""
        if not tasks:
            return []
        resource = {"home": str(self.home.root), "plan": self.settings.plan_json()}
        add_partitions(shared_instance(self.home), self.ledger(), self.settings)
        self.listener.begin(stage, len(tasks))
        failed = []
        for outcome in self.executor.run(tasks, resource):
            self.runs += 1
            self.listener.advance()
            failed += [outcome] if outcome.error else []
            for warning in outcome.warnings:
                self.listener.notice(warning)
        return failed

    def take(self, step: Step, targets: Sequence[str] | None = None) -> None:
        """Run what is due in one step: for the settings' populations, or for those named."""
        plan, ledger = self.settings, self.ledger()
        if targets is not None:
            if not targets:
                return
            plan = plan.model_copy(update={"populations": tuple(targets)})
        found = assess(ledger, plan, [step])
        problems = [(status.population, status.reason) for status in obstacles(found)]
        failed = self._run(step.title, due := tasks_due(shared_instance(self.home), step, found))
        if due and not failed and plan.execution.dask_scheduler:
            left = [s for s in assess(self.ledger(), plan, [step]) if s.task]
            problems += [
                (s.population, f"{s.task} is still out of date. {_OTHER_CODE}") for s in left
            ]
        for population, problem in problems + [(o.task.population, str(o.error)) for o in failed]:
            asked = is_asked_for(plan, population)
            (self.failures.append if asked else self.listener.notice)(problem)

    def read(self, source: Source, path: Path, *, again: bool = False) -> None:
        """Ingest an input unless it is stored. A failure stops the command."""
        stored = not again and assess(self.ledger(), self.settings, [source.step(path)])[0]
        if stored and stored.state == "current":
            return
        if failed := self._run(source.title, [Task(source.job, source=path)]):
            raise FarrError(failed[0].error)
        if self.damaged:  # what was made from this input can now be made again
            self.repair()

    def repair(self) -> None:
        for message in repair(self.home):
            self.repairs += 1
            self.listener.notice(message)
        self.damaged = bool(unmended(self.home))

    def ingest(self, path: Path, *, again: bool = True) -> None:
        """With `again=False` a release that is already stored does not displace a later one."""
        release = scanned(path)
        for notice in release.notices:
            self.listener.notice(notice)
        stored, ledger = release_artefact(self.home, release), self.ledger()
        if is_newest_release(ledger, stored):
            return
        if again or not staleness.RELEASE.is_stored(ledger, path):
            self.executor.expect_validations(len(release.codes))
            self.read(staleness.RELEASE, path, again=True)
        else:
            self.listener.notice(
                f"Releases ingested after {path} take precedence. To go back to it, give --hmd."
            )

    def ingest_weekly(self, path: Path, *, again: bool = True) -> None:
        """With `again=False` files that are already stored do not displace later ones."""
        self.read(staleness.WEEKLY, path, again=again and not weekly_is_newest(self.ledger(), path))
        stored = self.ledger().get("weekly_files")
        for notice in stored.facts["notices"] if stored else ():
            self.listener.notice(notice)

    def ingest_official(self, path: Path) -> None:
        self.read(staleness.OFFICIAL, path)
        stored = self.ledger().get("official")
        for notice in stored.facts["notices"] if stored else ():
            self.listener.notice(notice)

    def validate(self) -> list[str]:
        """Validate what is new. Returns the targets whose newest data are published."""
        codes = candidates(self.ledger())
        if not codes:
            raise InputError(f"{self.home.root} holds no data. Give a release with --hmd PATH.")
        find_parts(self.settings.parts, self.ledger())  # stops at a member that is not there
        known = {*codes, *self.settings.nations}
        if unknown := [code for code in self.settings.populations if code not in known]:
            raise InputError(
                f"Unknown population {', '.join(map(repr, unknown))}. "
                f"Those ingested are: {', '.join(codes)}."
            )
        for step in staleness.VALIDATION:
            self.take(step)
        ledger = self.ledger()
        targets = ready_targets(ledger, self.settings)
        for code in targets:
            data = ledger.get("data", code)
            for warning in data.facts.get("weekly_warnings", ()) if data else ():
                self.listener.notice(f"{code}: {warning}")
        return targets

    def forecast(self, targets: Sequence[str]) -> None:
        self.take(staleness.FORECAST, targets)
        self.take(staleness.PARTS, targets)

    def backtest(self, targets: Sequence[str]) -> None:
        self.take(staleness.BACKTEST, targets)
        self.take(staleness.RANK, targets)

    def search(self, targets: Sequence[str]) -> None:
        self.take(staleness.SEARCH, targets)

    def publish(self, *, report: bool = True, always: bool = False) -> None:
        """`always` records a run even if nothing changed, which is what freshness watches."""
        before = self.runs
        for step in staleness.PUBLICATION if report else [staleness.VIEWS]:
            self.take(step)
        if always and self.runs == before:
            failed = self._run(staleness.VIEWS.title, [Task("publish_views")])
            self.failures += [str(outcome.error) for outcome in failed]

    def update(self, *, always_publish: bool = False) -> list[str]:
        """Make all that the settings ask for from what has been ingested. Returns the targets."""
        if self.settings.horizon < _COHORT_HORIZON:
            self.listener.notice(
                f"Past the horizon of {self.settings.horizon} years, rates are extrapolated in a "
                "straight line. Cohort values lean on that."
            )
        for step in staleness.STEPS:
            if step is staleness.VALIDATE:
                self.validate()
            elif step not in staleness.VALIDATION:
                self.take(step)
        self.publish(always=always_publish)
        for step in installed_steps(shared_instance(self.home)):
            self.take(step)
        if waiting := proposals(self.ledger()):
            self.listener.notice(
                f"Forecasts that wait for `farr approve`: {len(waiting)}. "
                "The schema `candidate` shows them in SQL."
            )
        return ready_targets(self.ledger(), self.settings)

    def attempt(self, step: Callable[..., object], *arguments: Any, **options: Any) -> None:
        """Note a step's failure and go on, as an unattended run must."""
        try:
            step(*arguments, **options)
        except FarrError as error:
            self.failures.append(str(error))


@contextmanager
def open_pipeline(home: Home, settings: Settings, listener: Listener) -> Iterator[Pipeline]:
    """The home is repaired first. What is still damaged at the end is among the failures."""
    home.sweep()
    repairs = repair(home) + set_damaged_databases_aside(home)
    for message in repairs:
        listener.notice(message)
    prepare_instance(home, settings.execution)
    with Executor(home, settings.execution) as executor:
        pipeline = Pipeline(home, settings, listener, executor, repairs=len(repairs))
        pipeline.damaged = bool(unmended(home))
        try:
            yield pipeline
        except FarrError as error:
            # What was published before the stop should still show.
            refresh_catalogue(home)
            if pipeline.damaged and (left := unmended(home)):
                raise FarrError("\n".join([str(error), *left])) from None
            raise
        pipeline.failures += (left := unmended(home) if pipeline.damaged else [])
        pipeline.damaged = bool(left)
