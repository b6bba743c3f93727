"""Carry out what is due without a daemon, as the command line must.

The runs are those that the sensors would request: one for each population and model, so that one
which fails stops no other.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ..assets.product import Source, Step, Task
from ..assets.products import official_projections, releases, weekly_deaths
from ..assets.publishing.registry import follows, maker_of
from ..assets.publishing.repair import repair, unmended
from ..assets.publishing.retirement import retire
from ..assets.publishing.staleness import ready_targets
from ..assets.publishing.steps import (
    assess,
    is_asked_for,
    obstacles,
    publication_steps,
    result_steps,
    source_steps,
    step_of,
)
from ..assets.settings.parts import find_parts
from ..assets.settings.plan import Plan
from ..assets.settings.sign_off import note_sign_off
from ..assets.validation.layouts import layouts_of_path
from ..models.errors import FarrError, InputError
from ..warehouse.catalogue.build import refresh_catalogue
from ..warehouse.products.arrivals import NAMED
from ..warehouse.products.releases import candidates, is_newest_release, release_artefact
from ..warehouse.pruning import prune
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from ..warehouse.store.proposals import proposals
from ..warehouse.store.room import disk_warning
from .runtime.dagster_files import set_damaged_databases_aside
from .runtime.execution import Executor
from .runtime.instance import prepare_instance
from .runtime.runs import Outcome
from .service.drop_folder import passed_over, settled_entries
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
        plan, tried, failed = self.settings, set[Task](), list[Outcome]()
        if targets is not None:
            if not targets:
                return
            plan = plan.model_copy(update={"populations": tuple(targets)})
        while True:  # a part is due once its nation is made, and a sum once its parts are
            found, due = self.executor.look_at(self.ledger(), plan, step)
            if not (untried := [task for task in due if task not in tried]):
                break
            tried.update(untried)
            failed += self._run(step.title, untried)
        problems = [(o.task.population, str(o.error)) for o in failed]
        explained = {outcome.task for outcome in failed}
        problems += [(s.population, s.reason) for s in obstacles(found) if s.maker not in explained]
        for status in (s for s in found if s.task and s.task not in explained):
            left = f"{status.task} is still out of date."
            if plan.execution.dask_scheduler:
                problems.append((status.population, f"{left} {_OTHER_CODE}"))
            else:
                self.listener.notice(f"{left} Another run may have replaced it.")
        for population, problem in problems:
            asked = is_asked_for(plan, population)
            (self.failures.append if asked else self.listener.notice)(problem)

    def read(self, source: Source, path: Path, *, again: bool = False) -> None:
        """Ingest an input unless it is stored. A failure stops the command."""
        stored = not again and assess(self.ledger(), self.settings, [source.step(path)])[0]
        if stored and stored.state == "current":
            return
        task = Task(source.job, only=None if again else NAMED, source=path)
        if failed := self._run(source.title, [task]):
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
        ledger, plan = self.ledger(), self.settings
        release = releases.scanned(path, layouts_of_path(ledger, plan, path))
        for notice in release.notices:
            self.listener.notice(notice)
        is_newest = is_newest_release(ledger, release_artefact(self.home, release))
        is_asked = again and (not is_newest or bool(plan.layout_flags))
        if is_asked or not releases.release_is_stored(ledger, path, plan=plan):
            self.executor.expect_validations(len(release.codes))
            self.read(releases.SOURCE, path, again=again)
        elif not is_newest:
            self.listener.notice(
                f"Other releases take precedence over {path}. To go back to it, give --hmd."
            )

    def take_arrivals(self, arrivals: Sequence[Path] = ()) -> None:
        """What has settled in the drop folder, and these. One that fails stops no other."""
        drop = self.settings.drop_folder or self.home.drop
        settled = settled_entries(drop, self.settings.schedule.settle_seconds)
        for status in passed_over(drop):
            self.listener.notice(status.reason)
        for step in source_steps(Plan(layouts=self.settings.layouts), [*arrivals, *settled], drop):
            self.take(step)

    def ingest_weekly(self, path: Path, *, again: bool = True) -> None:
        """With `again=False` files that are already stored do not displace later ones."""
        is_newest = weekly_deaths.weekly_is_newest(self.ledger(), path)
        again = again and (not is_newest or bool(self.settings.layout_flags))
        self.read(weekly_deaths.SOURCE, path, again=again)
        stored = self.ledger().get("weekly_files")
        for notice in stored.facts["notices"] if stored else ():
            self.listener.notice(notice)

    def ingest_official(self, path: Path) -> None:
        self.read(official_projections.SOURCE, path)
        stored = self.ledger().get("official")
        for notice in stored.facts["notices"] if stored else ():
            self.listener.notice(notice)

    def _check_populations(self) -> None:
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

    def _make(self, steps: Sequence[Step]) -> list[str]:
        """Returns the targets whose newest data are published."""
        self._check_populations()
        for step in steps:
            self.take(step)
        ledger = self.ledger()
        targets = ready_targets(ledger, self.settings)
        for code in targets:
            data = ledger.get("data", code)
            for warning in data.facts.get("weekly_warnings", ()) if data else ():
                self.listener.notice(f"{code}: {warning}")
        return targets

    def validate(self) -> list[str]:
        """Validate what is new. Returns the targets whose newest data are published."""
        last = maker_of("life_tables")
        return self._make([s for s in result_steps() if s.products[0].source or last in s.products])

    def retire(self) -> None:
        retire(self.home, self.settings, self.settings.in_file)

    def _make_from(self, asset: str, targets: Sequence[str]) -> None:
        """The asset's own step, and those that follow it and no forecast."""
        self.retire()
        self.take(step_of(maker_of(asset).job), targets)
        for step in result_steps():
            if follows(first := step.products[0], asset) and not follows(first, "fits"):
                self.take(step, targets)

    def forecast(self, targets: Sequence[str]) -> None:
        self._make_from("fits", targets)

    def backtest(self, targets: Sequence[str]) -> None:
        self._make_from("backtests", targets)

    def search(self, targets: Sequence[str]) -> None:
        self._make_from("reference_search", targets)

    def publish(self, *, report: bool = True, always: bool = False) -> None:
        """`always` records a run even if nothing changed, which is what freshness watches."""
        before, steps = self.runs, publication_steps()
        for step in steps if report else steps[-1:]:
            self.take(step)
        if always and self.runs == before:
            failed = self._run(steps[-1].title, [steps[-1].products[0].task({})])
            self.failures += [str(outcome.error) for outcome in failed]

    def update(self, *, always_publish: bool = False) -> list[str]:
        """Make all that the settings ask for from what has been ingested. Returns the targets."""
        if self.settings.horizon < _COHORT_HORIZON:
            self.listener.notice(
                f"Past the horizon of {self.settings.horizon} years, rates are extrapolated in a "
                "straight line. Cohort values lean on that."
            )
        self.retire()
        targets = self._make(result_steps())
        self.publish(always=always_publish)
        for step in self.executor.installed_steps():
            self.take(step)
        if self.settings.keep:
            prune(self.home, self.settings.keep)
        if warning := disk_warning(ledger := self.ledger()):
            self.listener.notice(warning)
        if waiting := proposals(ledger):
            self.listener.notice(
                f"Forecasts that wait for `farr approve`: {len(waiting)}. "
                "The schema `candidate` shows them in SQL."
            )
        return targets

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
    note_sign_off(home.root, settings.file)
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
