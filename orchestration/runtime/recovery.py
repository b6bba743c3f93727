"""Close the runs whose process was killed, which would otherwise show as running for ever."""

import dagster as dg

from ...warehouse.store.home import Home

# Names the lock that a run's process holds for as long as it lives.
OWNER_TAG = "farr/owner"
# A refresh requests such a run again.
INTERRUPTED_TAG = "farr/interrupted"
_UNDER_WAY = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
UNFINISHED = [dg.DagsterRunStatus.QUEUED, *_UNDER_WAY]


def close_dead_runs(
    home: Home,
    instance: dg.DagsterInstance,
    *,
    service_starts: bool = False,
    commands_only: bool = False,
) -> list[dg.DagsterRun]:
    """When the service starts, what its last daemon had not yet given an owner is dead too.

    A command closes only other commands' runs, and leaves the service to report its own.
    """
    dead = []
    for run in instance.get_runs(dg.RunsFilter(statuses=_UNDER_WAY)):
        if commands_only and run.remote_job_origin:
            continue
        # A run that is launched again inherits its owner, until the launcher gives it a new one.
        inherited = run.parent_run_id and run.status != dg.DagsterRunStatus.STARTED
        if (owner := run.tags.get(OWNER_TAG)) and not inherited:
            gone = not home.is_held(owner)
        else:
            gone = service_starts and run.remote_job_origin is not None
        # It may have ended, and its owner after it, since it was listed.
        if gone and (now := instance.get_run_by_id(run.run_id)) and not now.is_finished:
            instance.add_run_tags(run.run_id, {INTERRUPTED_TAG: "true"})
            instance.report_run_failed(run, "The process that ran this was stopped or killed.")
            dead.append(run)
    return dead
