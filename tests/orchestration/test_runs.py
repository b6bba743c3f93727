"""What a run publishes, recomputes and refuses."""

from dataclasses import replace

import duckdb
import numpy as np
import pytest

from farr.models.contract import Diagnostic
from farr.models.factor import lee_carter
from farr.orchestration.runtime.instance import open_instance
from farr.warehouse.store.home import Home

SETS = "SELECT population || ' ' || model, set_id FROM scenario_sets"


def files(home):
    return {path: path.stat().st_mtime_ns for path in (home / "store").rglob("*")}


def spoil(release, code):
    deaths = release / code / "STATS" / "Deaths_1x1.txt"
    deaths.write_bytes(deaths.read_bytes()[:-5000])


def test_running_again_recomputes_nothing(published, two_releases):
    before = files(published.home)
    printed = published.farr("run", "--hmd", published.release("copy", two_releases[0]))
    assert "nothing was recomputed" in printed.err and "SYNTH_NORTH (synthetic)" in printed.out
    assert files(published.home) == before


def test_a_new_release_recomputes_what_changed_and_what_borrows_from_it(published, two_releases):
    both = ("--models", "lee_carter,li_lee")
    published.farr("run", *both)
    old = dict(published.sql(SETS))
    published.farr("run", *both, "--hmd", published.release("new", two_releases[1]))
    new = dict(published.sql(SETS))
    assert [name for name in new if new[name] == old[name]] == ["SYNTH_SOUTH lee_carter"]
    assert published.sql("SELECT sex, year, age, deaths - previous_deaths FROM revisions") == [
        ("male", 2010, 70, 25)
    ]
    older = old["SYNTH_NORTH lee_carter"]
    assert published.sql(f"SELECT min(year) FROM history.scenarios WHERE set_id = '{older}'") == [
        (2016,)
    ]
    changes = published.sql(
        "SELECT change, revised_history + new_years, settings_or_model FROM forecast_changes"
    )
    assert changes and all(
        whole == pytest.approx(parts) and rest == 0 for whole, parts, rest in changes
    )


def test_the_settings_release_does_not_displace_a_later_one(published, two_releases):
    published.farr("ingest", "--hmd", published.release("new", two_releases[1]))
    old, newest_year = (
        published.release("first", two_releases[0]),
        "SELECT max(year) FROM observations",
    )
    published.configure('hmd = "first"')
    assert "take precedence" in published.farr("ingest").err
    assert published.sql(newest_year) == [(2019,)]
    published.farr("ingest", "--hmd", old)
    assert published.sql(newest_year) == [(2015,)]


def test_a_bad_population_is_held_back_and_the_rest_go_on(office, two_releases):
    spoil(release := office.release("cut", two_releases[0]), "SYNTH_NORTH")
    printed = office.farr("run", "--hmd", release, status=1)
    assert "SYNTH_NORTH is held back" in printed.err and "Deaths_1x1.txt" in printed.err
    assert office.sql("SELECT DISTINCT population FROM observations") == [("SYNTH_SOUTH",)]
    assert office.sql("SELECT DISTINCT population FROM forecast_ex") == [("SYNTH_SOUTH",)]
    assert office.sql(
        "SELECT DISTINCT population FROM quality_findings WHERE severity = 'error'"
    ) == [("SYNTH_NORTH",)]
    with open_instance(Home.open(office.home)) as instance:
        tables = instance.get_materialized_partitions(
            next(k for k in instance.all_asset_keys() if k.path == ["life_tables"])
        )
    assert tables == {"SYNTH_SOUTH"}
    office.farr("run", status=1)
    office.farr("run", "--populations", "SYNTH_SOUTH")


def test_a_bad_new_release_leaves_the_last_forecast_published(published, two_releases):
    before = published.sql(SETS)
    spoil(release := published.release("cut", two_releases[1]), "SYNTH_NORTH")
    published.farr("run", "--hmd", release, status=1)
    assert published.sql(SETS) == before
    states = {(s["population"], s["item"]): s["state"] for s in published.json("status")}
    assert (
        states["SYNTH_NORTH", "data"] == "held back" and states["SYNTH_SOUTH", "data"] == "current"
    )
    published.farr("run", "--hmd", published.release("mended", two_releases[1]))
    published.farr("status", "--check")


def test_a_waived_rule_lets_held_back_data_through_with_a_warning(office, two_releases):
    north = two_releases[0]["SYNTH_NORTH"]
    release = office.release("odd", {"SYNTH_NORTH": replace(north, deaths=north.deaths / 10)})
    office.farr("ingest", "--hmd", release, status=1)
    office.configure('waive.SYNTH_NORTH = ["different_units", "different_populations"]')
    office.farr("ingest", "--hmd", release)
    found = office.sql(
        "SELECT DISTINCT severity FROM quality_findings WHERE rule = 'different_units'"
    )
    assert found == [("warning",)]


def test_a_fit_that_did_not_converge_is_withheld(published, monkeypatch):
    def unconverged(data, settings):
        fit = lee_carter.fit(data, settings)
        failed = Diagnostic("r_hat", 1.4, passed=False, message="The chains disagree.")
        return replace(fit, report=replace(fit.report, diagnostics=(failed,)))

    monkeypatch.setattr(lee_carter, "MODEL", replace(lee_carter.MODEL, fit=unconverged))
    before = published.sql(SETS)
    printed = published.farr("run", "--seed", 5, "--populations", "SYNTH_NORTH", status=1)
    assert "lee_carter is withheld. The chains disagree." in printed.err
    assert published.sql(SETS) == before
    assert published.sql("SELECT population, value FROM fit_diagnostics WHERE NOT passed") == [
        ("SYNTH_NORTH", 1.4)
    ]
    assert "withheld" in published.farr("status", "--check", status=1).out


