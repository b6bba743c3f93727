"""Every benefit against a month-by-month loop that uses none of the product's functions."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest

from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale
from farr.models.errors import InputError
from farr.models.pensions.annuities import Annuity, annuity_values
from farr.models.pensions.discount import YieldCurve
from farr.models.pensions.increases import Inflation, Linked
from farr.models.pensions.members import Benefits, Members, Tranche
from farr.models.pensions.valuation import value_scheme

TODAY, INTEREST, MONTHS = date(2025, 1, 1), 0.04, 12 * 111
YEARLY_INFLATION = [0.06, 0.03, -0.01, 0.045] + [0.028] * 130
PRICES = np.cumprod(1 + np.array(YEARLY_INFLATION))
TERMS = np.arange(1, len(PRICES) + 1)
INFLATION = Inflation(YieldCurve(tuple(TERMS), tuple(PRICES ** (1 / TERMS) - 1)))


def survival(sex, age, level, power=1.0):
    """To the start of each month. `level` gives the table's level in each year."""
    alive = [1.0]
    for month in range(MONTHS):
        attained, years = int(age + month / 12 + 1e-9), month // 12
        q = min(level(month / 12) * 1.2e-5 * math.exp(0.1 * min(attained, 120)), 0.45)
        q *= (1.5 if sex == "male" else 1) * 0.99 ** (5 + years)
        alive.append(alive[-1] * (1 - q) ** (power / 12) * (attained < 130))
    return alive


def grown(increase, first, last):
    if not isinstance(increase, Linked):
        return (1 + increase) ** (last - first)
    floor, cap = (-1 if increase.floor is None else increase.floor), increase.cap or 1
    rates = YEARLY_INFLATION[first:last]
    if increase.cumulative:
        index = math.prod(1 + rate for rate in rates)
        return min(max(index, (1 + floor) ** len(rates)), (1 + cap) ** len(rates))
    return math.prod(1 + min(max(rate, floor), cap) for rate in rates)


