"""Categories, ends, dates of increase, indices, marriage and discounting, month by month.

The loop uses none of the product's functions.
"""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from farr.models.bases.basis import MortalityBasis
from farr.models.bases.rating import percentages_by_age
from farr.models.pensions.discount import SegmentRates, YieldCurve, shifted
from farr.models.pensions.increases import Inflation, Linked
from farr.models.pensions.members import Benefits, Members, Tranche
from farr.models.pensions.position import Section
from farr.models.pensions.valuation import value_scheme

pytestmark = pytest.mark.filterwarnings("ignore:Children without an end date")

TODAY, MONTHS = date(2024, 12, 31), 12 * 125
YEARLY = {"inflation": [0.06, 0.03, -0.01] + [0.032] * 130, "cpi": [0.04, 0.035] + [0.021] * 131}
LEVELS = {"waiting": 0.6, "pensioner": 1, "survivor": 1.2}
NAMES = ("category", "sex", "age", "retirement_age", "spouse_age", "end_age", "region")
ROWS = [
    ("active", "male", 45, 65, None, None, "north"),
    ("deferred", "female", 58, 60, 63, None, "south"),
    ("deferred", "male", 67, 65, None, None, "north"),
    ("active", "female", 62, 62, 60, 80, "south"),
    ("pensioner", "male", 61, None, 59, 66.5, "north"),
    ("pensioner", "female", 84, None, None, None, "south"),
    ("dependant", "female", 77, None, None, None, "north"),
    ("child", "male", 9, None, None, None, "south"),
    ("child", "female", 15, None, None, 18.3, "south"),
]
LIVES = [dict(zip(NAMES, row, strict=True), pension=1000.0, bridge=300.0) for row in ROWS]


def spot_curve(yearly):
    terms = np.arange(1, len(yearly) + 1)
    return YieldCurve(tuple(terms), tuple(np.cumprod(1 + np.array(yearly)) ** (1 / terms) - 1))


INFLATION = Inflation(spot_curve(YEARLY["inflation"]), indices={"cpi": spot_curve(YEARLY["cpi"])})
MONTHLY = Benefits(frequency=12, instalments="exact", inflation=INFLATION, spouse_share=0.5)


