"""Books over several populations, and what became of the members between two valuations."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale
from farr.models.bases.long_term import converging
from farr.models.errors import InputError
from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.discount import SegmentRates
from farr.models.pensions.members import Benefits, Members
from farr.models.pensions.movement import analyse_movement
from farr.models.pensions.one_year import OneYear, refit_with
from farr.models.pensions.position import Position, Section
from farr.models.pensions.valuation import value_scheme

THEN, NOW = date(2024, 12, 31), date(2025, 12, 31)
BOOK = pl.DataFrame(
    {
        "population": ["SYNTH_NORTH", "SYNTH_SOUTH"] * 2,
        "sex": ["female", "male", "male", "female"],
        "age": [65.0, 70.5, 80.0, 62.0],
        "pension": [1000.0, 2000.0, 1500.0, 500.0],
    }
)


@pytest.fixture(scope="module")
def south(synthetic):
    return fit_model("lee_carter", synthetic["SYNTH_SOUTH"]).simulate(horizon=30, paths=40)


def book_on(north, south):
    sections = [Section({"population": "SYNTH_SOUTH"}, south)]
    return value_scheme(Members(BOOK, THEN), north, 0.03, sections=sections)


def test_a_book_is_the_sum_of_its_countries_on_every_path(scenarios, south):
    book = book_on(scenarios, south)
    alone = [
        value_scheme(Members(BOOK.filter(population=rates.population), THEN), rates, 0.03)
        for rates in (scenarios, south)
    ]
    assert book.path_liabilities == pytest.approx(sum(own.path_liabilities for own in alone))
    capitals = [own.capital["capital"][0] for own in alone]
    whole = book.capital["capital"][0]
    assert whole < sum(capitals)
    expected = [*capitals, sum(capitals), whole, sum(capitals) - whole]
    assert book.populations["run_off"].to_list() == pytest.approx(expected)


@pytest.mark.slow
def test_a_books_refits_add_up_over_its_populations(synthetic, scenarios, south):
    refit = refit_with("lee_carter", horizon=30, paths=4)
    tests = {code: OneYear(synthetic[code], refit, 20) for code in BOOK["population"]}
    sections = [Section({"population": "SYNTH_SOUTH"}, south)]
    book = value_scheme(Members(BOOK, THEN), scenarios, 0.03, one_year=tests, sections=sections)
    north, other, summed, whole, _ = book.populations["one_year"]
    assert whole == pytest.approx(2.576 * book.one_year_liabilities.std(ddof=1), rel=1e-3)
    assert 0 < max(north, other) < whole < summed


def test_populations_that_move_alike_earn_no_credit(scenarios):
    table = book_on(scenarios, replace(scenarios, population="SYNTH_SOUTH")).populations
    assert 0 <= table["run_off"][-1] < 0.1 * table["run_off"][-2]


def test_a_sampled_quantile_of_the_whole_is_held_to_the_sum(from_rates):
    """Each population has two long-lived paths in 400, which its own 99.5% point does not reach."""
    rates = np.full((2, 400, 1, 1, 1), 0.05)
    rates[0, :2], rates[1, 2:4] = 0.02, 0.02
    north, south = (
        replace(from_rates(mx), population=c) for mx, c in zip(rates, "NS", strict=True)
    )
    book = book_on(north, south)
    assert book.populations["run_off"][-1] == 0
    assert book.capital.row(0)[1] == book.populations["run_off"][-3]
    assert "held to" in book.capital["method"][0]


def test_a_certain_section_joins_any_paths_but_two_forecasts_must_match(
    scenarios, south, gompertz_table
):
    for level_sd in (0, 0.05):
        basis = MortalityBasis(gompertz_table(), level_sd=level_sd)
        assert book_on(scenarios, basis).path_liabilities.shape == (40,)
    with pytest.raises(InputError, match="same number of paths"):
        book_on(scenarios, replace(south, mx=south.mx[:10]))


def test_a_long_term_rate_on_the_paths_is_that_of_a_forecast_made_with_it(synthetic, scenarios):
    slow = Assumptions(long_term_rate=0.005)
    made = fit_model("lee_carter", synthetic["SYNTH_NORTH"]).simulate(30, 40, 0, slow)
    base, right, led = (
        Position(Members(BOOK), rates, 0.03, Benefits()).cash_flows().value(0.03).mean()
        for rates in (scenarios, made, converging(scenarios, slow))
    )
    assert abs(led - right) < 0.03 * abs(base - right)


TERMS = Benefits(escalation=0.03, revaluation=0.02, commutation=0.25, commutation_factor=12)
NAMES = ("id", "category", "sex", "age", "retirement_age", "pension")
OLD = [
    ("1", "pensioner", "male", 70.0, None, 1000.0),
    ("2", "pensioner", "female", 80.0, None, 2000.0),
    ("3", "deferred", "male", 50.0, 65.0, 500.0),
    ("4", "deferred", "female", 58.0, 65.0, 800.0),
    ("5", "deferred", "male", 65.0, 65.0, 400.0),
]
AS_ASSUMED = {
    "1": ("pensioner", "male", 71.0, None, 1030.0),
    "2": ("pensioner", "female", 81.0, None, 2060.0),
    "3": ("deferred", "male", 51.0, 65.0, 510.0),
    "4": ("deferred", "female", 59.0, 65.0, 816.0),
    "5": ("pensioner", "male", 66.0, 65.0, 309.0),
}


@pytest.fixture(scope="module")
def at(gompertz_table):
    basis = MortalityBasis(gompertz_table(), Scale.flat(0.01))

    def position(rows, day=NOW):
        table = pl.DataFrame(rows, NAMES, orient="row")
        return Position(Members(table, day), basis, 0.04, TERMS)

    return position


def moved(at, changes, **options):
    rows = [(key, *row) for key, row in (AS_ASSUMED | changes).items() if row]
    return analyse_movement(at(OLD, THEN), at(rows), **options)


def worth(at, row):
    return at([("0", *row)]).cash_flows().value(0.04)[0] if row else 0.0


@pytest.mark.parametrize(
    ("cause", "key", "row"),
    [
        ("deaths", "2", None),
        ("deaths", "9", ("dependant", "female", 70.0, None, 500.0)),
        ("leavers", "3", None),
        ("retirements", "4", ("pensioner", "female", 59.0, None, 700.0)),
        ("entrants", "9", ("active", "male", 30.0, 65.0, 100.0)),
        ("increases", "1", ("pensioner", "male", 71.0, None, 1080.0)),
        ("other", "1", ("pensioner", "male", 68.0, None, 1030.0)),
    ],
)
def test_each_event_moves_its_own_cause_by_its_value(at, cause, key, row):
    usual, changed = (
        dict(moved(at, own).members.select("cause", "amount").rows()) for own in ({}, {key: row})
    )
    # Nobody died, though some were expected to.
    assert usual["deaths"] > 0
    assert [x for name, x in usual.items() if name != "deaths"] == pytest.approx([0] * 5, abs=1e-6)
    usual[cause] += worth(at, row) - worth(at, AS_ASSUMED.get(key))
    assert changed == pytest.approx(usual, abs=1e-6)


def test_the_change_starts_from_the_signed_figure(at):
    movement = moved(at, {"2": None}, signed=50_000, paid=4000)
    steps = dict(movement.steps.select("step", "amount").rows())
    recomputed = at(OLD, THEN).cash_flows().value(0.04)[0]
    assert (steps["opening"], steps["restatement"]) == pytest.approx((50_000, recomputed - 50_000))
    assert movement.members["amount"].sum() == pytest.approx(steps["experience"])
    assert steps.pop("closing") == pytest.approx(sum(steps.values()))


def test_renumbered_members_are_not_taken_for_deaths_and_entrants(at):
    rows = [(f"X{key}", *row) for key, row in AS_ASSUMED.items()]
    assert analyse_movement(at(OLD, THEN), at(rows)).members is None


def test_segment_rates_roll_forward_without_experience(at):
    life, segments = OLD[:1], SegmentRates.of(0.03, 0.045, 0.06)
    survival = 1 - 1.5 * 1.2e-5 * np.exp(7) * 0.99**5
    later = [("1", "pensioner", "male", 71.0, None, 1030.0 * survival)]
    old, new = (replace(own, discount=segments) for own in (at(life, THEN), at(later)))
    steps = analyse_movement(old, new).steps
    assert steps.filter(step="experience")["amount"].item() == pytest.approx(0, abs=1e-6)
