from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import farr
from farr.models.forecasting.scenarios import Scenarios
from farr.models.mortality import Mortality
from farr.models.rules.laws import LAWS, make_law
from farr.models.rules.life_tables import LifeTables
from farr.models.rules.results import run_law

RULES = [(name, {}) for name in LAWS if name != "linked"]
RULES += [("finland", {"measure": "pension_age"}), ("portugal", {"measure": "factor"})]
every_rule = pytest.mark.parametrize(("law", "parameters"), RULES)
expectancies = st.lists(st.integers(1700, 2400).map(lambda e: e / 100), min_size=7, max_size=20)


@pytest.fixture(scope="module")
def result(synthetic):
    return farr.forecast(synthetic, "SYNTH_NORTH", "lee_carter", horizon=35, paths=40)


def values(rule):
    return dict(rule.by_year().select("year", "p50").rows())


def renamed(result, code, **changes):
    return replace(result, scenarios=replace(result.scenarios, population=code), **changes)


def constant_hazard(rate, years=range(2000, 2024), paths=2):
    exposure = np.full((2, len(years), 111), 1e12)
    observed = Mortality("X", np.array(years), rate * exposure, exposure)
    mx = np.full((paths, 2, 20, 111), rate, dtype=np.float32)
    future = years[-1] + 1 + np.arange(20)
    return LifeTables(Scenarios("X", "none", future, mx, np.zeros((2, 111))), observed)


@given(expectancies)
def test_the_dutch_rule_is_the_acts_formula(forecasts):
    figures, expected = dict(enumerate(forecasts, 2026)), {2025: 67}
    for year, e65 in figures.items():
        rise = 2 / 3 * (e65 - 20.64) - (expected[year - 1] - 67)
        expected[year] = expected[year - 1] + 0.25 * (rise >= 0.25 - 1e-9)
    assert values(farr.apply_rule("netherlands", figures=figures)) == expected


@given(expectancies)
def test_estonias_age_falls_freely_and_rises_by_three_months_at_most(e65):
    expected = {2026: 0}
    for last in range(6, len(e65) + 1):
        months = np.floor(12 * (np.mean(e65[last - 5 : last]) - np.mean(e65[:5])) + 0.5 + 1e-9)
        expected[2021 + last] = min(months, expected[2020 + last] + 3)
    ours = values(farr.apply_rule("estonia", figures=dict(enumerate(e65, 2018))))
    assert ours == pytest.approx({year: 65 + months / 12 for year, months in expected.items()})


def test_with_a_constant_hazard_the_figures_have_closed_forms():
    tables = constant_hazard(0.2)
    for sexes in ("both", "mean", "female"):
        assert tables.ex(65, sexes)[np.array([2010, 2040])] == pytest.approx(5, 1e-4)
    assert tables.forecast_ex(67, 11, basis="cohort")[2040] == pytest.approx(5, 1e-4)
    survival = 1 - 0.2 / 1.1
    months = np.arange(12 * 46) / 12
    alive = np.interp(months, np.arange(47), survival ** np.arange(47))
    divisors = run_law(make_law("sweden", {}), tables).paths
    assert divisors == pytest.approx((alive / 1.016**months).sum() / 12, abs=0.006)
    assert (run_law(make_law("finland", {}), tables).paths == 1).all()


@every_rule
def test_a_value_is_settled_when_it_is_decided(result, law, parameters):
    """Paths that part only from 2040 on agree on all that is decided before."""
    mx = np.repeat(result.scenarios.mx[:1], 5, axis=0)
    mx[0, :, 16:] *= 2
    mx[1, :, 16:] /= 2
    data = result.observed
    huge = replace(data, deaths=1e12 * data.deaths, exposure=1e12 * data.exposure)
    tables = LifeTables(replace(result.scenarios, mx=mx), huge)
    table = run_law(make_law(law, parameters), tables).by_year()
    spread = table.select("decided", spread=pl.col("p975") - pl.col("p025"))
    assert spread.filter(pl.col("decided") < 2040)["spread"].max() < 1e-4
    assert spread.filter(pl.col("decided") > 2045)["spread"].max() > 0.01


