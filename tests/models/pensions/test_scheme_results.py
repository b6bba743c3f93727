from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale, TrendUncertainty
from farr.models.pensions.discount import YieldCurve
from farr.models.pensions.increases import Inflation, Linked
from farr.models.pensions.members import Benefits, Members
from farr.models.pensions.movement import Position, explain_movement
from farr.models.pensions.valuation import value_scheme

TODAY = date(2025, 1, 1)
BENEFITS = Benefits(
    frequency=12,
    escalation=Linked(0, 0.05),
    inflation=Inflation(0.03),
    guarantee_years=5,
    lump_sum_multiple=3,
)


def scheme(count, day=TODAY):
    chance = np.random.default_rng(count)
    columns = {
        "sex": chance.choice(["female", "male"], count),
        "age": chance.choice([50, 64, 72, 88], count) + chance.random(count),
        "pension": chance.lognormal(8, 1, count),
        "retirement_age": chance.choice([60, 65.5], count),
        "spouse_share": chance.choice([0, 0.5], count),
        "multiplier": chance.uniform(0.7, 1.5, count),
        "death_lump_sum": chance.choice([0, 9000], count),
        "region": chance.choice(["north", "south", ""], count),
    }
    return Members(pl.DataFrame(columns), day)


def risk(valuation, source, column="sd"):
    return valuation.risk.filter(source=source)[column].item()


@pytest.fixture(scope="module")
def certain(gompertz_table):
    return MortalityBasis(gompertz_table(), Scale.flat(0.01))


@pytest.fixture(scope="module")
def uncertain(certain, scenarios):
    return replace(certain, trend_uncertainty=TrendUncertainty.of(scenarios), level_sd=0.05)


@pytest.fixture(scope="module")
def valued(uncertain):
    return value_scheme(scheme(300), uncertain, 0.04, BENEFITS, sensitivities=True)


def test_members_and_groups_sum_to_the_total(valued):
    total, groups = valued.liability["mean"].item(), valued.by("region", "age", "status")
    assert valued.member_values["liability"].sum() == pytest.approx(total, rel=1e-12)
    sums = groups.group_by("column").agg(pl.col("liability", "members").sum())
    assert sums["liability"].to_list() == pytest.approx([total] * 3)
    assert sums["members"].to_list() == [300] * 3
    assert groups["group"][:4].to_list() == ["(blank)", "north", "south", "50 to 59"]


def test_a_member_is_worth_the_same_alone(valued, uncertain):
    alone = value_scheme(Members(scheme(300).table[7], TODAY), uncertain, 0.04, BENEFITS)
    assert valued.member_values["liability"][7] == pytest.approx(alone.liability["mean"].item())
    assert valued.member_values["duration"][7] == pytest.approx(alone.duration["mean"][0], rel=1e-3)


def test_individual_risk_of_a_life_at_a_constant_force_is_the_geometric_distributions(from_rates):
    life = pl.DataFrame([{"sex": "male", "age": 20, "pension": 1.0}])
    valuation, q = value_scheme(Members(life), from_rates(0.2), 0.0), 0.2 / 1.1
    assert risk(valuation, "individual") == pytest.approx(np.sqrt(1 - q) / q, rel=1e-5)
    # A normal approximation would put the 5% point below zero.
    assert risk(valuation, "total", "p05") == pytest.approx(1, abs=0.15)
    assert risk(valuation, "total", "p95") == pytest.approx(
        np.ceil(np.log(0.05) / np.log1p(-q)), abs=1.1
    )


def test_individual_risk_with_a_spouse_is_that_of_simulated_couples(from_rates):
    row = {"sex": "male", "age": 20, "pension": 1.0, "spouse_share": 0.6, "death_lump_sum": 4.0}
    terms = Benefits(guarantee_years=3)
    valuation = value_scheme(
        Members(pl.DataFrame([row | {"guarantee_left": 3}])), from_rates(0.1), 0.03, terms
    )
    own, spouse = np.random.default_rng(0).geometric(0.1 / 1.05, (2, 400_000))

    def due(payments):
        return (1 - 1.03**-payments) / (1 - 1 / 1.03)

    paid = (
        due(np.maximum(own, 3)) + 0.6 * (due(spouse) - due(own)).clip(0) + 4 * 1.03 ** (0.5 - own)
    )
    assert valuation.liability["mean"].item() == pytest.approx(paid.mean(), rel=0.003)
    assert risk(valuation, "individual") == pytest.approx(paid.std(), rel=0.005)