def month_by_month(row, terms):
    wait = max(row.get("retirement_age", 0) - row["age"], 0)
    other = "male" if row["sex"] == "female" else "female"
    own = survival(row["sex"], row["age"], lambda t: 0.6 if t < wait else 1, row["multiplier"])
    spouse = survival(other, row["spouse_age"], lambda _: 1.2)
    parts = [(row[name], part) for name, part in terms.tranches.items()]
    parts.append((row["pension"] - sum(amount for amount, _ in parts), Tranche()))
    years, retired = int(wait), round(12 * wait)
    guarantee = row.get("guarantee_years", terms.guarantee_years)
    if not wait:
        guarantee = row.get("guarantee_left", guarantee - row["age"] + row["retirement_age"])

    def pension(year):
        return sum(
            amount
            * grown(
                terms.revaluation if p.revaluation is None else p.revaluation, 0, min(year, years)
            )
            * grown(
                terms.escalation if p.escalation is None else p.escalation, years, max(year, years)
            )
            for amount, p in parts
        )

    yearly, total = [pension(year) for year in range(MONTHS // 12)], 0.0
    kept = 1 - terms.commutation if wait else 1
    for month in range(MONTHS):
        due, at = yearly[month // 12] / 12, month + (terms.timing == "arrears")
        paid = 0.0
        if month >= retired:
            paid = kept * due * (own[retired] if month < retired + 12 * guarantee else own[at])
        if month >= retired or terms.spouse_before_retirement:
            paid += row["spouse_share"] * due * (1 - own[at]) * spouse[at]
        total += paid * (1 + INTEREST) ** (-at / 12)
        if month < retired or not wait:
            dying = (own[month] - own[month + 1]) * row.get("death_lump_sum", 0)
            total += dying * (1 + INTEREST) ** -(month // 12 + 0.5)
    if wait:
        cash = row.get("lump_sum", 0) * grown(terms.revaluation, 0, years)
        cash += yearly[years] * (
            terms.lump_sum_multiple + terms.commutation * terms.commutation_factor
        )
        total += cash * own[retired] * (1 + INTEREST) ** -wait
    return total


TRANCHES = {"old": Tranche(0.0, 0.035), "new": Tranche(Linked(0, 0.025))}
CASES = {
    "plain": ({}, {}),
    "arrears": ({"timing": "arrears", "escalation": 0.03, "guarantee_years": 5}, {}),
    "floor and cap": ({"escalation": Linked(0, 0.05), "revaluation": Linked(0.03)}, {}),
    "cumulative cap": ({"revaluation": Linked(cap=0.035, cumulative=True)}, {}),
    "tranches": ({"tranches": TRANCHES, "escalation": Linked(), "revaluation": 0.01}, {}),
    "scheme's guarantee": ({"guarantee_years": 10, "escalation": 0.02}, {}),
    "own guarantee": ({}, {"guarantee_years": 5, "guarantee_left": 3}),
    "lump sum": ({"revaluation": Linked(0), "lump_sum_multiple": 3}, {"lump_sum": 5000}),
    "commutation": ({"commutation": 0.25, "commutation_factor": 15, "guarantee_years": 5}, {}),
    "death benefit": ({"spouse_before_retirement": True}, {"death_lump_sum": 40_000}),
}


def lives(**own):
    common = {"pension": 1000.0, "old": 300.0, "new": 450.0, "retirement_age": 65, **own}
    names = ("sex", "age", "spouse_age", "spouse_share", "multiplier")
    rows = [("male", 45, 41, 0.5, 1.3), ("female", 63, 70, 0.6, 1), ("male", 67, 67, 0, 0.8)]
    rows += [("female", 63, 60, 0.5, 2.0), ("male", 99, 80, 1, 1)]
    members = [common | dict(zip(names, row, strict=True)) for row in rows]
    members[3]["retirement_age"] = 68
    return members


@pytest.mark.parametrize("case", CASES)
def test_each_members_value_is_the_sum_over_months(basis, case):
    terms, own = CASES[case]
    benefits = Benefits(frequency=12, instalments="exact", inflation=INFLATION, **terms)
    members = Members(pl.DataFrame(lives(**own)), TODAY)
    valued = value_scheme(members, basis, INTEREST, benefits)
    expected = [month_by_month(row, benefits) for row in lives(**own)]
    assert valued.member_values["liability"].to_list() == pytest.approx(expected, rel=1e-7)
    assert valued.liability["mean"].item() == pytest.approx(sum(expected), rel=1e-7)


def test_the_exact_sum_holds_at_100_and_a_half_where_woolhouse_is_too_high(gompertz_table):
    row = lives()[-1] | {"age": 100.5, "spouse_share": 0}
    basis = MortalityBasis(gompertz_table(), Scale.flat(0.01))
    exact, woolhouse = (
        value_scheme(Members(pl.DataFrame([row]), TODAY), basis, INTEREST, terms).path_liabilities[
            0
        ]
        for terms in (Benefits(frequency=12, instalments="exact"), Benefits(frequency=12))
    )
    younger, own, older = (month_by_month(row | {"age": x}, Benefits()) for x in (100, 100.5, 101))
    assert exact == pytest.approx((younger + older) / 2, rel=1e-7)
    assert exact == pytest.approx(own, rel=0.007)
    assert woolhouse > 1.02 * own


def test_an_annuity_with_a_guarantee_and_linked_increases_is_the_sum_over_months(basis):
    paid = {"frequency": 12, "instalments": "exact", "guarantee_years": 10}
    paid |= {"escalation": Linked(0, 0.04), "inflation": INFLATION}
    terms = Annuity(deferral=2, spouse_share=0.6, **paid)
    life = {"sex": "female", "age": 63, "second_age": 70, "year": 2025}
    value = annuity_values(basis, terms, discount=INTEREST, **life)
    assert 1000 * value[0] == pytest.approx(month_by_month(lives()[1], Benefits(**paid)), rel=1e-7)


@pytest.mark.parametrize(
    ("terms", "flows"),
    [
        ({}, [1, 1]),
        ({"timing": "arrears"}, [0, 1]),
        ({"frequency": 12}, [0.5, 1]),
        ({"lump_sum_multiple": 3}, [4, 1]),
    ],
)
def test_a_pension_that_starts_in_half_a_year_is_paid_in_the_right_year(from_rates, terms, flows):
    row = {"sex": "male", "age": 64.5, "retirement_age": 65, "pension": 1.0}
    valued = value_scheme(Members(pl.DataFrame([row])), from_rates(0.01), 0.03, Benefits(**terms))
    survival = np.exp(-0.01 * np.array([0.5, 1.5]))
    assert valued.cash_flows["mean"][:2].to_numpy() == pytest.approx(flows * survival, abs=0.002)


def test_with_volatility_an_increase_is_the_mean_of_the_limited_inflation():
    inflation = np.random.default_rng(0).normal(0.035, 0.02, 400_000)
    mean = Linked(0, 0.05).limited(np.array([0.035]), 0.02)
    assert mean[0] == pytest.approx(inflation.clip(0, 0.05).mean(), abs=1e-4)


def test_tranches_above_the_pension_and_links_without_inflation_are_refused(basis):
    members = Members(pl.DataFrame(lives(old=900.0)), TODAY)
    with pytest.raises(InputError, match="Member 1: the tranches"):
        value_scheme(members, basis, INTEREST, Benefits(tranches=TRANCHES, inflation=INFLATION))
    with pytest.raises(InputError, match="--inflation"):
        value_scheme(members, basis, INTEREST, Benefits(escalation=Linked()))