def test_new_paths_need_no_refit_and_a_new_rate_no_new_set(published):
    fits = published.sql("SELECT fit_id FROM scenario_sets")
    published.farr("run", "--paths", 30, "--horizon", 40)
    sets = published.sql(SETS)
    published.farr("run", "--paths", 30, "--horizon", 40, "--interest", "0.01,0.05")
    assert published.sql("SELECT fit_id FROM scenario_sets") == fits and published.sql(SETS) == sets
    assert published.sql("SELECT DISTINCT interest FROM annuities ORDER BY 1") == [(0.01,), (0.05,)]


def test_a_summary_model_stores_no_paths_but_can_regenerate_them(published):
    published.configure('summary_models = ["indicator_m"]\npopulations = ["SYNTH_NORTH"]')
    published.farr("run")
    assert published.sql("SELECT DISTINCT model FROM scenarios") == [("lee_carter",)]
    [priced] = published.json(
        "annuity", "--population", "SYNTH_NORTH", "--model", "indicator_m", "--sex", "male"
    )
    stored = published.sql(
        "SELECT mean FROM annuities WHERE model = 'indicator_m' AND sex = 'male' "
        "AND basis = 'cohort' AND year = 2016 AND age = 65"
    )
    assert stored == [(pytest.approx(priced["mean"], rel=1e-5),)]


def test_a_forecast_that_moves_too_far_raises_a_warning(published):
    published.configure("explain_changes = false\nassumptions.level_stress = -0.3")
    assert "median e0 in 2040 moved by +" in published.farr("run").err


def test_a_forecast_in_which_men_overtake_women_is_published_with_a_warning(office, synthetic):
    north = synthetic["SYNTH_NORTH"].window(1990, 2015)
    # Men have the women's rates times a factor that falls from 1.6 to 1.1, and goes on falling.
    excess = np.geomspace(1.6, 1.1, len(north.years))[:, None]
    deaths = np.stack([north.deaths[0], north.deaths[0] * excess])
    closing = replace(north, deaths=deaths, exposure=north.exposure[[0, 0]])
    printed = office.farr("run", "--hmd", office.release("closing", {"SYNTH_NORTH": closing}))
    [(warning,)] = office.sql("SELECT warnings FROM scenario_sets")
    assert "male e0 overtakes female in 202" in warning and warning in printed.err


def test_a_run_in_two_processes_succeeds_under_a_reader_and_gives_the_same_numbers(
    published, farr, two_releases
):
    release = published.release("new", two_releases[1])
    with duckdb.connect(published.home / "farr.duckdb", read_only=True) as reader:
        farr("run", "--hmd", release, "--workers", 2, "--seed", 1, cwd=published.folder)
        assert reader.sql("SELECT max(year) FROM observations").fetchall()[0] == (2015,)
        assert reader.sql("SELECT count(*) FROM scenarios").fetchall()[0] == (
            2 * 20 * 2 * 30 * 111,
        )
    numbers = "FROM forecast_ex ORDER BY ALL"
    in_two = published.sql(numbers)
    published.home.rename(published.folder / "elsewhere")
    published.farr("run", "--hmd", release, "--seed", 1)
    assert published.sql(numbers) == in_two


def test_backtests_and_their_confidence_set_reach_sql(published):
    arguments = (
        "backtest",
        "--models",
        "lee_carter,indicator_e",
        "--origins",
        "2002:2010",
        "--paths",
        50,
    )
    assert "indicator_e" in published.farr(*arguments).out
    assert published.sql("SELECT min(origin), max(origin), max(year) FROM backtest_forecasts") == [
        (2002, 2010, 2015)
    ]
    assert published.sql("SELECT count(*) FROM model_confidence_set WHERE measure = 'e0'") == [(8,)]
    assert "nothing was recomputed" in published.farr(*arguments).err


def test_the_reference_search_reaches_sql(published):
    published.farr("search", "--populations", "SYNTH_NORTH", "--origin", 2008)
    assert published.sql(
        "SELECT count(DISTINCT method), sum(groups) FROM reference_group_sizes"
    ) == [(3, 9)]


def test_a_failure_reaches_the_webhook_and_its_address_reaches_nothing(
    published, webhook, files_holding
):
    url, bodies = webhook
    published.configure(f'webhook = "{url}"')
    printed = published.farr("run", "--first-year", 2012, status=1)
    assert len(bodies) == 1 and "needs at least 10 years" in bodies[0]["text"]
    assert "hook-secret" not in printed.err and not files_holding(published.home, "hook-secret")


def test_a_download_is_ingested_and_the_password_is_kept_nowhere(
    office, hmd_site, monkeypatch, files_holding
):
    office.configure(f'download.url = "{hmd_site.url}"')
    monkeypatch.setenv("HMD_USERNAME", hmd_site.username)
    monkeypatch.setenv("HMD_PASSWORD", "s3cret but wrong")
    refused = office.farr("download", "--populations", "SYNTH_NORTH", status=1)
    monkeypatch.setenv("HMD_PASSWORD", hmd_site.password)
    accepted = office.farr("download", "--populations", "SYNTH_NORTH")
    assert "HMD_PASSWORD" in refused.err
    assert office.sql("SELECT population, last_year FROM populations") == [("SYNTH_NORTH", 2023)]
    assert "s3cret" not in "".join(refused + accepted) and not files_holding(office.home, "s3cret")
