"""The sensors, evaluated in this process."""

import time

import dagster as dg
import pytest

from farr.assets.defs.context import SINCE_TAG
from farr.orchestration.definitions import farr_definitions
from farr.orchestration.runtime.pooling import open_pooling_instance
from farr.orchestration.runtime.recovery import OWNER_TAG
from farr.orchestration.service.refreshes import STATE_TAG
from farr.orchestration.service.status_bar import faults
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger


class Daemon:
    def __init__(self, definitions, instance):
        self.definitions, self.instance, self.cursors = definitions, instance, {}

    def tick(self, name):
        context = dg.build_sensor_context(
            instance_ref=self.instance.get_ref(),
            cursor=self.cursors.get(name),
            definitions=self.definitions,
        )
        with context:
            result = self.definitions.resolve_sensor_def(name).evaluate_tick(context)
        self.cursors[name] = result.cursor
        return result.run_requests or []

    def job(self, request):
        return self.definitions.resolve_job_def(request.job_name or "refresh")

    def killed(self, request):
        """As if the service had died while it ran."""
        job = self.job(request)
        self.instance.create_run_for_job(
            job,
            run_config=request.run_config,
            status=dg.DagsterRunStatus.STARTED,
            tags={**job.tags, **request.tags, OWNER_TAG: "run-gone-1"},
        )

    def execute(self, request):
        self.job(request).execute_in_process(
            request.run_config,
            self.instance,
            request.partition_key,
            raise_on_error=False,
            tags={**request.tags, SINCE_TAG: str(time.time())},
        )


@pytest.fixture
def daemon(published):
    with open_pooling_instance(Home.open(published.home)) as instance:
        yield Daemon(farr_definitions(), instance)


def test_a_refresh_goes_on_after_its_runs_are_killed(published, daemon, two_releases, webhook):
    url, alerts = webhook
    published.configure(f'webhook = "{url}"\nschedule.settle_seconds = 1\nexplain_changes = false')
    published.release("farr-home/drop/new", two_releases[1])
    assert "waiting to be ingested" in published.farr("status", "--check", status=1).out
    assert daemon.tick("drop_folder") == []
    time.sleep(1)
    # A request that never became a run is made again.
    [_], [opening] = daemon.tick("drop_folder"), daemon.tick("drop_folder")
    daemon.killed(opening)
    assert daemon.tick("drop_folder") == []
    [ingest] = daemon.tick("continue_refresh")
    daemon.killed(ingest)

    steps = []
    while requests := daemon.tick("continue_refresh"):
        steps.append([f"{request.job_name} {request.partition_key}" for request in requests])
        for request in requests:
            daemon.execute(request)
    assert steps == [
        ["ingest_release None"],
        ["validate_population SYNTH_NORTH", "validate_population SYNTH_SOUTH"],
        ["make_office_statistics None"],
        ["forecast_population_by_model lee_carter|SYNTH_NORTH"],
        ["publish_report None"],
    ]
    assert published.sql("SELECT max(origin) FROM scenario_sets") == [(2019,)]
    assert [
        run.status.value
        for run in daemon.instance.get_runs(dg.RunsFilter(tags={STATE_TAG: "done"}))
    ] == ["FAILURE"]
    assert not daemon.instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))
    assert len(alerts) == 2 and "ingest_release were cut short" in alerts[1]["text"]
    published.farr("status", "--check")


def test_a_refresh_that_holds_a_population_back_is_a_failed_run(published, daemon, two_releases):
    release = published.release("cut", {"SYNTH_SOUTH": two_releases[0]["SYNTH_SOUTH"]})
    deaths = release / "SYNTH_SOUTH/STATS/Deaths_1x1.txt"
    deaths.write_bytes(deaths.read_bytes()[:-5000])
    config = {"ops": {"bring_up_to_date": {"config": {"releases": [str(release)]}}}}
    opener = daemon.instance.create_run_for_job(
        daemon.definitions.resolve_job_def("refresh"),
        run_config=config,
        status=dg.DagsterRunStatus.SUCCESS,
        tags={STATE_TAG: "open"},
    )
    while requests := daemon.tick("continue_refresh"):
        for request in requests:
            daemon.execute(request)
    assert daemon.instance.get_run_by_id(opener.run_id).is_failure
    shown = faults(Ledger.read(Home.open(published.home)), daemon.instance)
    assert [link.text for link in shown] == ["Held back: SYNTH_SOUTH.", "The last refresh failed."]


def test_an_asset_that_is_merged_into_farrs_definitions_is_requested_once(daemon):
    @dg.asset(deps=["annuities"])
    def prices():
        pass

    daemon.definitions = dg.Definitions.merge(daemon.definitions, dg.Definitions(assets=[prices]))
    [request] = daemon.tick("refresh_downstream")
    assert request.asset_selection == [prices.key]
    dg.materialize([prices], instance=daemon.instance)
    assert daemon.tick("refresh_downstream") == []


def test_a_dropped_file_that_is_no_release_is_reported_once(published, daemon, webhook):
    url, alerts = webhook
    published.configure(f'webhook = "{url}"')
    (broken := published.folder / "broken.zip").write_text("not a zip")
    config = {"ops": {"bring_up_to_date": {"config": {"releases": [str(broken)]}}}}
    daemon.killed(dg.RunRequest(run_config=config))
    while requests := daemon.tick("continue_refresh"):
        daemon.execute(*requests)
    assert daemon.tick("continue_refresh") == []
    assert ["broken.zip" in alert["text"] for alert in alerts] == [False, True]
