from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farr.models.axes import BASES, SEXES
from farr.models.errors import InputError
from farr.models.pensions.annuities import Annuity, annuity_values
from farr.models.pensions.discount import YieldCurve, discount_factors
from farr.models.pensions.path_values import path_values

rates = st.floats(-0.02, 0.12)
lives = st.fixed_dictionaries(
    {
        "sex": st.sampled_from(SEXES),
        "age": st.integers(0, 112),
        "year": st.integers(2024, 2053),
        "basis": st.sampled_from(BASES),
        "discount": rates,
    }
)


@pytest.fixture(scope="module")
def value(scenarios):
    few = replace(scenarios, mx=scenarios.mx[:3])
    return lambda life, **terms: annuity_values(few, Annuity(**terms), **life)


@given(st.floats(0.01, 0.6), rates, st.integers(0, 20), st.integers(1, 40), st.floats(0, 0.05))
def test_a_constant_rate_gives_a_geometric_series(from_rates, m, interest, wait, term, growth):
    carry = (2 - m) / (2 + m) / (1 + interest)
    terms = Annuity(deferral=wait, term=term, escalation=growth)
    value = annuity_values(from_rates(m), terms, sex="male", age=60, discount=interest)
    ratio = carry * (1 + growth)
    assert value[0] == pytest.approx(carry**wait * (1 - ratio**term) / (1 - ratio))


@given(lives)
def test_arrears_and_monthly_differ_from_advance_by_constants(value, life):
    due = value(life)
    assert value(life, timing="arrears") == pytest.approx(due - 1)
    assert value(life, frequency=12) == pytest.approx(due - 11 / 24)
    assert value(life, frequency=12, timing="arrears") == pytest.approx(due - 13 / 24)


@given(lives, st.integers(1, 60), st.sampled_from([1, 12]))
def test_temporary_and_deferred_make_a_whole_life(value, life, years, frequency):
    parts = value(life, term=years, frequency=frequency)
    parts += value(life, deferral=years, frequency=frequency)
    assert parts == pytest.approx(value(life, frequency=frequency))


@given(lives, st.floats(0, 0.05))
def test_escalation_is_a_lower_net_rate(value, life, growth):
    net = {**life, "discount": (1 + life["discount"]) / (1 + growth) - 1}
    assert value(life, escalation=growth) == pytest.approx(value(net))


@given(lives, st.integers(0, 112), st.floats(0.01, 1))
def test_a_spouses_share_is_part_of_the_reversion(value, life, second_age, share):
    couple = {**life, "second_age": second_age}
    spouse = value({**life, "age": second_age, "sex": SEXES[life["sex"] == "female"]})
    reversion = spouse - value(couple, lives="joint")
    assert value(couple, spouse_share=share) == pytest.approx(value(life) + share * reversion)


@pytest.mark.parametrize("basis", BASES)
def test_last_survivor_at_100_and_102_is_both_lives_less_the_joint(value, basis):
    man = {"sex": "male", "age": 100, "basis": basis, "discount": 0.03}
    woman, couple = {**man, "sex": "female", "age": 102}, {**man, "second_age": 102}
    joint = value(couple, lives="joint")
    assert value(couple, lives="last_survivor") == pytest.approx(value(man) + value(woman) - joint)
    assert (joint > 1).all()
    assert (joint < value(woman)).all()


def test_two_constant_rates_give_the_joint_closed_form(from_rates):
    table = from_rates(np.array([0.2, 0.4])[:, None, None])
    joint = annuity_values(table, Annuity(lives="joint"), sex=1, age=60, second_age=50, discount=0)
    assert joint[0] == pytest.approx(1 / (1 - (1.8 / 2.2) * (1.6 / 2.4)))


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("age", [1, 65, 100, 110])
def test_without_interest_arrears_is_the_curtate_expectancy(scenarios, basis, age):
    life = {"sex": "female", "age": age, "basis": basis, "discount": 0.0}
    complete = path_values(scenarios, 0, "ex", basis)[:, 0, age]
    value = annuity_values(scenarios, Annuity(timing="arrears"), **life)
    assert value == pytest.approx(complete - 0.5, abs=1e-4)


def test_a_cohort_from_mid_year_lies_between_the_two_new_years(value):
    start, middle, end = (
        value({"sex": "male", "age": 65, "year": year, "discount": 0.03})
        for year in (2030, 2030.5, 2031)
    )
    assert middle == pytest.approx((start + end) / 2, rel=1e-4)


@given(lives)
def test_a_flat_curve_is_a_flat_rate(value, life):
    curve = YieldCurve((2, 30), (life["discount"],) * 2)
    assert value({**life, "discount": curve}) == pytest.approx(value(life))


def test_a_curve_has_constant_forwards_between_terms_and_a_constant_spot_beyond():
    factors = discount_factors(YieldCurve((2, 4), (0.01, 0.03)), 6)
    assert factors[[0, 1, 2, 4, 6]] == pytest.approx([1, 1.01**-1, 1.01**-2, 1.03**-4, 1.03**-6])
    assert factors[3] == pytest.approx(np.sqrt(factors[2] * factors[4]))


@pytest.mark.parametrize(
    ("life", "terms", "message"),
    [
        ({"year": 2023}, {}, "covers 2024 to 2053"),
        ({"year": 2054}, {}, "--horizon"),
        ({"age": 65.5}, {}, "whole number"),
        ({"sex": "x"}, {}, "female or male"),
        ({}, {"lives": "joint"}, "second life"),
        ({"second_age": 60}, {}, "second life"),
        ({}, {"spouse_share": 50}, "0.5 for half"),
        ({}, {"term": 0}, "term is 0"),
        ({}, {"frequency": 5}, "frequency"),
    ],
)
def test_impossible_terms_are_refused(value, life, terms, message):
    with pytest.raises(InputError, match=message):
        value({"sex": "male", "age": 65, "discount": 0.03, **life}, **terms)
