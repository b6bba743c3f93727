from dataclasses import replace

import numpy as np
import pytest

from farr.models.axes import SEXES
from farr.models.bases.base_table import BaseTable
from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale, TrendUncertainty, forecast_scale, smoothed_history
from farr.models.errors import InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.annuities import Annuity, annuity_values

QX = np.minimum(2e-5 * np.exp(0.1 * np.arange(121)), 1)
MAN = {"sex": "male", "age": 65, "year": 2025, "discount": 0.03}


def table(first_age=0, last_age=120, sexes=SEXES, year=2020):
    rates = dict.fromkeys(sexes, (first_age, QX[first_age : last_age + 1]))
    return BaseTable.of("The table", rates, year)


@pytest.fixture(scope="module")
def data(synthetic):
    return synthetic["SYNTH_SOUTH"].window(2000, 2019)


@pytest.fixture(scope="module")
def forecast(data):
    return TrendUncertainty.of(fit_model("lee_carter", data).simulate(horizon=30, paths=60))


def test_a_scale_starts_the_year_after_the_base_and_its_edges_hold():
    scale = Scale.of("", {"male": (60, np.array([[0.5, 0.5], [0.1, 0.2], [0.3, 0.4]]))}, 2020)
    qx = MortalityBasis(table(), scale).qx(np.array([2019, 2020, 2021, 2024]))[1]
    assert qx[:, 50] / QX[50] == pytest.approx([2, 1, 0.9, 0.9 * 0.7**3])
    assert qx[:, 70] / QX[70] == pytest.approx([2, 1, 0.8, 0.8 * 0.6**3])
    assert qx[:, 120] == pytest.approx(1)
    with pytest.raises(InputError, match="starts in 2020"):
        MortalityBasis(table(year=2012), scale).qx(np.array([2025]))


def test_a_trend_is_exponential():
    qx = MortalityBasis(table(), Scale.flat(0.03).as_trend()).qx(np.array([2050]))
    assert qx[0, 0, 65] == pytest.approx(QX[65] * np.exp(-0.03 * 30))


def test_a_percentage_and_an_age_rating_apply_to_each_sexs_table():
    qx = table().rated((90, 110), (-2, 0.5)).qx[:, 0]
    assert qx[:, 65] == pytest.approx([0.9 * QX[63], 1.1 * (QX[65] + QX[66]) / 2])
    assert (qx[:, 125] == 1).all()


def test_a_table_that_ends_at_100_is_continued_and_one_that_ends_at_80_is_refused():
    short = table(last_age=100)
    assert "Kannisto" in short.notices[0]
    assert (np.diff(short.qx[0, 0, 99:]) > 0).all()
    whole, cut = (annuity_values(MortalityBasis(t), **MAN) for t in (table(), short))
    assert cut == pytest.approx(whole, rel=1e-4)
    with pytest.raises(InputError, match="stops at age 80"):
        annuity_values(MortalityBasis(table(last_age=80)), **MAN)


def test_a_life_that_no_table_covers_is_refused():
    men = MortalityBasis(table(first_age=50, sexes=["male"]))
    with pytest.raises(InputError, match="starts at age 50, but there is a male life aged 45"):
        annuity_values(men, **MAN | {"age": 45})
    with pytest.raises(InputError, match="no female rates, which a female spouse needs"):
        annuity_values(men, Annuity(spouse_share=0.5), second_age=62, **MAN)
    with pytest.raises(InputError, match="--base-year"):
        MortalityBasis(table(year=None), Scale.flat(0.01))


def test_the_populations_own_rates_with_its_improvement_are_its_forecast(data, forecast):
    history = smoothed_history(data)
    own = BaseTable.of_life_table("", history[:, 12], 2012)
    basis = MortalityBasis(own, forecast_scale(forecast, history), trend_uncertainty=forecast)
    expected = annuity_values(forecast.scenarios, **MAN)
    assert annuity_values(basis, **MAN) == pytest.approx(expected, rel=1e-5)


def test_an_imported_scale_stays_in_the_middle_of_the_forecasts_spread(forecast):
    basis = MortalityBasis(table(year=2015), Scale.flat(0.015))
    values = annuity_values(replace(basis, trend_uncertainty=forecast), **MAN)
    national = annuity_values(forecast.scenarios, **MAN)
    assert values.mean() == pytest.approx(annuity_values(basis, **MAN)[0], rel=1e-3)
    assert np.corrcoef(values, national)[0, 1] > 0.99
    assert values.std() / values.mean() == pytest.approx(national.std() / national.mean(), rel=0.2)


def test_a_shock_keeps_its_deaths_and_leaves_the_year_before_alone(data):
    deaths = data.deaths.copy()
    deaths[:, 15] *= 1.3
    calm, shocked = (smoothed_history(d, [2015]) for d in (data, replace(data, deaths=deaths)))
    assert shocked[:, 14:16, 75] / calm[:, 14:16, 75] == pytest.approx(
        np.tile([1, 1.3], (2, 1)), rel=0.01
    )


def test_the_level_has_its_mean_spread_and_correlation():
    basis = MortalityBasis(
        table(), multiplier=(0.8, 1.1), level_sd=(0.1, 0.05), level_correlation=0.5
    )
    assert basis.levels.mean(axis=1) == pytest.approx([0.8, 1.1], rel=1e-3)
    assert np.log(basis.levels).std(axis=1) == pytest.approx([0.1, 0.05], rel=0.03)
    assert np.corrcoef(np.log(basis.levels))[0, 1] == pytest.approx(0.5, abs=0.05)
