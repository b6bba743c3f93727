"""What belongs together is approved, pinned, pruned and withdrawn together."""

import errno
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import duckdb
import pytest

from farr.assets.defs.marks import observe
from farr.assets.settings.plan import Plan
from farr.models.time_series import RandomWalk
from farr.orchestration.definitions import farr_definitions
from farr.warehouse.catalogue.build import refresh_catalogue
from farr.warehouse.store import environment
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger

PLAIN = "explain_changes = false\n"
SCHEME = """bases.north.population = "SYNTH_NORTH"
schemes.own = { members = "members.csv", mortality = "north" }
"""
PARTS = 'parts.all = { nation = "BOTH", members = ["SYNTH_*"] }\n'
VALUED = """SELECT v.mean, v.model, s.seed
    FROM {0}.scheme_valuations v JOIN {0}.scenario_sets s USING (set_id)"""


@pytest.fixture
def valuing(quick):
    Path("members.csv").write_text("sex,age,pension\n" + "M,70,1000\nF,66,2000\n" * 5)
    quick.configure(PLAIN + SCHEME)
    quick.farr("run")
    return quick


def states(office):
    return {(row["population"], row["item"]): row["state"] for row in office.json("status")}


def test_a_liability_is_approved_pinned_and_pruned_with_its_forecast(valuing):
    old = valuing.sql(VALUED.format("main"))
    valuing.configure(PLAIN + SCHEME + "sign_off = true\nseed = 1")
    valuing.farr("run")
    [new] = valuing.sql(VALUED.format("candidate"))
    assert valuing.sql(VALUED.format("main")) == old and new[2] == 1
    valuing.farr("approve")
    valuing.farr("pin", "signed")
    valuing.configure(PLAIN + SCHEME + "seed = 2")
    valuing.farr("run")
    valuing.farr("prune")
    assert valuing.sql(VALUED.format("signed")) == [new]
    assert valuing.sql("SELECT count(*) FROM history.scheme_valuations") == [(2,)]
    assert all(row["verified"] for row in valuing.json("verify", "signed"))


def test_a_liability_that_cannot_follow_its_forecast_leaves_the_views_and_stops_a_pin(valuing):
    Path("members.csv").unlink()
    assert "members.csv" in valuing.farr("run", "--seed", 1, status=1).err
    assert not valuing.sql("FROM scheme_valuations") and valuing.sql(
        "FROM history.scheme_valuations"
    )
    assert "scheme/own" in valuing.farr("pin", "mixed", status=1).err


def test_an_abandoned_trial_is_withdrawn(valuing):
    before = valuing.sql(VALUED.format("main"))
    valuing.configure(PLAIN + SCHEME + "sign_off = true")
    valuing.farr("run", "--models", "indicator_m")
    assert valuing.sql(VALUED.format("candidate"))[0][1] == "indicator_m"
    valuing.farr("status", "--check", status=1)
    valuing.farr("run")
    assert "No candidate waits" in valuing.farr("approve", status=1).err
    assert valuing.sql(VALUED.format("main")) == before
    valuing.farr("status", "--check")


def test_another_headline_needs_approval_though_its_set_is_published(quick):
    def run(models, more=""):
        text = (quick.folder / "farr.toml").read_text().replace('["lee_carter"]', models)
        (quick.folder / "own.toml").write_text(text + PLAIN + more)
        quick.farr("run", "--config", "own.toml")

    run('["lee_carter", "indicator_m"]')
    run('["indicator_m", "lee_carter"]', "sign_off = true")
    headline = "SELECT DISTINCT headline_model FROM {}.populations"
    assert [quick.sql(headline.format(s)) for s in ("main", "candidate")] == [
        [("lee_carter",)],
        [("indicator_m",)],
    ]


@pytest.mark.parametrize("holder", ["farr-home/farr.toml", "office.toml"])
def test_a_homes_sign_off_holds_under_other_settings(quick, holder):
    Path(holder).write_text(Path("farr.toml").read_text() + "sign_off = true")
    quick.farr("run", "--config", holder, "--home", quick.home)
    quick.configure(PLAIN + "seed = 5")
    quick.farr("run")
    assert quick.sql("SELECT DISTINCT seed FROM scenario_sets") == [(0,)] and quick.sql(
        "FROM candidates"
    )


