"""What every asset is given: the home and the plan."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import dagster as dg
from pydantic import PrivateAttr

from ...models.errors import FarrError
from ...warehouse.catalogue.build import refresh_catalogue
from ...warehouse.products.arrivals import NAMED
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import LEDGER_FILE, Ledger, record_problem
from ..product import Task
from ..publishing.registry import products
from ..settings.plan import Plan
from ..settings.sign_off import under_sign_off
from ..validation.gate import validate_all
from .marks import observe
from .partitions import FORECASTS as FORECASTS
from .partitions import MODELS as MODELS
from .partitions import POPULATIONS as POPULATIONS
from .partitions import add_partitions as add_partitions
from .partitions import forecast_key as forecast_key
from .partitions import population_and_model as population_and_model

# On each run of a refresh or command: when that began, in seconds since 1970.
SINCE_TAG = "farr/since"
# A long refresh shows its results so far in SQL this often.
_CATALOGUE_SECONDS = 120


class Farr(dg.ConfigurableResource):
    """The home, and what is to be made in it."""

    home: str
    plan: str | None = None
    """A `Plan` as JSON."""
    hmd: str | None = None
    official: str | None = None
    source: str | None = None
    """What an ingest job reads, in place of its setting."""
    only: str | None = None
    """Restrict a population's run to one of the plan's models, or to one of its search methods."""
    key_prefix: str | None = None
    """Starts the keys of Farr's assets."""
    _plan: Plan | None = PrivateAttr(default=None)
    _ledger: tuple[tuple[int, ...], Ledger] | None = PrivateAttr(default=None)

    def open(self) -> Home:
        return Home.open(self.home, create=True)

    def ledger(self) -> Ledger:
        """Read again only if it has been written, which replaces the file."""
        try:
            found = (Path(self.home) / LEDGER_FILE).stat()
        except OSError:
            return Ledger.read(self.open())
        written = (found.st_ino, found.st_mtime_ns, found.st_size)
        if self._ledger is None or self._ledger[0] != written:
            self._ledger = written, Ledger.read(self.open())
        return self._ledger[1]

    def default_plan(self) -> Plan:
        """For a run that is given none."""
        return Plan()

    def read_plan(self) -> Plan:
        """The same for every step of a run."""
        if self._plan is None:
            with self.plain_failures():
                plan = Plan.model_validate_json(self.plan) if self.plan else self.default_plan()
                self._plan = under_sign_off(plan, Path(self.home))
        return self._plan

    def path_of(self, setting: str) -> Path | None:
        """The input that this run is to ingest."""
        given = self.source or getattr(self, setting, None)
        return Path(given) if given else getattr(self.read_plan(), setting, None)

    def ingest_task(self, job: str, setting: str) -> Task:
        """Only an input that the run itself names may displace newer data."""
        is_chosen = self.source or getattr(self, setting, None)
        return Task(
            job, only=self.only or (None if is_chosen else NAMED), source=self.path_of(setting)
        )

    def await_references(self, run: dg.DagsterRun, model: str) -> None:
        """A refresh validates everything first. A run launched by hand sees to that here."""
        if SINCE_TAG not in run.tags:
            with self.plain_failures():
                found, settings = self.read_plan().resolve(model)
                if found.borrows(settings):
                    validate_all(self.open(), self.read_plan())

    def _record_settings(self, run: dg.DagsterRun, instance: dg.DagsterInstance) -> None:
        """Before a step looks up its inputs. A refresh does this for its own runs."""
        if SINCE_TAG not in run.tags or run.parent_run_id:
            with suppress(dg.Failure, FarrError):  # the step fails for the same reason
                if model := run.tags.get("dagster/partition/model"):
                    self.await_references(run, model)
                plan = self.read_plan()
                models = [model] if model else []
                observe(instance, self.ledger(), plan, models, products().values(), self.key_prefix)

    def models(self) -> tuple[str, ...]:
        return (self.only,) if self.only else self.read_plan().all_models

    @contextmanager
    def plain_failures(self, slot: str | None = None) -> Iterator[None]:
        """Fail the step with the error's own message, and note it against the slot to be filled."""
        try:
            yield
        except FarrError as error:
            if slot:
                record_problem(self.open(), slot, str(error))
            raise dg.Failure(str(error), allow_retries=False) from None

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        """However a run ends, SQL then shows what it has published."""
        self._plan = self._ledger = None
        if context.run and context.instance:
            self._record_settings(context.run, context.instance)
        try:
            yield self
        finally:
            if context.run and context.instance and self._is_last(context.run, context.instance):
                refresh_catalogue(self.open())

    def _is_last(self, run: dg.DagsterRun, instance: dg.DagsterInstance) -> bool:
        """Whether no later run of the same refresh or backfill is about to rebuild the views."""
        if (since := run.tags.get(SINCE_TAG)) and not run.parent_run_id:
            catalogue = self.open().catalogue
            shown = catalogue.stat().st_mtime if catalogue.exists() else 0
            return time.time() - max(float(since), shown) > _CATALOGUE_SECONDS
        if backfill := run.tags.get("dagster/backfill"):
            queued = dg.RunsFilter(
                statuses=[dg.DagsterRunStatus.QUEUED], tags={"dagster/backfill": backfill}
            )
            return not instance.get_runs_count(queued)
        return True