def survival(sex, age, level, power=1.0):
    alive = [1.0]
    for month in range(MONTHS):
        attained = age + month // 12
        q = min(LEVELS[level(month)] * 1.2e-5 * math.exp(0.1 * min(attained, 120)), 0.45)
        q *= (1.5 if sex == "male" else 1) * 0.99 ** (5 + month // 12)
        alive.append(alive[-1] * (1 - q) ** (power / 12) * (attained < 130))
    return alive


def rise(increase, year):
    if not isinstance(increase, Linked):
        return 1 + increase
    rate = YEARLY[increase.index][year] + increase.margin
    return 1 + min(max(rate, -1 if increase.floor is None else increase.floor), increase.cap or 1)


def monthly_pensions(row, terms, amount, tranche, retires):
    """A twelfth of the yearly rate in each month, and nothing once the pension has stopped."""
    escalation = terms.escalation if tranche.escalation is None else tranche.escalation
    first = 12 if terms.increase_month in (None, 1) else terms.increase_month - 1
    end = row["end_age"] or (terms.child_end_age if row["category"] == "child" else 999)
    months_left, due = 12 * (min(end, tranche.end_age or 999) - row["age"]), []
    for month in range(MONTHS):
        if month and month % 12 == 0 and month <= (retires or 0):
            amount *= rise(terms.revaluation, month // 12 - 1)
        if month > (retires or 0) and month % 12 == first % 12:
            since = 12 if retires is None else min(month - retires, 12)
            amount *= rise(escalation, (month - 1) // 12) ** (since / 12)
        due.append(amount / 12 * min(max(months_left - month, 0), 1))
    return due


def chance_of_a_spouse(row, married):
    if row["spouse_age"] is not None or married == 1:
        return 1
    (young, high), (old, low) = married[row["sex"]].items()
    return high + (low - high) * min(max((row["age"] - young) / (old - young), 0), 1)


def payments(row, terms, power=1.0):
    """Each expected payment, with its month and the month that it is for."""
    waits = row["category"] in ("active", "deferred")
    survives = row["category"] in ("dependant", "child")
    retires = 12 * max(row["retirement_age"] - row["age"], 0) if waits else None
    start, table = retires or 0, "survivor" if survives else "pensioner"
    own = survival(row["sex"], row["age"], lambda m: "waiting" if m < start else table, power)
    other, gap = ("male", 3) if row["sex"] == "female" else ("female", -3)
    spouse = survival(other, row["spouse_age"] or row["age"] + gap, lambda _: "survivor")
    share = 0 if survives else terms.spouse_share * chance_of_a_spouse(row, terms.married)
    parts = [(row[name], part) for name, part in terms.tranches.items()]
    parts.append((row["pension"] - sum(amount for amount, _ in parts), Tranche()))
    each = [monthly_pensions(row, terms, *part, retires) for part in parts]
    due = [sum(amounts) for amounts in zip(*each, strict=True)]
    if waits:
        yield start, start, 12 * due[start] * terms.lump_sum_multiple * own[start]
    for month in range(start, MONTHS):
        at = month + (terms.timing == "arrears")
        certain = waits and month < start + 12 * terms.guarantee_years
        paid = (own[start] if certain else own[at]) + share * (1 - own[at]) * spouse[at]
        yield at, month, due[month] * paid


def loop(row, terms, rate=lambda month: 0.04, power=1.0):
    return sum(x * (1 + rate(month)) ** (-at / 12) for at, month, x in payments(row, terms, power))


def valued(basis, terms, discount=0.04, lives=LIVES, **options):
    return value_scheme(Members(pl.DataFrame(lives), TODAY), basis, discount, terms, **options)


def assert_equal(valuation, expected, rel=1e-7):
    assert valuation.member_values["liability"].to_list() == pytest.approx(expected, rel=rel)
    assert valuation.liability["mean"].item() == pytest.approx(sum(expected), rel=rel)


BRIDGE = {"bridge": Tranche(0.01, end_age=66.25)}
EVERYTHING = {
    "escalation": Linked(0, 0.03, index="cpi", margin=0.005),
    "revaluation": Linked(margin=-0.01),
    "increase_month": 4,
    "tranches": BRIDGE,
    "guarantee_years": 5,
    "lump_sum_multiple": 3,
}
CASES = {
    "categories and ends": {},
    "ends in arrears": {"timing": "arrears", "escalation": 0.03, "child_end_age": 21},
    "late retirement": {"lump_sum_multiple": 3, "guarantee_years": 5, "revaluation": 0.02},
    "bridging pension": {"tranches": BRIDGE},
    "month of increases": {"increase_month": 10, "escalation": Linked(0, 0.05)},
    "two indices": {"escalation": Linked(index="cpi"), "revaluation": Linked(margin=0.01)},
    "married": {"married": {"female": {60: 0.7, 90: 0.2}, "male": {50: 0.85, 80: 0.7}}},
    "everything": EVERYTHING,
}


@pytest.mark.parametrize("case", CASES)
def test_each_term_is_the_sum_over_months(basis, case):
    terms = replace(MONTHLY, **CASES[case])
    assert_equal(valued(basis, terms), [loop(row, terms) for row in LIVES])


def test_woolhouses_formula_follows_uneven_instalments(basis):
    terms = replace(MONTHLY, **EVERYTHING)
    expected = [loop(row, terms) for row in LIVES]
    assert_equal(valued(basis, replace(terms, instalments="woolhouse")), expected, rel=0.002)


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_segment_rates_with_a_spread_are_the_sum_over_months(basis, timing):
    def rate(month):
        return 0.007 + (0.03 if month < 60 else 0.045 if month < 240 else 0.06)

    terms, discount = replace(MONTHLY, timing=timing), SegmentRates.of(0.03, 0.045, 0.06)
    valuation = valued(basis, terms, shifted(discount, 0.007))
    assert_equal(valuation, [loop(row, terms, rate) for row in LIVES])
    single = valuation.equivalent_rate
    total = valuation.discounting["present_value"].sum()
    assert sum(loop(row, terms, lambda _: single) for row in LIVES) == pytest.approx(total)
    assert total == pytest.approx(valuation.liability["mean"].item())


def test_sections_and_rating_factors_are_the_sum_over_months(basis):
    salary = Linked(margin=0.015)
    sections = [
        Section({"category": "active"}, terms={"revaluation": salary}),
        Section({"region": "North"}, replace(basis, multiplier=1.3), {"escalation": 0.02}),
    ]
    rated = replace(basis, factors={"region": {"south": 0.8}, "pension": {"500 and over": 0.9}})
    lives = [row | {"spouse_share": 0.0} for row in LIVES]
    terms, expected = replace(MONTHLY, tranches=BRIDGE, spouse_share=0), []
    for row in lives:
        own = replace(terms, revaluation=salary) if row["category"] == "active" else terms
        if row["region"] == "north":
            own = replace(own, escalation=0.02, tranches={"bridge": Tranche(end_age=66.25)})
        expected.append(loop(row, own, power=1.3 if row["region"] == "north" else 0.72))
    assert_equal(valued(rated, terms, lives=lives, sections=sections), expected)


def test_percentages_by_age_are_straight_between_their_ages(gompertz_table):
    table = gompertz_table()
    rated = percentages_by_age(table, {"female": 90, "male": {60: 120, 80: 100}})
    shares = (rated.qx / table.qx)[:, 0, [50, 65, 95]]
    assert shares == pytest.approx(np.array([[0.9] * 3, [1.2, 1.15, 1]]))


def test_a_child_below_the_youngest_age_of_the_tables_has_that_ages_rate(basis):
    qx = basis.table.qx.copy()
    qx[..., :18] = np.nan
    adults = MortalityBasis(replace(basis.table, qx=qx))
    liability = valued(adults, Benefits(child_end_age=12), 0.0, [LIVES[7]]).path_liabilities[0]
    assert liability == pytest.approx(1000 * ((1 - qx[1, 0, 18]) ** np.arange(3)).sum())


def test_cash_flows_by_category_are_the_payments_of_each_year(basis):
    terms = replace(MONTHLY, **EVERYTHING | {"revaluation": 0.02})
    flows = valued(basis, terms).category_cash_flows
    for (category,), own in flows.group_by("category"):
        total, linked = np.zeros((2, MONTHS // 12))
        for row in (row for row in LIVES if row["category"] == category):
            unbridged = replace(terms, lump_sum_multiple=0), row | {"pension": 700, "bridge": 0}
            for sums, (given, life) in ((total, (terms, row)), (linked, unbridged)):
                for _, month, amount in payments(life, given):
                    sums[month // 12] += amount
        assert own["total"].to_numpy() == pytest.approx(total[: len(own)], abs=1e-6)
        # Tranches share a year's payments by their totals, which is not exact if one stops in it.
        assert own["linked"].to_numpy() == pytest.approx(linked[: len(own)], rel=3e-4, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_breakdowns_of_any_scheme_add_up(basis, seed):
    chance = np.random.default_rng(seed)
    lives = [
        row
        | {"age": row["age"] + chance.random(), "lump_sum": 900.0, "death_lump_sum": 500.0}
        | {"escalation": chance.choice([None, 0.03]), "multiplier": chance.uniform(0.5, 2)}
        for row in LIVES
    ]
    terms = replace(MONTHLY, **EVERYTHING, instalments="woolhouse")
    terms = replace(terms, timing=["advance", "arrears"][seed % 2], increase_month=seed * 4 or None)
    curve = YieldCurve((1, 10, 30), (0.03, 0.04, 0.05))
    valuation = valued(basis, terms, curve, lives, sensitivities=True)
    by_year = valuation.category_cash_flows.group_by("year").agg(pl.col("total").sum()).sort("year")
    assert by_year["total"].to_numpy() == pytest.approx(valuation.cash_flows["mean"], abs=1e-4)

    def effect(discount=curve, step=0.0):
        moved = replace(terms, inflation=INFLATION.moved(lambda rates: shifted(rates, step)))
        return (
            valued(basis, moved, discount, lives).path_liabilities - valuation.path_liabilities
        )[0]

    by_term = valuation.term_sensitivities.sum()
    assert by_term["discount_rate"][0] == pytest.approx(effect(shifted(curve, 1e-4)), rel=0.002)
    assert by_term["inflation"][0] == pytest.approx(effect(step=1e-4), rel=0.005)
    shown = valuation.sensitivities.filter(assumption="inflation")["effect"][0]
    assert shown == pytest.approx(effect(step=0.005), rel=0.005)


def test_a_payment_at_a_key_term_is_sensitive_to_that_term_alone(from_rates):
    row = {"sex": "male", "age": 55, "retirement_age": 65, "pension": 0.0, "lump_sum": 1.0}
    terms = Benefits(revaluation=Linked(), inflation=Inflation(0.03))
    table = value_scheme(
        Members(pl.DataFrame([row])), from_rates(1e-9), 0.03, terms
    ).term_sensitivities
    assert table.filter(term=10).row(0)[1:] == pytest.approx((-1e-3 / 1.03, 1e-3 / 1.03), rel=1e-3)
    assert np.abs(table.filter(pl.col("term") != 10).drop("term").to_numpy()).max() < 1e-12


@pytest.mark.parametrize(
    ("day", "months"),
    [
        (date(2025, 12, 31), 3),
        (date(2025, 3, 31), 0),
        (date(2025, 4, 1), 12),
        (date(2025, 6, 30), 9),
    ],
)
def test_the_next_april_increase_is_the_first_after_the_valuation_date(day, months):
    assert Members(pl.DataFrame(LIVES), day).first_increase(4) == pytest.approx(months / 12)
