"""The real web server and daemon."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from playwright.sync_api import expect

from farr.orchestration.definitions import definitions

PATIENCE = 300
LAUNCH_REFRESH = """mutation {
  launchRun(executionParams: {selector: {
    repositoryLocationName: "farr", repositoryName: "__repository__", jobName: "refresh"
  }}) { ... on LaunchRunSuccess { run { runId } } }
}"""
STALE = """query ($keys: [AssetKeyInput!]) {
  assetNodes(assetKeys: $keys) { assetKey { path } partitionKeys staleStatusByPartition }
}"""
BACKFILLS = """{
  backfills: partitionBackfillsOrError { ... on PartitionBackfills { results { status } } }
}"""
UNDER_WAY = ([], [{"status": "REQUESTED"}])


@contextmanager
def served(office):
    for name in ("operator", "polars"):  # none of the service's processes may import these
        (office.folder / f"{name}.py").write_text("raise SystemExit(3)")
    command = [sys.executable, "-P", "-m", "farr.orchestration.cli", "ui", "--port", "0"]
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


def ask(page, url, query, **variables):
    return page.request.post(
        f"{url}/graphql", data={"query": query, "variables": variables}
    ).json()["data"]


def shows(page, address, *texts):
    page.goto(address)
    for text in texts:
        expect(page.get_by_text(text).first).to_be_visible()
    if folder := os.environ.get("SCREENSHOTS"):
        page.wait_for_timeout(2000)
        page.screenshot(
            path=Path(folder) / (re.sub(r"\W+", "-", address.split("/", 3)[3]) + ".png")
        )


def unsynced(page, url):
    """Every partition that Dagster marks as out of date, as `asset partition`."""
    nodes = ask(page, url, "{ assetNodes { assetKey { path } isPartitioned } }")["assetNodes"]
    keys = [node["assetKey"] for node in nodes if node["isPartitioned"]]
    return {
        f"{node['assetKey']['path'][0]} {key}"
        for node in ask(page, url, STALE, keys=keys)["assetNodes"]
        for key, status in zip(node["partitionKeys"], node["staleStatusByPartition"], strict=True)
        if status == "STALE"
    }


def test_the_definitions_load_and_every_asset_is_described_and_versioned(office):
    loaded = definitions()
    dg.Definitions.validate_loadable(loaded)
    specs = loaded.resolve_all_asset_specs()
    made = [spec for spec in specs if spec.group_name != "settings"]
    assert all(spec.description for spec in specs) and all(spec.code_version for spec in made)
    assert {
        spec.key.to_user_string() for spec in made if "dagster/column_schema" not in spec.metadata
    } == {"catalogue", "report"}


def test_an_operator_needs_only_the_ui(office, two_releases, browser):
    """Set SCREENSHOTS to a folder to keep a picture of each page."""
    north = {"SYNTH_NORTH": two_releases[0]["SYNTH_NORTH"]}
    release, settings = (
        office.release("release", north),
        'hmd = "release"\nschedule.settle_seconds = 1\n',
    )
    settings += 'summary_models = ["indicator_m"]\n'
    office.configure(settings)
    with served(office) as url, visiting(browser, url) as page:
        wait_for((office.home / "reports" / "latest.html").exists)
        assert office.sql("SELECT count(DISTINCT model) FROM annuities") == [(2,)]

        shows(page, f"{url}/asset-groups", "forecasts", "pensions")
        page.get_by_text("Materialize all").first.click()
        page.get_by_role("button", name="Launch backfill").click()
        wait_for(lambda: ask(page, url, BACKFILLS)["backfills"]["results"] not in UNDER_WAY)
        assert ask(page, url, BACKFILLS)["backfills"]["results"] == [
            {"status": "COMPLETED_SUCCESS"}
        ]
        assert unsynced(page, url) == set()

        own = "view=partitions&partition=lee_carter|SYNTH_NORTH"
        shows(page, f"{url}/assets/scenario_sets?{own}", "fan chart")
        expect(page.get_by_alt_text("fan")).not_to_have_js_property("naturalWidth", 0)
        shows(page, f"{url}/assets/report", "/farr/report/")
        shows(
            page,
            url + page.locator("a[href^='/farr/report/']").first.get_attribute("href"),
            "SYNTH_NORTH",
        )

        office.configure(settings + 'model.lee_carter.jump_off = "observed"')
        wait_for(lambda: unsynced(page, url))
        shows(page, f"{url}/assets/fits?{own}", "Unsynced")
        assert unsynced(page, url) == {"fits lee_carter|SYNTH_NORTH"}

        deaths = (
            shutil.copytree(release, office.folder / "cut") / "SYNTH_NORTH/STATS/Deaths_1x1.txt"
        )
        deaths.write_bytes(deaths.read_bytes()[:-5000])
        (office.folder / "cut").rename(office.home / "drop" / "cut")
        wait_for(lambda: office.sql("SELECT held_back FROM populations") == [(True,)])
        held_back = f"{url}/assets/observations?view=partitions&partition=SYNTH_NORTH"
        shows(
            page, held_back, "not materialize", "SYNTH_NORTH is held back", "Deaths_1x1.txt, line"
        )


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
