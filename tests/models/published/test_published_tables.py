from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from farr.models.axes import FEMALE, MALE
from farr.models.errors import InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy, life_table
from farr.models.mortality import Mortality
from farr.models.pensions.tables import ex_table, qx_table
from farr.models.published.decomposition import split_by_age
from farr.models.published.life_tables import close_at, period_life_tables
from farr.models.published.survivorship import survivorship, survivorship_ratios, variant_rates
from farr.warehouse.sources.counts import read_hmd


@pytest.fixture(scope="module")
def north(synthetic):
    return synthetic["SYNTH_NORTH"].window(2000, 2019)


def test_tables_for_each_sex_and_both_agree_with_hmds(shared):
    folder = shared / "oracle/hmd-2019"
    ours = period_life_tables(read_hmd(folder)["AUS"].window(1990))
    for sex, name in (("female", "fltper"), ("male", "mltper"), ("both", "bltper")):
        lines = (folder / f"AUS/STATS/{name}_1x1.txt").read_text().splitlines()[3:]
        rows = np.array([line.replace("+", "").split() for line in lines], dtype=float)
        theirs = rows[(rows[:, 0] >= 1990) & (rows[:, 1] <= 90)]
        table = ours.filter(pl.col("age") <= 90, sex=sex)
        assert table["ex"].to_numpy() == pytest.approx(theirs[:, 9], abs=0.02)
        assert table["years_ahead"].to_numpy() == pytest.approx(theirs[:, 8], abs=400)


def test_three_years_pool_their_counts(north):
    pooled = Mortality(
        "POOLED",
        np.array([2019]),
        *(c[:, -3:].sum(1)[:, None] for c in (north.deaths, north.exposure)),
    )
    table = period_life_tables(north, span=3).filter(sex="male", year=2019)
    assert table["first_year"][0] == 2017
    assert table["ex"].to_numpy() == pytest.approx(pooled.ex[MALE, 0])


def test_an_abridged_table_is_the_complete_one_in_groups(north):
    complete, abridged = (
        period_life_tables(north, abridged=form).filter(sex="both", year=2010)
        for form in (False, True)
    )
    lx = complete["lx"].to_numpy()
    group = abridged.row(by_predicate=pl.col("age") == 60, named=True)
    assert group["qx"] == pytest.approx(1 - lx[65] / lx[60])
    assert group["qx_lower"] < group["qx"] < group["qx_upper"]
    assert abridged["person_years"].sum() / 1e5 == pytest.approx(complete["ex"][0])
    assert abridged.select("age", "width", "qx").row(-1) == (90, None, 1)


@pytest.mark.parametrize("people", [5_000, 50_000, 500_000])
def test_intervals_hold_the_true_expectancy_nineteen_times_in_twenty(north, people):
    year, areas = north.window(2019), 1200
    exposure = np.repeat(year.exposure * people / year.exposure.sum(), areas, axis=1)
    deaths = np.random.default_rng(1).poisson(exposure * year.mx).astype(float)
    tables = period_life_tables(Mortality("A", np.arange(areas), deaths, exposure), abridged=[65])
    for age in (0, 65):
        rows = tables.filter(pl.col("sex") != "both", age=age)
        truth = np.repeat(year.ex[:, 0, age], areas)
        held = (rows["ex_lower"].to_numpy() <= truth) & (truth <= rows["ex_upper"].to_numpy())
        assert 0.93 <= held.mean() <= 0.97


def test_an_age_without_deaths_has_the_exact_poisson_limit(north):
    deaths = north.deaths.copy()
    deaths[FEMALE, -1, 8] = 0
    row = period_life_tables(replace(north, deaths=deaths)).filter(sex="female", year=2019, age=8)
    assert row["qx_upper"][0] * row["exposure"][0] == pytest.approx(-np.log(0.025), rel=1e-3)


