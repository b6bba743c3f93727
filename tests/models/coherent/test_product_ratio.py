import numpy as np
import pytest

from farr.models.forecasting.fitting import fit_model


@pytest.fixture(scope="module")
def forecaster(pool):
    return fit_model("product_ratio", pool["B"], components=3)


def test_fitted_rates_are_close_to_each_sexs_own(forecaster, pool):
    residual = (forecaster.fit.report.fitted_log_mx - pool["B"].log_mx)[..., 50:90]
    assert np.abs(residual).mean() < 0.03


def test_the_sex_ratio_settles_while_the_level_keeps_spreading(forecaster):
    log_mx = forecaster.underlying_log_rates(400, 200, seed=0)[..., 60]
    ratio, level = log_mx[:, 1] - log_mx[:, 0], log_mx.mean(axis=1)
    assert ratio[:, 400].std() == pytest.approx(ratio[:, 200].std(), rel=0.2)
    assert ratio[:, 400].mean() == pytest.approx(ratio[:, 200].mean(), abs=0.02)
    assert level[:, 400].std() > 1.4 * level[:, 200].std()


def test_ten_years_of_a_tiny_population_give_finite_rates(pool):
    scenarios = fit_model("product_ratio", pool["D"], first_year=2010).simulate(100, 50)
    assert np.isfinite(scenarios.mx).all()


def test_noise_in_the_last_years_does_not_make_the_forecast_zigzag(synthetic):
    for code in ("SYNTH_NORTH", "SYNTH_ISLE"):
        fit = fit_model("product_ratio", synthetic[code].window(1985, 2019), components=3).fit
        for process in fit.processes:
            bends = np.diff(process.simulate(np.zeros(8))[1:], 2)
            assert bends.min() > -1e-12 or bends.max() < 1e-12