@every_rule
def test_a_rule_carries_on_from_a_fixed_value(result, law, parameters):
    free = farr.apply_rule(law, result, **parameters)
    is_age = free.measure == "pension_age"
    value = round(values(free)[2040] + 2 if is_age else values(free)[2040] * 1.1, 2)
    table = farr.apply_rule(law, result, fixed={2040: value}, **parameters).by_year()
    assert table.filter(year=2040).select("status", "p025", "p975").row(0) == (
        "fixed",
        value,
        value,
    )
    if law != "estonia":  # whose law goes back to its formula at once
        assert table.filter(year=2041)["p50"].item() == pytest.approx(value, rel=0.01)


@every_rule
def test_the_chance_of_a_step_is_the_share_of_paths_that_have_reached_it(result, law, parameters):
    rule = farr.apply_rule(law, result, **parameters)
    steps = rule.steps()
    for year, step, direction, chance in steps.sample(min(len(steps), 30), seed=0).rows():
        so_far = rule.paths[:, (rule.years >= steps["year"].min()) & (rule.years <= year)]
        reached = so_far >= step if direction == "rise" else so_far <= step
        assert chance == reached.any(axis=1).mean()
    assert set(rule.by_year()["p10"]) <= set(rule.paths.ravel())


@settings(max_examples=15)
@given(st.lists(st.integers(-6, 6), min_size=4, max_size=12))
def test_a_cohort_retires_in_the_first_month_in_which_it_has_the_age_in_force(changes):
    months = dict(enumerate((780 + np.cumsum(changes)).tolist(), 2030))
    fixed = {year: age / 12 for year, age in months.items()}
    rule = farr.apply_rule("estonia", figures={2020: 18.0}, fixed=fixed, first_year=2030)
    by_birth = rule.by_birth_year().select("birth_year", "p50").rows()
    assert len(by_birth) >= 1
    for born, age in by_birth:
        ages = {year: 12 * (year - born) - 6 + np.arange(12) for year in months}
        first = next(a for year in months for a in ages[year] if a >= months[year])
        assert 12 * age == pytest.approx(first)


@every_rule
@pytest.mark.parametrize(("first", "origin", "horizon"), [(1960, 1995, 1), (2021, 2023, 9)])
def test_short_data_or_a_short_horizon_give_values_or_the_reason(
    result, law, parameters, first, origin, horizon
):
    years = origin + 1 + np.arange(horizon)
    paths = replace(result.scenarios, years=years, mx=result.scenarios.mx[:1, :, :horizon])
    short = replace(result, scenarios=paths, observed=result.observed.window(first, origin))
    try:
        rule = farr.apply_rule(law, short, **parameters)
    except farr.InputError as error:
        assert f"cover {max(first, 1960)} to {origin + horizon}" in str(error)
    else:
        for table in (rule.by_year(), rule.by_birth_year(), rule.steps()):
            assert table.drop_nans().drop_nulls().equals(table)


def test_a_path_on_which_all_infants_die_still_has_a_divisor(result):
    mx = result.scenarios.mx.copy()
    mx[0, :, :, 0] = 3
    runaway = replace(result, scenarios=replace(result.scenarios, mx=mx))
    ours, usual = (farr.apply_rule("sweden", paths).paths for paths in (runaway, result))
    assert ours == pytest.approx(usual, abs=0.1)


def test_the_laws_record_applies_to_its_own_country_and_not_before_its_time(result):
    def fixed_years(forecast, **parameters):
        table = farr.apply_rule("netherlands", forecast, **parameters).by_year()
        return table.filter(status="fixed")["year"].max()

    assert fixed_years(result) == 2025
    assert fixed_years(result, enacted=True) == fixed_years(renamed(result, "NLD")) == 2031
    assert fixed_years(renamed(result, "NLD"), enacted=False) == 2025
    assert fixed_years(renamed(result, "NLD", last_year=2021)) == 2028
    assert (
        values(farr.apply_rule("netherlands", result, enacted=True, fixed={2031: 68}))[2031] == 68
    )