@pytest.mark.parametrize("named", ["BOTH", "SYNTH_SOUTH"])
def test_a_nation_and_its_parts_are_approved_together(quick, named):
    quick.configure(PLAIN + PARTS + "sign_off = true")
    quick.farr("run")
    assert not quick.sql("FROM parts") and quick.sql("FROM candidate.parts")
    assert quick.farr("approve", "--populations", named).out.count("Approved") == 3
    quick.farr("status", "--check")


def test_a_renamed_part_holds_its_nation_back_until_the_old_name_is_withdrawn(quick, two_releases):
    quick.configure(PLAIN + PARTS)
    quick.farr("run")
    new = two_releases[0]
    renamed = {
        "SYNTH_NORTH": new["SYNTH_NORTH"],
        "SYNTH_SUD": replace(new["SYNTH_SOUTH"], population="SYNTH_SUD"),
    }
    total = "SELECT round(sum(deaths)) FROM observations WHERE population = 'BOTH'"
    before = quick.sql(total)
    said = quick.farr("run", "--hmd", quick.release("renamed", renamed), status=1).err
    assert "BOTH is held back" in said and "farr withdraw SYNTH_SOUTH" in said
    assert quick.sql(total) == before
    quick.farr("withdraw", "SYNTH_SOUTH")
    quick.farr("run")
    assert quick.sql(total) == before
    assert quick.sql("SELECT DISTINCT population FROM parts ORDER BY 1") == [
        ("SYNTH_NORTH",),
        ("SYNTH_SUD",),
    ]


def test_what_left_the_settings_stays_marked_until_it_is_withdrawn(valuing):
    valuing.configure(PLAIN + SCHEME + PARTS + 'summary_models = ["indicator_m"]')
    valuing.farr("run")
    assert "still ask for own" in valuing.farr("withdraw", "own", status=1).err
    liability = valuing.sql("SELECT mean FROM scheme_valuations")
    valuing.configure(PLAIN + "seed = 1")
    valuing.farr("run")
    valuing.farr("prune")
    valuing.farr("status", "--check")
    retired = {key for key, state in states(valuing).items() if state == "retired"}
    assert retired >= {
        ("", "scheme own"),
        ("SYNTH_NORTH", "indicator_m"),
        ("BOTH", "data"),
        ("BOTH", "lee_carter"),
    }
    assert valuing.sql("SELECT mean FROM scheme_valuations") == liability
    assert valuing.sql("SELECT name FROM retired WHERE kind = 'scheme'") == [("own",)]

    valuing.farr("withdraw", "--scheme", "own")
    assert not valuing.sql("FROM scheme_valuations") and valuing.sql(
        "FROM history.scheme_valuations"
    )
    valuing.farr("withdraw", "--retired")
    assert valuing.sql("SELECT DISTINCT model, count(*) FROM scenario_sets GROUP BY 1") == [
        ("lee_carter", 2)
    ]
    assert set(states(valuing).values()) == {"current"}
    assert "Nothing named 'own'" in valuing.farr("withdraw", "own", status=1).err


def test_paths_that_differ_by_rounding_are_no_damage_and_others_are(quick, monkeypatch):
    def drift(by):
        monkeypatch.setattr(RandomWalk, "simulate", lambda *a, **k: by * simulate(*a, **k))
        monkeypatch.setattr("farr.assets.forecasting.sets._last_paths", {})

    settings, simulate = PLAIN + "scenarios.slow.long_term_rate = 0.005\n", RandomWalk.simulate
    quick.configure(settings)
    quick.farr("run")
    here = environment.environment()
    assert Ledger.read(Home.open(quick.home)).under("set")[0].facts["environment"] == here
    monkeypatch.setattr(environment, "environment", lambda: here | {"processor": "another"})
    drift(1 + 1e-5)
    quick.farr("run", "--interest", 0.02)
    details = " ".join(row["detail"] for row in quick.json("verify"))
    assert "to within rounding (processor was" in details
    monkeypatch.setattr(environment, "environment", lambda: here)
    drift(1.02)
    assert "does not regenerate" in quick.farr("run", "--interest", 0.01, status=1).err