def test_individual_risk_falls_with_the_root_of_the_lives_and_not_of_the_rows(certain):
    def share(rows, **columns):
        table = pl.DataFrame([{"sex": "male", "age": 70.5, "pension": 1.0, **columns}] * rows)
        return risk(value_scheme(Members(table, TODAY), certain, 0.03), "individual", "share")

    assert share(400) == pytest.approx(share(1) / 20)
    assert share(1, count=400) == pytest.approx(share(400))
    assert share(4, id="same") == pytest.approx(share(1))


def test_level_risk_is_the_effect_of_that_much_more_mortality(valued, certain):
    lighter, heavier = (
        value_scheme(scheme(300), replace(certain, multiplier=k), 0.04, BENEFITS).path_liabilities[
            0
        ]
        for k in np.exp([-0.05, 0.05])
    )
    assert risk(valued, "level") == pytest.approx((lighter - heavier) / 2, rel=0.04)
    assert valued.paid_outcomes.std() == pytest.approx(risk(valued, "total"), rel=0.08)
    assert risk(valued, "trend") > 0


def test_a_risk_that_the_basis_lacks_is_said_not_to_be_measured(certain):
    valuation = value_scheme(scheme(5), certain, 0.03)
    assert valuation.risk["method"].str.starts_with("not measured").to_list() == [1, 1, 0, 0]


def test_financial_sensitivities_are_those_of_a_new_valuation(valued, uncertain):
    higher = replace(BENEFITS, inflation=Inflation(0.035))
    for assumption, rate, benefits in (
        ("discount_rate", 0.045, BENEFITS),
        ("inflation", 0.04, higher),
    ):
        again = value_scheme(scheme(300), uncertain, rate, benefits).liability["mean"].item()
        shown = valued.sensitivities.filter(assumption=assumption)["liability"][0]
        assert shown == pytest.approx(again)


def test_a_year_of_life_adds_a_years_pension_without_interest(certain):
    life = Members(pl.DataFrame([{"sex": "female", "age": 65, "pension": 1.0}]), TODAY)
    valuation = value_scheme(life, certain, 0.0, sensitivities=True)
    effects = valuation.sensitivities.partition_by("assumption", as_dict=True)
    assert effects["life_expectancy",]["effect"].to_list() == pytest.approx([1, -1])
    assert effects["long_term_rate",]["effect"].sign().to_list() == [1, -1]
    assert valuation.life_expectancies["ex"][0] == pytest.approx(
        valuation.path_liabilities[0] - 0.5
    )


def steps(table):
    return dict(table.select("step", "amount").iter_rows())


def test_a_scheme_that_fares_as_expected_has_only_interest_and_payments(certain):
    curve = YieldCurve((1, 5, 30), (0.02, 0.03, 0.045))
    terms = Benefits(escalation=Linked(), inflation=Inflation(YieldCurve((1, 9), (0.06, 0.03))))
    life = pl.DataFrame([{"sex": "male", "age": 80, "pension": 100.0}])
    old = Position(Members(life, TODAY), certain, curve, terms)
    survival = 1 - 1.5 * 1.2e-5 * np.exp(8) * 0.99**5
    survivors = life.with_columns(age=81, pension=106 * survival)
    moved = steps(explain_movement(old, replace(old, members=Members(survivors, date(2026, 1, 1)))))
    assert moved["payments"] == pytest.approx(-100)
    assert moved["interest"] == pytest.approx(0.02 * (moved["opening"] - 100))
    assert moved["experience"] == pytest.approx(0, abs=1e-8)
    # Last year's curves, left as they were, are not what they implied for this year.
    assert moved["discount_rate"] > 0
    assert moved["inflation"] > 0


def test_the_parts_of_a_change_lead_from_one_valuation_to_the_other(
    valued, uncertain, gompertz_table
):
    before = MortalityBasis(gompertz_table(1.1), Scale.flat(0.02))
    terms = replace(BENEFITS, inflation=Inflation(0.02), lump_sum_multiple=0)
    old = Position(scheme(320, date(2023, 3, 31)), before, 0.05, terms)
    moved = steps(explain_movement(old, Position(scheme(300), uncertain, 0.04, BENEFITS), paid=7e5))
    opening = value_scheme(old.members, before, 0.05, terms).liability["mean"].item()
    assert moved["opening"] == pytest.approx(opening)
    assert moved.pop("closing") == pytest.approx(valued.liability["mean"].item())
    assert sum(moved.values()) == pytest.approx(valued.liability["mean"].item())
    assert moved["payments"] == pytest.approx(-7e5)
    rises = ("interest", "base_table", "benefits", "inflation", "discount_rate")
    assert min(moved[step] for step in rises) > 0 > moved["improvement"]
