import numpy as np
import pytest

from farr.models.axes import BY_SEX_AND_YEAR
from farr.models.draws import Draws
from farr.models.errors import FitError, InputError
from farr.models.factor.decomposition import decompose
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.runaway import e0_quantiles, implausibilities
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.pensions.path_values import path_values
from farr.models.time_series import RandomWalk


def test_an_exact_factor_is_recovered():
    loading, index = np.linspace(2, 1, 111) / 166.5, np.linspace(20, -20, 30)
    factor = decompose(np.stack([index[:, None] * loading - 5] * 2))
    assert factor.loading[0] == pytest.approx(loading) and factor.index[1] == pytest.approx(index)


def test_fitted_deaths_equal_observed_deaths_each_year(synthetic):
    data = synthetic["SYNTH_NORTH"].window(last_year=2019)
    fitted = np.exp(fit_model("lee_carter", data).fit.report.fitted_log_mx)
    assert (fitted * data.exposure).sum(-1) == pytest.approx(data.deaths.sum(-1))


def test_the_walks_variance_includes_that_of_its_drift():
    walk = RandomWalk(
        2000, np.zeros(2), np.array([-1.0, -2.0]), np.array([[1, 0.8], [0.8, 1]]), steps=25
    )
    end = walk.simulate(50, Draws(0, "X", 20_000))[..., -1]
    assert end.mean(0) == pytest.approx([-50, -100], abs=0.3)
    assert end.var(0) == pytest.approx(50 + 50**2 / 25, rel=0.03)
    assert np.corrcoef(end.T)[0, 1] == pytest.approx(0.8, abs=0.01)


def test_the_sexes_move_together_along_a_path(synthetic):
    mx = fit_model("lee_carter", synthetic["SYNTH_SOUTH"]).simulate(30, 300).mx
    assert np.corrcoef(life_expectancy(mx, BY_SEX_AND_YEAR)[:, :, -1, 0].T)[0, 1] > 0.7


def test_a_longer_horizon_keeps_the_earlier_years(synthetic):
    fit = fit_model("lee_carter", synthetic["SYNTH_SOUTH"])
    assert np.allclose(fit.simulate(60, 20).mx[:, :, :10], fit.simulate(10, 20).mx, rtol=1e-5)


def test_cohort_intervals_do_not_shrink_toward_the_horizon(synthetic):
    fit = fit_model("lee_carter", synthetic["SYNTH_SOUTH"])
    short, long = (
        path_values(fit.simulate(horizon, 500), 0, "ex", "cohort", years=40, ages=[65])[:, -1]
        for horizon in (40, 90)
    )
    assert short.mean() == pytest.approx(long.mean(), abs=0.05)
    assert long.std() < short.std() < 1.25 * long.std()


def test_no_deaths_at_age_eight_give_finite_positive_rates(synthetic):
    data = synthetic["SYNTH_NORTH"]
    deaths = data.deaths.copy()
    deaths[:, [10, -1], 8] = 0
    fit = fit_model(
        "lee_carter", Mortality("ZERO", data.years, deaths, data.exposure), jump_off="observed"
    )
    mx = fit.simulate(5, 10).mx
    assert (mx[..., 8] > 1e-6).all() and (mx[..., 8] < 1e-3).all()


def test_a_gap_in_the_window_is_named(hmd):
    with pytest.raises(FitError, match=r"BEL: .* no data for 1914-1918. Set --first-year 1919"):
        fit_model("lee_carter", hmd["BEL"], first_year=1900)


def test_a_misspelt_model_or_setting_is_named(synthetic):
    with pytest.raises(InputError, match="Did you mean 'lee_carter'"):
        fit_model("leecarter", synthetic["SYNTH_NORTH"])
    with pytest.raises(InputError, match=r"model\.lee_carter\.jumpoff is not a setting"):
        fit_model("lee_carter", synthetic["SYNTH_NORTH"], jumpoff="fitted")


@pytest.mark.parametrize(
    ("extra_improvement", "flagged"), [(0, False), (0.06, True), (-0.04, True)]
)
def test_a_forecast_that_runs_away_is_flagged(synthetic, extra_improvement, flagged):
    fit = fit_model("lee_carter", synthetic["SYNTH_NORTH"])
    scenarios = fit.simulate(50, 50)
    scenarios.mx[:] *= np.exp(-extra_improvement * np.arange(50))[:, None]
    warnings = implausibilities(e0_quantiles(scenarios), scenarios.years, np.exp(fit.origin_log_mx))
    assert bool(warnings) == flagged
