import numpy as np
import polars as pl
import pytest

from farr.models.axes import BY_SEX_AND_YEAR
from farr.models.errors import InputError
from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import death_probabilities, life_expectancy

OFFICE = {"source": "Office", "edition": 2020, "variant": "principal"}
COLUMNS = ["sex", "measure", "basis", "year", "age", "value"]
PERIOD_E0 = [("ex", 2018, 0, 82.0), ("ex", 2023, 0, 83.0), ("ex", 2033, 0, 86.0)]


@pytest.fixture(scope="module")
def fit(synthetic):
    return fit_model("lee_carter", synthetic["SYNTH_NORTH"], last_year=2019)


def table(figures, basis="period"):
    rows = [(sex, m, basis, *rest) for sex in ("female", "male") for m, *rest in figures]
    return pl.DataFrame(rows, COLUMNS, orient="row")


def centred(fit, official, horizon=40, **assumed):
    return fit.simulate(horizon, 51, 0, Assumptions(centre_on=OFFICE, **assumed), official=official)


def median_ex(scenarios):
    return np.median(life_expectancy(scenarios.mx, BY_SEX_AND_YEAR), axis=0)


def test_median_e0_follows_the_figures_and_the_line_between_them(fit):
    e0 = median_ex(centred(fit, table(PERIOD_E0)))[:, [0, 3, 8, 13], 0]
    assert np.abs(e0 - [82.4, 83, 84.5, 86]).max() < 0.005


def test_figures_for_five_years_are_met_from_july_to_july(fit):
    periods = table([("ex", year, 0, 83 + 0.2 * (year - 2023)) for year in range(2023, 2044, 5)])
    e0 = median_ex(centred(fit, periods.with_columns(span=5)))[..., 0]
    from_mid_2030_to_mid_2035 = e0[:, 10:16] @ [0.1, 0.2, 0.2, 0.2, 0.2, 0.1]
    assert from_mid_2030_to_mid_2035 == pytest.approx(85, abs=0.005)


def test_e0_and_e65_are_both_met(fit):
    ex = median_ex(centred(fit, table([("ex", 2030, 0, 84.0), ("ex", 2030, 65, 22.0)])))
    assert np.abs(ex[:, 10, [0, 65]] - [84, 22]).max() < 0.005


def test_the_change_grows_until_the_first_figure_and_stays_after_the_last(fit):
    moved, base = centred(fit, table([("ex", 2029, 0, 90.0)])), fit.simulate(40, 51)
    change = np.log(moved.mx / base.mx)[:, 0, :, 70]
    expected = change[0, 9] * np.minimum(np.arange(1, 41) / 10, 1)
    assert change[0, 9] < -0.1 and np.abs(change - expected).max() < 1e-5
    assert moved.tail_improvement == pytest.approx(base.tail_improvement)


def test_after_the_last_figure_a_long_term_rate_takes_over(fit):
    tail = centred(fit, table(PERIOD_E0), long_term_rate=0.007).tail_improvement
    assert tail[:, 70] == pytest.approx(0.007, abs=1e-6)


def test_median_qx_is_the_official_one_which_sets_the_tail_and_takes_a_stress(fit):
    years, ages = np.arange(2020, 2071), np.arange(101)
    qx = 1e-4 * np.exp(0.08 * ages - 0.03 * (years[:, None] - 2020))
    figures = [("qx", int(y), int(x), qx[t, x]) for t, y in enumerate(years) for x in ages]
    official = table([*figures, *PERIOD_E0])
    scenarios = centred(fit, official)
    median = np.median(death_probabilities(scenarios.mx, BY_SEX_AND_YEAR), axis=0)
    assert np.abs(median[..., :101] / qx[:40] - 1).max() < 1e-4
    assert scenarios.tail_improvement[:, 40] == pytest.approx(0.03, abs=0.003)
    stressed = centred(fit, official, level_stress=-0.2)
    np.testing.assert_allclose(stressed.mx, 0.8 * scenarios.mx, rtol=1e-5)


@pytest.mark.parametrize(
    ("official", "complaint"),
    [
        (None, "no figures from it"),
        (table(PERIOD_E0, "cohort"), "no period qx, e0 or e65 after 2019"),
        (table(PERIOD_E0[:1]), "no period qx, e0 or e65 after 2019"),
        (table(PERIOD_E0).filter(sex="female"), "for males"),
        (table(PERIOD_E0 * 2), "two figures"),
        (table([("qx", 2030, 65, 850.0)]), "Check its units"),
        (table([("ex", 2030, 0, 125.0)]), "no shift"),
        (table([("ex", 2090, 0, 90.0)]), "Lengthen the horizon"),
    ],
)
def test_figures_that_cannot_be_followed_are_refused(fit, official, complaint):
    with pytest.raises(InputError, match=f"SYNTH_NORTH.*Office 2020.*{complaint}"):
        centred(fit, official)


def test_paths_centred_on_the_qx_of_ons_have_its_life_expectancies(hmd, shared):
    from farr.warehouse.sources.official.reading import read_official

    about = {"source": "ONS", "edition": "2014", "variant": "principal", "population": "GBR_NP"}
    qx = read_official(shared / "official/ons-2014").table.filter(**about)
    ex = read_official(shared / "official/ons-ex").table.filter(
        **about, sex="male", basis="period", measure="ex", age=65, year=2035
    )
    scenarios = centred(fit_model("lee_carter", hmd["GBR_NP"], last_year=2014), qx)
    assert median_ex(scenarios)[1, 20, 65] == pytest.approx(ex["value"].item(), abs=0.07)
