from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farr.models.errors import InputError
from farr.models.pensions.annuities import Annuity, annuity_values
from farr.models.pensions.discount import YieldCurve
from farr.models.pensions.members import Benefits, Members
from farr.models.pensions.model_points import TOLERANCE, multiplier_nodes
from farr.models.pensions.one_year import OneYear, refit_with, value_at_risk, with_next_year
from farr.models.pensions.valuation import value_scheme


def member(valuation_date=None, **columns):
    row = {"sex": "male", "age": 70, "pension": 1.0, **columns}
    return Members(pl.DataFrame([row]), valuation_date)


def capital(valuation, measure):
    return valuation.capital.filter(measure=measure)["capital"].item()


def by_hand(row, mx, fall, interest):
    """One member on one path, a year at a time, with none of the product's functions."""

    def curve(sex, age, multiplier):
        alive = [1.0]
        for t in range(130 - age):
            x = min(age + t, 110)
            year = x - min(age, 110)
            m = mx[sex][min(year, 29)][x] * np.exp(-fall[sex][x] * max(year - 29, 0))
            alive.append(alive[-1] * max(1 - m / (1 + m / 2), 0) ** multiplier)
        return np.array(alive + [0.0] * age)

    sex, (whole, part) = int(row["sex"] == "male"), divmod(row["age"], 1)
    total = 0.0
    for age, weight in ((int(whole), 1 - part), (int(whole) + 1, part)):
        own = curve(sex, age, row["multiplier"])
        spouse = curve(1 - sex, age + round(row["spouse_age"] - row["age"]), 1)
        wait = max(row["retirement_age"] - age, 0)
        for t in range(wait, 131):
            paid = own[t] + row["spouse_share"] * (1 - own[t]) * spouse[t]
            amount = row["pension"] * (1 + row["escalation"]) ** (t - wait)
            total += weight * amount * paid / (1 + interest) ** t
    return total


def test_a_scheme_is_worth_the_sum_of_its_members_valued_by_hand(scenarios):
    chance, count = np.random.default_rng(1), 400
    # Few whole ages, so that each holds more multipliers than there are interpolation nodes.
    ages = chance.choice([40, 64, 85, 111], count) + chance.random(count)
    table = pl.DataFrame(
        {
            "sex": chance.choice(["female", "male"], count),
            "age": ages,
            "pension": chance.uniform(100, 9000, count),
            "retirement_age": chance.choice([60, 65], count),
            "spouse_share": chance.choice([0, 0.5, 1], count),
            "spouse_age": ages - chance.uniform(-5, 15, count),
            "multiplier": chance.uniform(0.4, 3, count),
            "escalation": chance.choice([0, 0.025], count),
        }
    )
    mx, fall = scenarios.mx[7].tolist(), scenarios.path_tails[7].tolist()
    expected = sum(by_hand(row, mx, fall, 0.03) for row in table.iter_rows(named=True))
    valued = value_scheme(Members(table), scenarios, 0.03).path_liabilities[7]
    assert valued == pytest.approx(expected, rel=1e-7)


@given(st.floats(0.05, 20), st.floats(0.05, 20))
def test_interpolated_survival_is_within_the_tolerance(one, other):
    multipliers, hazards = np.geomspace(one, other, 120), np.geomspace(1e-4, 1e3, 60)
    nodes, weights = multiplier_nodes(multipliers)
    exact = np.exp(-np.outer(multipliers, hazards))
    assert np.abs(weights @ np.exp(-np.outer(nodes, hazards)) - exact).max() < TOLERANCE


@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize("frequency", [1, 12])
def test_one_member_is_an_annuity(scenarios, timing, frequency):
    paid = {"timing": timing, "frequency": frequency, "escalation": 0.02}
    curve = YieldCurve((1, 20), (0.02, 0.04))
    woman = member(date(2028, 7, 2), sex="female", age=55, retirement_age=65, spouse_share=0.5)
    valued = value_scheme(woman, scenarios, curve, Benefits(revaluation=0.01, **paid))
    terms = Annuity(deferral=10, spouse_share=0.5, **paid)
    life = {"sex": "female", "age": 55, "second_age": 58, "year": 2028.5}
    expected = 1.01**10 * annuity_values(scenarios, terms, discount=curve, **life)
    assert valued.path_liabilities == pytest.approx(expected)


def test_a_pension_that_has_just_started_is_not_deferred(scenarios):
    retired, paid = member(age=65.4, retirement_age=65.2), member(age=65.4)
    assert value_scheme(retired, scenarios, 0.03).liability.equals(
        value_scheme(paid, scenarios, 0.03).liability
    )