def test_an_offices_figures_set_the_level_of_later_years(result):
    own = LifeTables(result.scenarios, result.observed).ex(65)
    lower = own.through({2022: own[2022][0] - 0.5, 2023: own[2023][0] - 0.8})
    assert lower[2040] == pytest.approx(own[2040] - 0.8)
    assert lower[2010] == pytest.approx(own[2010] - 0.5)


def test_forecast_tables_vary_as_those_of_poisson_deaths_do(synthetic):
    data = synthetic["SYNTH_ISLE"]
    mx = np.broadcast_to(data.mx[None, :, -1:], (600, 2, 1, 111))
    tables = LifeTables(Scenarios("X", "none", np.array([2024]), mx, np.zeros((2, 111))), data)
    exposure = np.repeat(data.exposure[:, -1:], 300, axis=1)
    deaths = np.random.default_rng(0).poisson(exposure * data.mx[:, -1:]).astype(float)
    drawn = Mortality("X", np.arange(300), deaths, exposure).ex[1, :, 65]
    assert tables.ex(65, "male")[2024].std() == pytest.approx(drawn.std(), rel=0.2)


def test_a_provisional_year_is_not_taken_as_observed(result):
    unsure = replace(result, observed=replace(result.observed, provisional={2023: 0.02}))
    for forecast, status in ((result, "observed"), (unsure, "forecast")):
        row = farr.apply_rule("finland", forecast).by_year().row(2025 - 2009, named=True)
        assert (row["status"], row["p975"] > row["p025"]) == (status, status == "forecast")


def test_finlands_rising_pension_age_softens_the_coefficient(result):
    linked = values(farr.apply_rule("finland", result))
    at_65 = values(farr.apply_rule("finland", result, most_change_months=0))
    assert linked[2026] == at_65[2026]
    assert at_65[2055] + 0.02 < linked[2055] < linked[2026]
    ages = farr.apply_rule("finland", result, measure="pension_age").paths
    assert np.abs(np.diff(ages)).max() == pytest.approx(2 / 12)


def test_a_function_and_a_declaration_give_the_same_rule(result):
    def half_the_gain(tables, year, previous):
        e65 = tables.ex(65).mean_over(3)
        return np.maximum(previous, 66 + (e65[year - 2] - e65[2020]) / 2)

    timing = {"first_year": 2026, "start": 66, "notice": 1}
    declared = {"base_year": 2020, "window": 3, "share": 0.5, "step_months": 0}
    linked = farr.apply_rule("linked", result, most_fall_months=0, **timing, **declared)
    assert farr.apply_rule(half_the_gain, result, **timing).paths == pytest.approx(linked.paths)


@pytest.mark.parametrize(
    ("law", "parameters", "message"),
    [
        ("holland", {}, "no law 'holland'. Choose from denmark"),
        ("finland", {"intrest": 0.02}, "intrest is not a setting.*interest"),
        ("finland", {"fixed": {2026: 94.6}}, "94.6 for 2026; give a fraction"),
        ("netherlands", {"fixed": {2030: 3}}, "give years"),
        ("united_kingdom", {"share": 32}, "share: Input should be less"),
        ("estonia", {"base_year": 1950}, "no value for 2027.*cover 1964 to 2058"),
        ("finland", {"base_year": 2100}, "no value for"),
        ("netherlands", {"notice": 10}, "lag must be at least as long"),
        ("linked", {"first_year": 2030, "start": 65}, "give base"),
        (lambda tables, year, previous: [1, 2], {"first_year": 2030, "start": 65}, "each path"),
    ],
)
def test_a_rule_that_cannot_be_run_says_why(result, law, parameters, message):
    with pytest.raises(farr.InputError, match=message):
        farr.apply_rule(law, result, **parameters)