def test_a_provisional_year_is_marked_and_less_sure(north):
    sure, unsure = (
        period_life_tables(data, span=3).filter(sex="both", age=65)
        for data in (north, replace(north, provisional={2019: 0.03}))
    )
    assert unsure.filter("provisional")["year"].to_list() == [2019]
    assert unsure["ex_se"][-1] > 1.5 * sure["ex_se"][-1]
    assert unsure["ex_se"][-2] == sure["ex_se"][-2]


def test_nothing_is_given_for_a_sex_or_ages_without_data(north):
    deaths, exposure = north.deaths.copy(), north.exposure.copy()
    for counts in (deaths, exposure):
        counts[FEMALE], counts[MALE, :, :62] = np.nan, np.nan
    table = period_life_tables(Mortality("MEN", north.years, deaths, exposure), abridged=True)
    first = table.filter(year=2019)
    assert set(table["sex"]) == {"male"}
    assert first.select("age", "width", "lx").row(0) == (62, 3, 100_000)
    assert first["ex"][0] == pytest.approx(north.ex[MALE, -1, 62], abs=0.02)


def test_the_split_by_age_is_that_of_replacing_rates_one_age_at_a_time(north):
    old, new = north.mx[MALE, 0], north.mx[MALE, -1]
    younger = np.arange(112)[:, None] > np.arange(111)
    forward = np.diff(life_expectancy(np.where(younger, new, old), MALE)[:, 0])
    backward = np.diff(life_expectancy(np.where(younger, old, new), MALE)[:, 0])
    tables = period_life_tables(north).filter(sex="male")
    split = split_by_age(tables.filter(year=2000), tables.filter(year=2019))["contribution"]
    assert split.to_numpy() == pytest.approx((forward - backward) / 2, abs=1e-10)
    assert split.sum() == pytest.approx(north.ex[MALE, -1, 0] - north.ex[MALE, 0, 0])
    with pytest.raises(InputError, match="one sex, span and year"):
        split_by_age(tables, tables)


def test_survivorship_ratios_keep_a_stationary_population_as_it_is(north):
    mx = np.repeat(north.mx[FEMALE, -1:], 2, axis=0)
    people = life_table(mx[0], FEMALE).person_years
    for mid_year in (False, True):
        moved = np.append(1, people) * survivorship(mx, FEMALE, mid_year=mid_year)[0]
        assert np.append(moved[:-2], moved[-2:].sum()) == pytest.approx(people)


def test_mid_year_ratios_take_half_of_each_years_rate():
    mx = np.array([0.02, 0.01])[:, None] * np.ones(111)
    assert survivorship(mx, MALE, mid_year=True)[0, 50] == pytest.approx(np.exp(-0.015), abs=1e-4)


def test_variants_have_the_life_expectancy_of_the_80_percent_bounds(north):
    scenarios = fit_model("lee_carter", north).simulate(20, 200)
    e0 = life_expectancy(scenarios.mx[:, MALE], MALE)[..., 0]
    tables = qx_table(scenarios), ex_table(scenarios)
    _, high, low = life_expectancy(variant_rates(*tables, MALE), MALE)[..., 0]
    assert np.array([low, high]) == pytest.approx(np.quantile(e0, [0.1, 0.9], axis=0), abs=1e-3)
    at_70 = survivorship_ratios(*tables).filter(age=70)
    assert ((at_70["low"] < at_70["principal"]) & (at_70["principal"] < at_70["high"])).all()


@pytest.mark.parametrize("abridged", [False, True])
def test_a_table_closed_at_a_younger_age_keeps_its_life_expectancy(north, abridged):
    full = period_life_tables(north, span=5, abridged=abridged)
    closed = period_life_tables(north, span=5, abridged=abridged, closing_age=85)
    assert_frame_equal(close_at(full, 85), closed)
    assert closed["age"].max() == 85
    assert closed["ex"].equals(full.filter(pl.col("age") <= 85)["ex"])