@pytest.mark.parametrize(("age", "months"), [(66.5, 0.12), (66.25, 3), (66.75, 6), (60.5, 6)])
def test_a_pension_that_starts_within_months_loses_about_those_months(scenarios, age, months):
    def value(**columns):
        valued = value_scheme(member(age=age, **columns), scenarios, 0.03, Benefits(frequency=12))
        return valued.path_liabilities.mean()

    lost = value() - value(retirement_age=age + months / 12)
    assert lost == pytest.approx(months / 12, rel=0.04)


def test_a_spouse_is_paid_before_retirement_only_if_the_benefits_say_so(scenarios):
    deferred = member(age=50, retirement_age=65, spouse_share=0.5)
    late, early = (
        value_scheme(deferred, scenarios, 0.03, Benefits(spouse_before_retirement=before))
        for before in (False, True)
    )
    assert (late.cash_flows["mean"][:15] == 0).all()
    assert (early.cash_flows["mean"][1:15] > 0).all()
    assert late.cash_flows[15:30].equals(early.cash_flows[15:30])


def test_cash_flows_discount_to_the_liability_and_duration_is_its_slope(scenarios):
    valued, bumped = (value_scheme(member(), scenarios, rate) for rate in (0.03, 0.03 + 1e-7))
    flows, liability = valued.cash_flows, valued.liability["mean"].item()
    assert flows["year"][0] == 2024
    assert (flows["mean"] / 1.03 ** (flows["year"] - 2024)).sum() == pytest.approx(liability)
    slope = (1 - bumped.path_liabilities / valued.path_liabilities) / 1e-7
    assert valued.duration["mean"].item() == pytest.approx(1.03 * slope.mean(), rel=1e-4)


def test_the_standard_shock_takes_a_fifth_off_each_probability(from_rates):
    valued, q = value_scheme(member(), from_rates(0.4), 0.0), 0.4 / 1.2
    assert capital(valued, "standard_shock") == pytest.approx(1 / (0.8 * q) - 1 / q)
    assert capital(valued, "run_off") == 0


def test_the_last_day_of_the_data_is_the_first_of_the_forecast(scenarios):
    close, default = (
        value_scheme(member(day), scenarios, 0.03) for day in (date(2023, 12, 31), None)
    )
    assert close.liability.equals(default.liability)
    with pytest.raises(InputError, match="--last-year"):
        value_scheme(member(date(2023, 6, 30)), scenarios, 0.03)


def test_one_year_capital_is_less_than_run_off_and_free_of_the_refits_noise(synthetic):
    data = synthetic["SYNTH_SOUTH"].window(1985, 2015)
    base = refit_with("lee_carter", horizon=30, paths=500)(data)
    first, second = (
        value_scheme(
            member(), base, 0.03, one_year=OneYear(data, refit_with("lee_carter", **few), 20)
        )
        for few in ({"horizon": 30, "paths": 5, "seed": seed} for seed in (1, 2))
    )
    assert 0 < capital(first, "one_year") < capital(first, "run_off")
    assert capital(first, "one_year") == pytest.approx(capital(second, "one_year"), rel=0.05)


def test_a_refit_that_ignores_the_new_year_is_refused(synthetic, scenarios):
    stale = OneYear(synthetic["SYNTH_NORTH"], lambda _: scenarios)
    with pytest.raises(InputError, match="must forecast from 2025"):
        value_scheme(member(), scenarios, 0.03, one_year=stale)


def test_the_simulated_year_has_deaths_at_the_paths_rates(synthetic):
    data = synthetic["SYNTH_SOUTH"]
    rates = 1.1 * data.smoothed_mx(2023)
    longer = with_next_year(data, rates, np.random.default_rng(0))
    assert longer.window(last_year=2023).digest == data.digest
    assert longer.mx[:, -1, 70:90] == pytest.approx(rates[:, 70:90], rel=0.06)
    assert longer.exposure[:, -1, 41] == pytest.approx(data.exposure[:, -1, 40], rel=0.005)


@pytest.mark.parametrize("refits", [200, 5000])
def test_value_at_risk_of_a_normal_sample_is_its_known_quantile(refits):
    values = np.random.default_rng(0).normal(100, 2, refits)
    assert value_at_risk(values, 0.995)[0] == pytest.approx(2 * 2.576, rel=0.08)


@pytest.mark.parametrize(
    "wrong", [{"age": None}, {"age": np.nan}, {"pension": -1}, {"sex": "M"}, {"multiplier": 0}]
)
def test_a_frame_with_a_bad_member_is_refused(wrong):
    with pytest.raises(InputError, match=f"Member 1: {next(iter(wrong))}"):
        member(**wrong)


def test_a_valuation_is_the_same_on_any_subset_of_paths(scenarios):
    many = replace(scenarios, mx=np.tile(scenarios.mx, (3, 1, 1, 1)))
    values = value_scheme(member(spouse_share=0.5), many, 0.03).path_liabilities
    assert values[80:] == pytest.approx(values[:40])
