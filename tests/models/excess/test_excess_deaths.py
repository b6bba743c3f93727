from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from weekly_tables import weekly_table

import farr
from farr.models.weekly.series import WeeklyDeaths

CODE, ALL = "SYNTH_NORTH", {"sex": "both", "age_group": "all"}
ADDITIVE = ("deaths", "expected", "excess")


@pytest.fixture(scope="module")
def weekly(synthetic, tmp_path_factory):
    table = weekly_table(synthetic[CODE], (2013, 1), (2022, 30))
    drawn = np.random.default_rng(0).poisson(table["deaths"].to_numpy())
    table.with_columns(deaths=drawn).write_csv(path := tmp_path_factory.mktemp("w") / "weeks.csv")
    return farr.read_weekly(path)


@pytest.fixture(scope="module", params=["linear", "forecast"])
def found(request, synthetic, weekly):
    forecast = None
    if request.param == "forecast":
        forecast = farr.forecast(synthetic, CODE, "lee_carter", last_year=2018, horizon=5, paths=50)
    return farr.excess_deaths(synthetic, CODE, weekly, forecast=forecast)


def changed(weekly, change):
    return {CODE: WeeklyDeaths(CODE, change(weekly[CODE].cells))}


def assert_sums(parts, totals, keys):
    sums = parts.group_by(keys).agg(pl.sum(*ADDITIVE)).sort(keys)
    assert len(sums) and sums.select(keys).equals(totals.sort(keys).select(keys))
    np.testing.assert_allclose(sums.select(ADDITIVE), totals.sort(keys).select(ADDITIVE), atol=1e-6)


def test_ages_sexes_and_weeks_sum_to_their_totals(found):
    for table, when in ((found.yearly, ["source", "year"]), (found.weekly, ["year", "week"])):
        for column, other in (("sex", "age_group"), ("age_group", "sex")):
            is_total = pl.col(column) == ALL[column]
            assert_sums(table.filter(~is_total), table.filter(is_total), [*when, other])
    assert_sums(found.weekly, found.yearly.filter(source="weekly"), ["year", "sex", "age_group"])


def test_both_baselines_find_the_pandemic_in_weeks_and_in_years(found):
    years = found.yearly.filter(**ALL)
    assert years.filter(pl.col("excess_lower") > 0, year=2020)["source"].to_list() == [
        "yearly",
        "weekly",
    ]
    assert np.ptp(years.filter(year=2020)["excess_share"].to_numpy()) < 0.015
    assert years.filter(year=2019)["excess_share"].abs().max() < 0.04


def test_the_linear_baseline_is_least_squares_on_a_trend_and_weekly_effects(weekly):
    past = weekly[CODE].by_week(range(2015, 2020))
    design = np.column_stack([np.repeat(np.arange(5), 52), np.tile(np.eye(52), (5, 1))])
    slope, *weeks = np.linalg.lstsq(design, past.ravel())[0]
    found = farr.excess_deaths({}, CODE, weekly).weekly.filter(**ALL, year=2021)
    assert found["expected"].to_numpy() == pytest.approx(np.array(weeks) + 6 * slope)
    assert found.select("baseline_first_year", "baseline_last_year").row(0) == (2015, 2019)


def test_no_baseline_sees_its_own_year_or_a_later_one(synthetic):
    data = synthetic[CODE]
    doubled = replace(data, deaths=data.deaths * np.where(data.years >= 2010, 2, 1)[:, None])
    before, after = (
        farr.excess_deaths({CODE: one}, CODE).yearly.filter(pl.col("year") <= 2010)
        for one in (data, doubled)
    )
    assert before.select("^expected.*$").equals(after.select("^expected.*$"))


