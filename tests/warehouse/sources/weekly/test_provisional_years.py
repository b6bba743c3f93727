import gzip
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from weekly_tables import weekly_table

import farr
from farr.models.axes import FEMALE, MALE
from farr.models.forecasting.fitting import fit_model
from farr.models.weekly.extension import extend
from farr.models.weekly.running import running_estimate
from farr.warehouse.sources.weekly import read_weekly

DEATHS, YEAR, WEEK = pl.col("deaths"), pl.col("year"), pl.col("week")


@pytest.fixture(scope="module")
def final(synthetic):
    return synthetic["SYNTH_SOUTH"].window(1995)


@pytest.fixture(scope="module")
def rows(final):
    return weekly_table(final, (2016, 1), (2022, 30), coverage=0.95)


@pytest.fixture
def series(tmp_path):
    def read(rows):
        rows.write_csv(tmp_path / "weeks.csv")
        return list(read_weekly(tmp_path / "weeks.csv").values())

    return read


def e65_errors(longer, final):
    years = sorted(longer.provisional)
    return (longer.window(years[0]).ex - final.window(years[0], years[-1]).ex)[..., 65]


def test_whole_years_are_added_and_short_coverage_is_made_good(final, rows, series):
    longer = extend(final.window(last_year=2019), series(rows)).mortality
    assert list(longer.provisional) == [2020, 2021]
    assert np.abs(e65_errors(longer, final)).max() < 0.04
    assert longer.deaths[:, -2].sum() == pytest.approx(final.window(2020, 2020).deaths.sum(), 1e-3)
    assert longer.window(last_year=2019).digest == final.window(last_year=2019).digest
    assert longer.provisional[2021] > longer.provisional[2020]


def test_australias_output_file_gives_hmds_later_years(shared, hmd):
    weekly = read_weekly(shared / "weekly/AUSstmfout.csv")["AUS"]
    longer = extend(hmd["AUS"].window(2000, 2019), [weekly]).mortality
    assert list(longer.provisional) == [2020, 2021, 2022, 2023]
    assert np.abs(e65_errors(longer.window(last_year=2021), hmd["AUS"])).max() < 0.06


def test_the_united_kingdom_needs_its_three_series(shared, hmd, tmp_path):
    with gzip.open(shared / "weekly/stmf_input_2023-02.csv.gz") as stream:
        lines = [line for line in stream if line.startswith((b'"Pop', b'"GBR'))]
    (tmp_path / "uk.csv").write_bytes(b"".join(lines))
    weekly, known = read_weekly(tmp_path / "uk.csv"), hmd["GBR_NP"].window(2000, 2019)
    longer = extend(known, list(weekly.values())).mortality
    assert np.abs(e65_errors(longer.window(last_year=2021), hmd["GBR_NP"])).max() < 0.06
    assert "another territory" in extend(known, [weekly["GBR_SCO"]]).findings[0].message


@pytest.mark.parametrize(
    ("change", "added", "cause"),
    [
        (lambda rows: rows.with_columns(DEATHS * 1.3), [], "another territory"),
        (lambda rows: rows.remove(YEAR == 2021, WEEK.is_between(9, 14)), [2020], "weeks 9-14"),
        (lambda rows: rows.filter(YEAR >= 2021), [], "lack weeks 1-52"),
        (lambda rows: rows.filter(sex="male"), [], "leave out a sex"),
        (lambda rows: rows.filter(YEAR >= 2020), [2020, 2021], "share no year"),
        (
            lambda rows: rows.with_columns(DEATHS * (1 + (YEAR >= 2021))),
            [2020],
            "counted once",
        ),
    ],
)
def test_doubtful_weeks_get_a_warning(final, rows, series, change, added, cause):
    extension = extend(final.window(last_year=2019), series(change(rows)))
    assert list(extension.mortality.provisional) == added
    assert any(cause in f.message and f.severity == "warning" for f in extension.findings)


def test_last_weeks_that_are_still_being_reported_do_not_raise_life_expectancy(final, rows, series):
    late = pl.when(YEAR == 2021, WEEK >= 51).then(DEATHS * 0.3).otherwise(DEATHS)
    known = final.window(last_year=2020)
    longer = extend(known, series(rows.filter(YEAR <= 2021).with_columns(late))).mortality
    assert np.abs(e65_errors(longer, final)).max() < 0.04
    assert longer.provisional[2021] > extend(known, series(rows)).mortality.provisional[2021]


def test_one_sex_at_pension_ages_stays_so(final, rows, series):
    deaths, exposure = final.deaths.copy(), final.exposure.copy()
    for counts in (deaths, exposure):
        counts[FEMALE], counts[MALE, :, :65] = np.nan, np.nan
    men = replace(final, deaths=deaths, exposure=exposure)
    old = series(rows.filter(pl.col("age") > "6", sex="male"))
    longer = extend(men.window(last_year=2019), old).mortality
    assert longer.coverage == men.coverage
    assert np.abs(e65_errors(longer, men)[MALE]).max() < 0.05


def test_the_running_estimate_moves_from_the_forecast_to_the_outcome(final, rows, series):
    known = final.window(last_year=2019)
    scenarios = fit_model("lee_carter", known).simulate(1, 200)
    running = running_estimate(known, series(rows.filter(YEAR <= 2020)), scenarios)
    men, outcome = running.filter(sex="male", age=65), final.window(2020, 2020).ex[MALE, 0, 65]
    assert men["week"][-1] == 51
    assert men["forecast_ex"][0] - outcome > 0.2
    assert men["ex"][-1] == pytest.approx(outcome, abs=0.04)
    width = men["ex_p90"] - men["ex_p10"]
    assert width[0] > width[25] > width[-1] > 0


def test_python_extends_only_the_populations_that_have_weekly_deaths(
    synthetic, final, rows, series
):
    weekly = {one.name: one for one in series(rows)}
    known = {"SYNTH_SOUTH": final.window(last_year=2020), "SYNTH_EAST": synthetic["SYNTH_EAST"]}
    data = farr.add_provisional_years(known, weekly)
    assert data["SYNTH_EAST"] is known["SYNTH_EAST"]
    forecast = farr.forecast(data, "SYNTH_SOUTH", "lee_carter", horizon=5, paths=50)
    assert farr.running_year(data, weekly, forecast).select("year", "week").max().row(0) == (
        2022,
        28,
    )
