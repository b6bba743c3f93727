"""Rules in a home: they follow the settings, and wait with their forecast."""

from importlib.metadata import EntryPoint

import polars as pl
import pytest
from sequences import farr as run_farr
from sequences import write_release
from short_cuts import short_cuts

import farr
from farr.models import extensions
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger
from farr.warehouse.store.proposals import as_if_approved

pytestmark = pytest.mark.slow

SETTINGS = """
hmd = "hmd"
populations = ["MAIN"]
models = ["lee_carter"]
paths = 8
horizon = 20
explain_changes = false
"""
RULE = '[rules.own]\nlaw = "finland"\npopulation = "MAIN"\n'


def run(folder, settings, *command, status=0):
    (folder / "farr.toml").write_text(SETTINGS + settings, encoding="utf-8")
    with short_cuts():
        found, printed = run_farr(folder, *(command or ["run"]))
    assert found == status, printed
    return printed


def ledger(folder):
    return Ledger.read(Home.open(folder / "home"))


def test_a_rule_waits_with_its_forecast_and_follows_its_settings(tmp_path):
    write_release(0, tmp_path / "hmd")
    run(tmp_path, RULE + "[scenarios.slow]\nlong_term_rate = 0.005")
    assert len(ledger(tmp_path).under("both_sexes")) == 2
    first = ledger(tmp_path).get("rule", "own")
    waiting = "seed = 1\nsign_off = true\n" + RULE
    run(tmp_path, waiting)
    candidate = as_if_approved(ledger(tmp_path)).get("rule", "own")
    assert ledger(tmp_path).get("rule", "own") == first != candidate
    run(tmp_path, waiting, "approve", "--by", "A reviewer")
    assert ledger(tmp_path).get("rule", "own") == candidate
    for kind in (("headline", "MAIN"), ("both_sexes", "MAIN", "lee_carter", "base")):
        assert ledger(tmp_path).get(*kind).keys["set_id"] == candidate.keys["set_id"]
    assert len(ledger(tmp_path).under("both_sexes")) == 1
    run(tmp_path, waiting, "status", "--check")
    run(tmp_path, waiting + "fixed = { 2020 = 0.9 }")
    values = ledger(tmp_path).get("rule", "own").read("values")
    assert values.filter(status="fixed").select("year", "p50").rows() == [(2020, 0.9)]

    printed = run(tmp_path, waiting.replace('population = "MAIN"', 'population = "FIN"'))
    assert "FIN has no forecast. Those with one are: MAIN" in printed


def one_more_month(tables, year, previous):
    return previous + 1 / 12


def test_a_package_can_name_a_function_as_a_law(monkeypatch, synthetic):
    entry = EntryPoint("monthly", f"{__name__}:one_more_month", "farr.rules")
    monkeypatch.setattr(EntryPoint, "load", lambda _: one_more_month)
    monkeypatch.setitem(extensions.installed("rules"), "monthly", entry)
    forecast = farr.forecast(synthetic, "SYNTH_NORTH", "lee_carter", horizon=20, paths=2)
    table = farr.apply_rule("monthly", forecast, first_year=2025, start=65).by_year()
    assert table.filter(year=2036)["p50"].item() == 66


def test_a_misspelt_parameter_stops_the_command_before_anything_runs(tmp_path):
    printed = run(tmp_path, RULE + "intrest = 0.01", status=1)
    assert "rules.own: intrest is not a setting" in printed


@pytest.mark.parametrize(
    ("view", "table"),
    [
        ("rule_values", "by_year"),
        ("rule_values_by_birth", "by_birth_year"),
        ("rule_steps", "steps"),
    ],
)
def test_the_views_hold_what_python_gives(demo_home, view, table):
    rule = farr.apply_rule("finland", farr.published(demo_home, "SYNTH_NORTH"))
    expected = getattr(rule, table)()
    stored = farr.query(demo_home, f"FROM {view} WHERE rule = 'coefficient'")
    assert stored.select(expected.columns).equals(expected)
    assert stored.select(pl.col("law", "measure").unique()).rows() == [("finland", "coefficient")]
