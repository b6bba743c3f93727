"""The real web server and daemon."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from playwright.sync_api import expect

from farr.orchestration.definitions import definitions
from farr.warehouse.store.home import Home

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
CHECKS = """{ assetNodeOrError(assetKey: {path: ["observations"]}) { ... on AssetNode {
  assetChecksOrError { ... on AssetChecks {
    checks { name last: executionForLatestMaterialization { status } }
  } }
} } }"""
REVIEWED = """sign_off = true
[schemes.works]
members = "members.csv"
valuation_date = 2020-12-31
mortality.population = "SYNTH_NORTH"
[rules.age]
law = "united_kingdom"
population = "SYNTH_NORTH"
"""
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
        page.set_default_timeout(PATIENCE * 1000)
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
    office.release("release", north)
    settings = 'hmd = "release"\nschedule.settle_seconds = 1\n'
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


def bar(page):
    return page.frame_locator("#farr-status").locator("body")


def approve(page, name):
    page.get_by_label("Your name").fill(name)
    page.get_by_role("button", name="Approve and publish").click()


def test_a_reviewer_needs_only_a_browser(published, two_releases, browser):
    """New data and then another model are signed off, while one population is held back."""
    office, waiting = published, "SELECT set_id FROM candidates ORDER BY population"
    members = "".join(f"{sex},{age},9000\n" for sex in "FM" for age in range(60, 90))
    (office.folder / "members.csv").write_text(f"sex,age,pension\n{members}")
    office.configure(REVIEWED)
    release = office.release("release", two_releases[1])
    deaths = release / "SYNTH_SOUTH/STATS/Deaths_1x1.txt"
    deaths.write_bytes(deaths.read_bytes()[:-5000])

    office.farr("run", "--hmd", release, status=1)

    # The operator's runs are made here, which is quicker, so the service's daemon stands by.
    daemon = Home.open(office.home).lock("daemon")
    with daemon, served(office) as url, visiting(browser, url) as page:
        shows(page, f"{url}/overview", "Timeline")
        expect(bar(page)).to_contain_text("Held back: SYNTH_SOUTH")
        assert page.locator("#farr-status").bounding_box()["width"] == 1700
        assert page.locator("#root").bounding_box() == {
            "x": 0,
            "y": 36,
            "width": 1700,
            "height": 964,
        }
        expect(bar(page)).to_have_css("background-color", "rgb(179, 38, 30)")
        shows(page, f"{url}/assets/observations", "Latest check results")
        checks = ask(page, url, CHECKS)["assetNodeOrError"]["assetChecksOrError"]["checks"]
        assert {"name": "none_held_back", "last": {"status": "FAILED"}} in checks
        held_back = url + bar(page).get_by_text("Held back").get_attribute("href")
        shows(page, held_back, "SYNTH_SOUTH is held back", "Deaths_1x1.txt, line")

        bar(page).get_by_text("Sign-off: 1 forecast waits").click()
        ((first,),) = office.sql(waiting)
        expect(page.locator(".waiting")).to_contain_text(
            re.compile(f"{first}.*2016-2019 added", re.S)
        )
        for schema in ("main", "candidate"):
            ((liability,),) = office.sql(f"SELECT mean FROM {schema}.scheme_valuations")
            expect(page.locator("#schemes")).to_contain_text(f"{liability:,.0f}")
        shows(page, page.url, "Changed: the forecast of SYNTH_NORTH", "age, on the forecast of")
        old_form = page.locator("form").evaluate("form => form.outerHTML")
        old_token = page.locator("[name=token]").input_value()

        # The same form, with its token, on a page that the service did not serve.
        page.goto("about:blank")
        page.set_content(old_form.replace("<form", f'<form action="{url}/sign-off"'))
        approve(page, "Somebody")
        expect(page.get_by_text("sent from another site")).to_be_visible()
        assert office.sql(waiting) == [(first,)]

        page.goto(f"{url}/sign-off")
        approve(page, "A. <b>Actuary</b>")
        expect(page.locator("#approvals")).to_contain_text("A. <b>Actuary</b>")
        assert office.sql("SELECT set_id FROM approvals") == [(first,)] and not office.sql(waiting)
        shows(page, f"{url}/farr-reports/latest.html", "Approved by A. <b>Actuary</b>", "works")
        page.get_by_role("link", name="works").click()
        expect(page.get_by_text("best estimate").first).to_be_visible()
        own = "view=partitions&partition=lee_carter|SYNTH_NORTH"
        shows(page, f"{url}/assets/annuities?{own}", "Approved by A. <b>Actuary</b> on")
        assert "waits for approval" not in page.content()

        settings = office.folder / "farr.toml"
        settings.write_text(settings.read_text().replace("lee_carter", "indicator_e"))
        office.farr("run", status=1)
        shows(page, f"{url}/sign-off?model", "The model: lee_carter to indicator_e")
        sets = office.sql(waiting)
        page.locator("[name=token]").evaluate("(input, old) => input.value = old", old_token)
        approve(page, "B. Trustee")
        expect(page.get_by_role("alert")).to_contain_text("changed since the page was opened")
        assert office.sql(waiting) == sets

        approve(page, "B. Trustee")
        expect(page.locator("#approvals")).to_contain_text("B. Trustee")
        assert office.sql("SELECT set_id FROM approvals WHERE approved_by = 'B. Trustee'") == sets
        report = f"{url}/farr-reports/populations/SYNTH_NORTH.html"
        shows(page, report, "Approved by B. Trustee", "lee_carter to indicator_e")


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
