"""The real web server and daemon."""

import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import dagster as dg
from playwright.sync_api import expect

from farr.orchestration.definitions import definitions

PATIENCE = 300
LAUNCH_REFRESH = """mutation {
  launchRun(executionParams: {selector: {
    repositoryLocationName: "farr", repositoryName: "__repository__", jobName: "refresh"
  }}) { ... on LaunchRunSuccess { run { runId } } }
}"""


@contextmanager
def served(office):
    command = [sys.executable, "-m", "farr.orchestration.cli", "ui", "--port", "0"]
    log = office.folder / "ui.log"
    with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as server:
        try:
            wait_for(lambda: "Serving" in log.read_text() or server.poll() is not None)
            assert server.poll() is None, log.read_text()
            yield log.read_text().partition("Serving")[2].split(" at ")[1].split()[0]
        finally:
            server.terminate()


@contextmanager
def visiting(browser, url):
    expect.set_options(timeout=PATIENCE * 1000)
    with browser.new_page(viewport={"width": 1700, "height": 1000}) as page:
        # The UI asks outside hosts for news of itself.
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        yield page


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def test_the_definitions_load_and_every_asset_is_described(office):
    loaded = definitions()
    dg.Definitions.validate_loadable(loaded)
    specs = loaded.resolve_all_asset_specs()
    assert all(spec.description for spec in specs)
    assert {
        spec.key.to_user_string() for spec in specs if "dagster/column_schema" not in spec.metadata
    } == {"catalogue", "report"}


def test_the_browser_shows_the_graph_checks_schedule_run_and_report(published, browser):
    with served(published) as url, visiting(browser, url) as page:
        for path, texts in {
            "/asset-groups": ["forecasts", "pensions"],
            "/assets/observations?view=checks": ["structure", "Succeeded"],
            "/automation": ["scheduled_refresh", "drop_folder"],
            "/runs": ["forecast_population", "Success"],
            "/assets/report": ["/farr/report/"],
        }.items():
            page.goto(url + path)
            for text in texts:
                expect(page.get_by_text(text).first).to_be_visible()
        page.goto(url + page.locator("a[href^='/farr/report/']").first.get_attribute("href"))
        expect(page.get_by_text("SYNTH_NORTH").first).to_be_visible()


def test_no_page_of_a_failed_download_holds_the_password(
    published, browser, hmd_site, monkeypatch, files_holding
):
    published.configure(f'download.url = "{hmd_site.url}"\ndownload.populations = ["SYNTH_ISLE"]')
    monkeypatch.setenv("HMD_USERNAME", hmd_site.username)
    monkeypatch.setenv("HMD_PASSWORD", "s3cret but wrong")
    with served(published) as url, visiting(browser, url) as page:
        launched = page.request.post(f"{url}/graphql", data={"query": LAUNCH_REFRESH}).json()
        run = launched["data"]["launchRun"]["run"]["runId"]
        for path, text in {
            f"/runs/{run}": "HMD refused the login",
            "/runs": "Failure",
            "/automation": "scheduled_refresh",
            "/deployment/config": "telemetry",
            "/locations/farr/resources/farr": "plan",
        }.items():
            page.goto(url + path)
            expect(page.get_by_text(text).first).to_be_visible()
            assert "s3cret" not in page.content(), path
    assert not files_holding(published.folder, "s3cret")


def test_a_dropped_release_is_forecast_with_no_command_typed(office, shared, webhook):
    url, alerts = webhook
    office.configure(f'webhook = "{url}"\nschedule.settle_seconds = 1')
    office.farr("run", "--hmd", shared / "oracle" / "hmd-2019")
    [(old_set,)] = office.sql("SELECT set_id FROM scenario_sets")
    with served(office):
        shutil.copytree(shared / "hmd" / "AUS", office.home / "drop" / "new" / "AUS")
        (office.home / "drop" / "broken.zip").write_text("not a zip")
        wait_for(lambda: office.sql("SELECT origin FROM scenario_sets") == [(2021,)] and alerts)
    assert office.sql(f"SELECT min(year) FROM history.forecast_ex WHERE set_id = '{old_set}'") == [
        (2017,)
    ]
    assert office.sql("SELECT count(*) > 100 FROM revisions") == [(True,)]
    assert "broken.zip" in alerts[0]["text"]
