from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from farr.models.errors import InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.members import Benefits, Members
from farr.models.pensions.offers import Offer
from farr.models.pensions.position import Position
from farr.models.pensions.quotes import Buyer, judge_quote
from farr.models.pensions.valuation import value_position


def judged(position, offer):
    return judge_quote(Buyer(position, value_position(position)), offer)


def row(position, **terms):
    return judged(position, Offer(**terms)).summary.row(0, named=True)


@pytest.fixture
def one_man(from_rates):
    """He lives each year with a chance of 9 in 10, so that all has a closed form."""
    members = Members(pl.DataFrame({"sex": ["male"], "age": [20.0], "pension": [1000.0]}))
    return Position(members, from_rates(0.1 / 0.95), 0.05, Benefits())


def test_a_price_is_restated_as_the_closed_forms_have_it(one_man):
    found = row(one_man, premium=7700)
    assert found["best_estimate"] == pytest.approx(1000 / (1 - 0.9 / 1.05))
    assert found["loading"] == pytest.approx(0.1, abs=1e-6)
    carry = 1 - 1 / 7.7
    assert found["implied_spread"] == pytest.approx(0.9 / carry - 1.05, abs=1e-6)
    assert found["life_expectancy"] == pytest.approx(1 / (1 - 0.9) - 0.5, abs=0.02)
    assert found["implied_life_expectancy"] == pytest.approx(1 / (1 - 1.05 * carry) - 0.5, abs=0.05)
    # The tenth payment is the first that brings their value above 7,700.
    assert found["chance_of_gain"] == pytest.approx(0.9**9, abs=0.015)


def test_a_buy_in_of_everyone_leaves_no_risk(one_man, scenarios):
    quote = judged(replace(one_man, rates=scenarios), Offer(premium=20_000))
    assert quote.summary["risk_removed"].item() == 1
    assert {*quote.risk["after"], *quote.capital["after"]} == {0}
    assert set(quote.cost_after) == {20_000}


def test_a_fee_is_the_loading_and_a_fee_given_as_the_premium_is_questioned(one_man):
    assert row(one_man, fee=0.04, deal="longevity-swap")["loading"] == pytest.approx(0.04)
    quote = judged(one_man, Offer(premium=280, deal="longevity-swap"))
    assert "whole fixed leg" in quote.warnings[0]
    assert quote.summary["implied_spread"].item() is None


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "Give the --premium"),
        ({"premium": float("nan")}, "above 0"),
        ({"fee": 4, "deal": "index-swap"}, "0.04 for 4%"),
        ({"fee": 0.04}, "buy-in has a --premium"),
        ({"premium": 1, "cover": {"sex": "female"}}, "The sex can be male"),
    ],
)
def test_an_offer_that_cannot_be_judged_says_why(one_man, terms, message):
    with pytest.raises(InputError, match=message):
        row(one_man, **terms)


def test_an_index_swap_without_drift_removes_the_trend_and_nothing_else(one_man, scenarios):
    position = replace(one_man, rates=scenarios)
    risk = judged(position, Offer(fee=0, deal="index-swap", drift_sd=0)).risk
    assert risk["before"].to_list() == value_position(position).risk["sd"].to_list()
    assert risk["after"].to_list()[:3] == pytest.approx([0, 0, risk["before"][2]], abs=1e-6)


@pytest.mark.slow
def test_the_risk_that_remains_is_that_of_a_simulation_of_every_life(synthetic, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3])
    check, data = import_module("benchmarks.quote_risk"), synthetic["SYNTH_NORTH"]
    scenarios = fit_model("lee_carter", data).simulate(horizon=40, paths=300)
    basis = check.basis_of(scenarios, data.smoothed_mx(data.last_year), level_sd=0.03)
    members = check.pensioners(6000)
    members = Members(members.table.with_columns(pl.col("age") // 10 * 10))
    paid, index = check.simulate_lives(members, basis, repeats=8)
    position = Position(members, basis, check.INTEREST, Benefits())
    buyer = Buyer(position, value_position(position))
    for offer, cost in check.simulated_costs(paid, index).values():
        quote = judge_quote(buyer, offer)
        assert quote.summary["sd_after"].item() == pytest.approx(cost.std(), rel=0.05)
        assert np.std(quote.cost_after) == pytest.approx(cost.std(), rel=0.08)