def test_intervals_hold_chance_alone_nineteen_times_in_twenty_however_few_die(weekly):
    for scale in (1, 0.02):
        cells = weekly[CODE].cells
        usual = cells.select(pl.mean("deaths").over("sex", "age") * scale).to_series()
        drawn = cells.with_columns(deaths=np.random.default_rng(1).poisson(usual).astype(float))
        rows = farr.excess_deaths({}, CODE, {CODE: WeeklyDeaths(CODE, drawn)}).weekly
        assert (
            0.93
            < rows.select(pl.col("deaths").is_between("expected_lower", "expected_upper"))
            .mean()
            .item()
            < 0.995
        )
        assert rows["expected_lower"].min() >= 0


def test_weeks_that_are_absent_or_unsettled_have_no_excess(weekly):
    gap = changed(weekly, lambda cells: cells.remove(year=2021, week=7))
    years = farr.excess_deaths({}, CODE, gap).yearly.filter(**ALL)
    assert years.select("year", "weeks").rows()[-3:] == [(2020, 53), (2021, 51), (2022, 28)]


def test_groups_and_sexes_that_some_weeks_do_not_split_are_joined(weekly):
    def coarser(cells):
        early = cells.filter(year=2016).with_columns(
            sex=pl.lit("both"),
            age=pl.col("age").replace(75, 65),
            last_age=pl.col("last_age").replace(74, 84),
        )
        return pl.concat([early, cells.remove(year=2016)]).sort("year", "week")

    fine, coarse = (
        farr.excess_deaths({}, CODE, one).yearly.filter(year=2020)
        for one in (weekly, changed(weekly, coarser))
    )
    assert coarse["age_group"].to_list() == ["0-14", "15-64", "65-84", "85+", "all"]
    assert coarse.filter(**ALL)["excess"].item() == pytest.approx(
        fine.filter(**ALL)["excess"].item()
    )


def test_a_forecast_is_no_baseline_for_a_sex_or_ages_that_it_lacks(synthetic, weekly):
    given = np.where((np.arange(111) >= 60) & np.array([[[False]], [[True]]]), 1, np.nan)
    whole = synthetic[CODE].window(1990)
    data = {CODE: farr.Mortality(CODE, whole.years, whole.deaths * given, whole.exposure * given)}
    before = farr.forecast(data, CODE, "lee_carter", last_year=2018, horizon=1, paths=20)
    weeks = farr.excess_deaths(data, CODE, weekly, forecast=before).yearly.filter(source="weekly")
    assert set(weeks["sex"]) == {"male"} and weeks["age"].min() == 65
    assert abs(weeks.filter(age_group="all")["excess_share"].item()) < 0.05


def test_the_excess_of_parts_sums_to_their_nations(synthetic):
    data = {**synthetic, "ALL": farr.sum_of_parts("ALL", synthetic.values())}
    *parts, nation = (farr.excess_deaths(data, code, age_groups=[0, 65]).yearly for code in data)
    assert_sums(pl.concat(parts), nation, ["year", "sex", "age_group"])


def test_what_cannot_give_a_baseline_is_refused(synthetic):
    with pytest.raises(farr.InputError, match="three earlier"):
        farr.excess_deaths({CODE: synthetic[CODE].window(2018)}, CODE)
    with pytest.raises(farr.InputError, match="rising order"):
        farr.excess_deaths(synthetic, CODE, age_groups=[65, 0])


@pytest.mark.slow
def test_the_excess_of_2020_and_2021_is_karlinsky_and_kobaks(shared, tmp_path):
    published = {"CHE": 11_526, "DNK": 972}
    rows = pl.scan_csv(shared / "weekly" / "stmf_input_2023-02.csv.gz", infer_schema=False)
    rows = rows.filter(pl.nth(0).is_in(published), pl.col("Year") >= "2015")
    rows.collect().write_csv(tmp_path / "stmf.csv")
    weekly = farr.read_weekly(tmp_path / "stmf.csv")
    for code, excess in published.items():
        years = farr.excess_deaths({}, code, weekly, first_year=2020).yearly.filter(**ALL)
        assert years["excess"].head(2).sum() == pytest.approx(excess, abs=1)
