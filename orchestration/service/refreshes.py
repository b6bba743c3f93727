"""A refresh: the runs that the daemon requests, step by step, until nothing more is due.

A run of the job `refresh` opens one, and stays tagged as open until it is through. How far it has
got follows from Dagster's records and the ledger, so a restart goes on where it stopped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import dagster as dg

from ...assets.defs.context import SINCE_TAG
from ...assets.product import Step, Task
from ...assets.publishing.retirement import retire
from ...assets.publishing.steps import (
    assess,
    is_asked_for,
    obstacles,
    publication_steps,
    result_steps,
    source_steps,
)
from ...assets.settings.sign_off import note_sign_off
from ...warehouse.pruning import prune
from ...warehouse.store.ledger import Ledger
from ..due import look_at
from ..jobs import partition_of, resource_of
from ..runtime.recovery import INTERRUPTED_TAG, UNFINISHED
from ..runtime.runs import why_failed
from ..settings import Settings
from .downloads import downloaded

STATE_TAG = "farr/refresh_state"
OPEN, DONE, FAILED = "open", "done", "failed"
# On the runs that a refresh requests: the id of the run that opened it, and what each is for.
REFRESH_TAG, TASK_TAG = "farr/refresh", "farr/task"
OPENING_OP = "bring_up_to_date"
_FAILURES = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}


def _name(task: Task) -> str:
    return "|".join(str(part or "") for part in vars(task).values())


def _task(run: dg.DagsterRun) -> Task:
    job, population, only, *_ = run.tags.get(TASK_TAG, f"{run.job_name}||").split("|")
    return Task(job, population or None, only or None)


@dataclass
class Refresh:
    """All the refreshes that are open, taken as one."""

    instance: dg.DagsterInstance
    ledger: Ledger
    settings: Settings
    key_prefix: str | None = None

    @cached_property
    def _records(self) -> list[dg.RunRecord]:
        opened = dg.RunsFilter(tags={STATE_TAG: OPEN})
        return list(self.instance.get_run_records(opened, ascending=True))

    @property
    def openers(self) -> list[dg.DagsterRun]:
        return [record.dagster_run for record in self._records]

    @cached_property
    def _runs(self) -> list[dg.DagsterRun]:
        own = dg.RunsFilter(tags={REFRESH_TAG: self.openers[-1].run_id})
        return [run for run in self.instance.get_runs(own) if INTERRUPTED_TAG not in run.tags]

    def is_waiting(self) -> bool:
        ids = [run.run_id for run in self.openers]
        unfinished = dg.RunsFilter(statuses=UNFINISHED, tags={REFRESH_TAG: ids})
        opening = not all(run.is_finished for run in self.openers)
        return opening or self.instance.get_runs_count(unfinished) > 0

    def _steps(self) -> list[Step]:
        arrivals = [downloaded(self.ledger.home)] if self.settings.download.populations else []
        for run in self.openers:
            config = run.run_config.get("ops", {}).get(OPENING_OP, {}).get("config", {})  # type: ignore
            arrivals += map(Path, config.get("releases", ()))
        drop = self.settings.drop_folder or self.ledger.home.drop
        sources = source_steps(self.settings, [path for path in arrivals if path], drop)
        return [*sources, *result_steps(), *publication_steps()]

    def _due(self) -> Iterator[list[Task]]:
        for step in self._steps():
            yield look_at(self.instance, self.ledger, self.settings, step, self.key_prefix)[1]
        # Freshness watches the catalogue, so a refresh records it even if nothing has changed.
        if not any(run.job_name == "publish_report" for run in self._runs):
            yield [Task("publish_views")]

    def requests(self) -> list[dg.RunRequest]:
        """For the first step in which something is due that has not been tried."""
        tried = {run.tags[TASK_TAG] for run in self._runs}
        note_sign_off((home := self.ledger.home).root, self.settings.file)
        retire(home, self.settings, self.settings.in_file)
        self.ledger = Ledger.read(home)
        for tasks in self._due():
            if untried := [task for task in tasks if _name(task) not in tried]:
                return [self._request(task) for task in untried]
        return []

    def _request(self, task: Task) -> dg.RunRequest:
        resource = {"home": str(self.ledger.home.root), **resource_of(task)}
        resource |= {"key_prefix": self.key_prefix} if self.key_prefix else {}
        return dg.RunRequest(
            job_name=task.job,
            partition_key=partition_of(task),
            run_config={"resources": {"farr": {"config": resource}}},
            tags={
                REFRESH_TAG: self.openers[-1].run_id,
                TASK_TAG: _name(task),
                SINCE_TAG: str(int(self._records[0].create_timestamp.timestamp())),
            },
        )

    def failures(self) -> list[str]:
        """Why something that was asked for is not published."""
        found = assess(self.ledger, self.settings)
        problems = [(status.population, status.reason) for status in obstacles(found)]
        succeeded = {run.tags[TASK_TAG] for run in self._runs if run.is_success}
        problems += [
            (s.population, f"{s.population} {s.item} is out of date again. {s.reason}")
            for s in found
            if s.task and _name(s.task) in succeeded
        ]
        for run in (*self.openers, *reversed(self._runs)):
            if not run.is_success and INTERRUPTED_TAG not in run.tags:
                logged = self.instance.all_logs(run.run_id, of_type=_FAILURES)
                events = [entry.get_dagster_event() for entry in logged]
                problems.append((_task(run).population or "", why_failed(_task(run), events)))
        return list(
            dict.fromkeys(text for code, text in problems if is_asked_for(self.settings, code))
        )

    def close(self, failures: Sequence[str]) -> None:
        if self.settings.keep:
            prune(self.ledger.home, self.settings.keep)
        summary = "\n".join([f"The refresh is through, after {len(self._runs)} runs.", *failures])
        for run in self.openers:
            self.instance.report_engine_event(summary, run)
            self.instance.add_run_tags(run.run_id, {STATE_TAG: FAILED if failures else DONE})
            # Its own step succeeded long ago, but in the UI the run stands for the whole refresh.
            if failures and run.is_success and run.job_name == "refresh":
                self.instance.report_run_failed(run, "\n".join(failures))
