import numpy as np
import polars as pl
import pytest

from farr.models.axes import MALE
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import death_probabilities, life_expectancy
from farr.models.official.comparison import compare
from farr.models.official.derived import with_derived
from farr.models.official.synthetic import synthetic_projection
from farr.models.official.table import KEY, Figure, OfficialSeries, official_table
from farr.models.official.track_record import track_record

CODE = "SYNTH_NORTH"
E0 = OfficialSeries("Office", "2020", "principal", CODE, "male", "ex", "period", True)
QX = E0._replace(measure="qx")


@pytest.fixture(scope="module")
def observed(synthetic):
    return synthetic[CODE]


@pytest.fixture(scope="module")
def scenarios(observed):
    return fit_model("lee_carter", observed).simulate(horizon=30, paths=50)


@pytest.fixture(scope="module")
def e0(scenarios):
    return life_expectancy(scenarios.mx[:, MALE], MALE)[..., 0].astype(float)


def table(series, *figures):
    return official_table((series, Figure(*figure)) for figure in figures)


def test_the_percentile_is_the_share_of_paths_below_the_official_figure(scenarios, observed, e0):
    tenth = np.sort(e0[:, 6])[4:6].mean()
    official = table(E0, (2030, 0, tenth), (2031, 0, 50), (2032, 0, 120), (2060, 0, 90))
    compared = compare(scenarios, official, observed, 0.03)
    assert compared["official_percentile"].to_list() == [10, 0, 100]
    assert compared["p50"][0] == pytest.approx(np.median(e0[:, 6]))


def test_a_difference_in_level_is_kept_apart_from_one_in_trend(scenarios, observed, e0):
    start, later = observed.ex[MALE, -1, 0] + 1, np.median(e0[:, 16]) + 1.25
    row = compare(scenarios, table(E0, (2023, 0, start), (2040, 0, later)), observed, 0.03)
    split = row.select("jump_off_year", "gap", "jump_off_gap", "trend_gap").row(0)
    assert split == pytest.approx((2023, 1.25, 1, 0.25), abs=1e-4)


def test_a_gap_in_the_level_of_q_is_carried_as_a_ratio(scenarios, observed):
    median = np.median(death_probabilities(scenarios.mx[:, MALE], MALE)[..., 70], axis=0)
    official = table(QX, *((2024 + t, 70, 1.1 * float(q)) for t, q in enumerate(median)))
    assert compare(scenarios, official, observed, 0.03)["trend_gap"].abs().max() < 1e-8


def test_a_series_that_starts_late_has_no_gap_at_the_jump_off(scenarios, observed):
    compared = compare(scenarios, table(E0, (2050, 0, 85)), observed, 0.03)
    assert compared.select("jump_off_gap", "trend_gap").row(0) == (None, None)


def test_five_years_are_compared_with_the_same_five_years_of_each_path(scenarios, observed, e0):
    official = table(E0, *((year, 0, 80, False, 5) for year in (2024, 2033, 2053)))
    straddling, inside = compare(scenarios, official, observed, 0.03).iter_rows(named=True)
    weights = np.array([1, 2, 2, 2, 2, 1]) / 10
    assert inside["p90"] == pytest.approx(np.quantile(e0[:, 6:12] @ weights, 0.9))
    mixed = np.append(observed.ex[MALE, -3:, 0], e0[:, :3].mean(axis=0))
    assert straddling["mean"] == pytest.approx(mixed @ weights)


def test_another_territory_is_not_compared(scenarios, observed):
    official = table(E0._replace(population="DEUTNP"), (2030, 0, 80))
    compared = compare(scenarios, official, observed, 0.03)
    assert compared.is_empty()
    assert compared.schema == compare(scenarios, table(E0, (2030, 0, 80)), observed, 0.03).schema
    assert track_record(official, observed).is_empty()


@pytest.mark.parametrize("last_age", [99, 109])
def test_a_table_of_q_alone_gives_its_expectancy(observed, last_age):
    mx = observed.smoothed_mx(2023)[MALE]
    qx = death_probabilities(mx, MALE)
    official = table(QX, *((2030, age, qx[age]) for age in range(last_age + 1)))
    derived = with_derived(official, 0.0).filter("derived", age=65)
    e65 = life_expectancy(mx, MALE)[65]
    assert derived["basis"].unique().to_list() == ["period"]
    assert derived.sort("measure")["value"].to_list() == pytest.approx([e65 + 0.5, e65], abs=0.01)


def test_a_table_of_q_that_stops_early_gives_no_expectancy():
    official = table(QX, *((2030, age, 0.01) for age in range(90)))
    assert not with_derived(official, 0.03)["derived"].any()


def test_the_track_record_holds_projected_years_that_have_been_observed(observed):
    seen = observed.ex[MALE, 2019 - 1960, 0]
    official = table(E0, (2016, 0, 70, True), (2017, 0, 70), (2019, 0, seen + 0.5), (2024, 0, 80))
    record = track_record(official, observed)
    assert record["years_ahead"].to_list() == [1, 3]
    assert record["error"][1] == pytest.approx(0.5)
    assert track_record(table(E0, (2023, 0, 80, False, 5)), observed).is_empty()


def test_the_demos_projections_are_labelled_and_can_be_compared(scenarios, observed):
    official = synthetic_projection({CODE: observed})
    assert official["source"].str.contains("Synthetic").all()
    assert official.select(KEY).is_unique().all()
    compared = compare(scenarios, official, observed, 0.03)
    assert set(compared["measure"]) == {"ex", "qx", "annuity"}
    assert compared.filter(pl.col("measure") == "ex")["gap"].abs().max() < 6
    assert not track_record(official, observed).is_empty()