def test_keep_bounds_a_home(quick, two_releases):
    def size():
        derived = (f for f in (quick.home / "store").rglob("*.*") if "release" not in f.parts)
        return sum(file.stat().st_size for file in derived)

    quick.configure(PLAIN + 'keep = 1\npopulations = ["SYNTH_NORTH"]')
    sizes, north = [], two_releases[0]["SYNTH_NORTH"]
    for week in range(1, 4):
        revised = {"SYNTH_NORTH": replace(north, deaths=north.deaths + week / 100)}
        quick.farr("run", "--hmd", quick.release(f"week{week}", revised))
        sizes.append(size())
    assert sizes[-1] < 1.02 * sizes[0] and quick.sql("SELECT count(*) FROM releases") == [(4,)]
    quick.farr("verify")


def test_on_a_full_disk_nothing_is_approved_and_pruning_makes_room(quick, monkeypatch):
    quick.farr("run", "--seed", 1)
    quick.configure(PLAIN + "sign_off = true\nseed = 2")
    quick.farr("run")
    files, write = lambda: len(list(quick.home.rglob("*.parquet"))), Path.write_bytes
    full = files()

    def write_if_room(path, content):
        if files() >= full:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
        assert "The disk has 1 MB free" in quick.farr("status").err
        assert "Nothing was approved" in quick.farr("approve", status=1).err
        patch.setattr(Path, "write_bytes", write_if_room)
        assert "Removed 2 scenario sets" in quick.farr("prune").out
    assert "damaged" not in states(quick).values() and len(quick.sql("FROM candidates")) == 2


def test_an_approval_whose_views_were_not_swapped_in_does_not_pass_for_done(quick):
    from farr.warehouse.products.approvals import approve

    quick.configure(PLAIN + "sign_off = true\nseed = 2")
    quick.farr("run")
    approve(Home.open(quick.home), "the reviewer")
    assert states(quick)["", "report"] == states(quick)["", "catalogue"] == "stale"
    assert quick.sql("SELECT DISTINCT seed FROM scenario_sets") == [(2,)]


def test_a_home_that_is_attached_to_another_reads_its_own_store(quick):
    other = shutil.copytree(quick.home, quick.folder / "other")
    quick.farr("run", "--seed", 1, "--home", other)
    quick.farr("prune", "--home", other)
    refresh_catalogue(Home.open(other))
    moved = quick.home.rename(quick.folder / "moved")
    with duckdb.connect(moved / "farr.duckdb", read_only=True) as client:
        client.execute(f"ATTACH '{other / 'farr.duckdb'}' AS other (READ_ONLY)")
        views = ("annuities", "other.annuities", "history.annuities", "other.history.annuities")
        sums = [client.sql(f"SELECT round(sum(mean), 4) FROM {view}").fetchall() for view in views]
    assert sums[0] == sums[2] != sums[1] == sums[3]


def test_every_setting_that_shapes_a_result_marks_it_in_the_ui(published):
    def recorded(**settings):
        observe(instance, ledger, Plan(models=["lee_carter"], **settings), "lee_carter")
        return {
            key.path[0]: len(instance.fetch_observations(key, 9).records)
            for key in instance.get_asset_keys()
        }

    ledger = Ledger.read(Home.open(published.home))
    with dg.DagsterInstance.ephemeral() as instance:
        before, after = recorded(), recorded(pension_age=67)
    assert [asset for asset in after if after[asset] != before[asset]] == ["valuation_settings"]
    graph = farr_definitions().resolve_asset_graph()
    assert dg.AssetKey("valuation_settings") in graph.get(dg.AssetKey("forecast_ex")).parent_keys


def test_farrs_definitions_merge_with_others_under_a_prefix(published):
    @dg.asset
    def report():
        pass

    theirs = dg.Definitions(assets=[report], executor=dg.multiprocess_executor)
    merged = dg.Definitions.merge(farr_definitions(key_prefix="farr"), theirs)
    dg.Definitions.validate_loadable(merged)
    result = merged.resolve_job_def("publish_report").execute_in_process()
    made = [event.asset_key.path for event in result.get_asset_materialization_events()]
    assert made == [["farr", "catalogue"], ["farr", "report"]]


@pytest.mark.slow
def test_importing_farr_changes_nothing_in_dagster():
    program = """
import sys, dagster, dagster._core.instance.config
def state():
    own = [(n, m) for n, m in list(sys.modules.items()) if n.startswith("dagster")]
    return {(n, key): id(value) for n, m in own for key, value in vars(m).items()}
before = state()
import farr.orchestration.definitions, farr.orchestration.pipeline
after = state()
print([key for key in before if after.get(key) != before[key]])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
