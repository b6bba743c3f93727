import numpy as np
import pytest

from farr.models.age_period_cohort import newton
from farr.models.axes import BY_SEX
from farr.models.draws import Draws
from farr.models.errors import FitError, InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.runaway import e0_quantiles, implausibilities
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality

FAMILY = ["lee_carter_poisson", "renshaw_haberman", "apc", "cbd", "m7", "plat", "apci"]


@pytest.fixture(scope="module")
def north(synthetic):
    return synthetic["SYNTH_NORTH"].window(1985, 2019)


def with_deaths(data, deaths):
    return Mortality(data.population, data.years, deaths, data.exposure)


def paths(name, data, horizon=30, count=200, **settings):
    fit = fit_model(name, data, **{"bootstraps": 0, **settings})
    return fit.underlying_log_rates(horizon, count, 0)


@pytest.mark.parametrize("years", [slice(10, 11), slice(None)], ids=["one year", "every year"])
@pytest.mark.parametrize("name", ["lee_carter_poisson", "renshaw_haberman"])
def test_no_deaths_at_age_8_give_a_finite_fit_that_counts_the_zeros(north, name, years):
    deaths = north.deaths.copy()
    deaths[:, years, 8] = 0
    fit = fit_model(name, with_deaths(north, deaths), bootstraps=3)
    assert fit.failures == () and np.isfinite(fit.simulate(30, 20).mx).all()
    expected = (north.exposure * np.exp(fit.fit.report.fitted_log_mx))[0]
    some, none = np.isfinite(expected) & (deaths[0] > 0), np.isfinite(expected) & (deaths[0] == 0)
    seen = deaths[0][some]
    rest = 2 * np.sum(seen * np.log(seen / expected[some]) - (seen - expected[some]))
    reported = next(d.value for d in fit.fit.report.diagnostics if d.name == "deviance")
    assert none[years, 8].all() and reported == pytest.approx(rest + 2 * expected[none].sum())


def test_a_fit_on_ages_55_to_89_gives_e65_from_a_table_closed_by_the_stated_rule(north):
    log_mx = paths("lee_carter_poisson", north, first_age=55, last_age=89)
    e65 = life_expectancy(np.exp(log_mx[:, :, 0]), BY_SEX)[..., 65]
    assert np.abs(e65 - north.ex[:, -1, 65]).max() < 0.1
    change = log_mx[:, :, -1] - log_mx[:, :, 0]
    youngest, oldest = change[..., 55:60].mean(-1), change[..., 85:90].mean(-1)
    np.testing.assert_allclose(change[..., 20], youngest, atol=1e-5)
    np.testing.assert_allclose(change[..., 100], oldest * 10 / 23, atol=1e-5)
    assert not change[..., 110].any()


@pytest.mark.parametrize("name", FAMILY)
def test_a_longer_horizon_keeps_the_earlier_years(north, name):
    fit = fit_model(name, north, bootstraps=2).fit
    short, long = (fit.simulate(horizon, Draws(0, "X", 4)) for horizon in (5, 60))
    np.testing.assert_allclose(long[:, :, :6], short, atol=1e-5)


@pytest.mark.parametrize("name", FAMILY)
def test_a_fitted_jump_off_starts_from_the_fitted_rates(north, name):
    fit = fit_model(name, north, bootstraps=0, jump_off="fitted")
    fitted = fit.fit.report.fitted_log_mx[:, -1]
    known = np.isfinite(fitted)
    assert fit.underlying_log_rates(1, 1, 0)[0, :, 0][known] == pytest.approx(fitted[known], 1e-5)


def test_a_marked_cohort_carries_its_mark_along_the_diagonal_and_leaves_none_behind(synthetic):
    data = synthetic["SYNTH_SOUTH"].window(1985, 2019)
    marked = np.where(data.years[:, None] - np.arange(111) == 1955, 1.3, 1.0)
    before, after = (
        paths("apc", d, first_age=40, last_age=95).mean(axis=0)
        for d in (data, with_deaths(data, data.deaths * marked))
    )
    in_2029 = (after - before)[:, 10]
    assert in_2029[:, 74] == pytest.approx(np.log(1.3), abs=0.03)
    assert np.abs(in_2029[:, 60:70]).max() < 0.03


def test_the_bootstrap_widens_the_spread_of_rates_with_few_deaths(north):
    plain, refitted = (
        paths("lee_carter_poisson", north, bootstraps=count)[:, 0, -1, 5:12].std(axis=0).mean()
        for count in (0, 30)
    )
    assert refitted > 1.2 * plain


def test_the_sexes_move_together(north):
    female, male = paths("m7", north)[:, :, -1, 75].T
    assert np.corrcoef(female, male)[0, 1] > 0.4


def test_plats_slopes_revert_unless_told_otherwise(north):
    def late_tilt(mean_reverting):
        period = fit_model("plat", north, bootstraps=0, mean_reverting=mean_reverting).fit.period
        index = period.simulate(300, Draws(0, "X", 100), np.zeros(100, dtype=int))
        return index[:, :, -1, 1].std()

    assert late_tilt(True) < late_tilt(False) / 4


def test_shrinkage_narrows_a_tiny_population_and_spares_a_large_one(synthetic):
    def narrowing(code):
        shrunk, plain = (
            paths("cbd", synthetic[code], shrink_sparse=shrink)[:, 0, -1, 70].std()
            for shrink in (True, False)
        )
        return shrunk / plain

    assert narrowing("SYNTH_ISLE") < 0.7 and narrowing("SYNTH_SOUTH") > 0.97


def test_apci_converges_to_its_long_term_rate_which_tapers_to_nothing_at_110(north):
    fit = fit_model("apci", north, bootstraps=0, long_term_rate=0.01).fit
    fall = -np.diff(fit.projection(60, np.array([0]))[0], axis=1)
    initial = (fit.age_period_improvement + np.roll(fit.cohort_improvement, 1, -1))[0]
    assert fall[:, 0, 40:60] == pytest.approx(initial[:, 40:60], abs=3e-4)
    assert fall[:, -1, :66] == pytest.approx(0.01)
    assert fall[:, -1, -1] == pytest.approx(0.01 * (110 - 100) / (110 - 85))


def test_a_fit_that_does_not_converge_is_withheld(north, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    failures = fit_model("renshaw_haberman", north, bootstraps=2).failures
    assert len(failures) == 2 and "did not converge" in failures[0].message


def test_too_few_ages_are_refused(north):
    with pytest.raises(InputError, match="first_age 85 to last_age 89 must hold at least 10"):
        fit_model("cbd", north, first_age=85)


def test_ages_without_any_deaths_are_refused(north):
    deaths = np.where(np.arange(111) < 20, 0, north.deaths)
    with pytest.raises(FitError, match="no female deaths at ages 0 to 15"):
        fit_model("apc", with_deaths(north, deaths), last_age=15)


@pytest.mark.parametrize("code", ["ISL", "JPN", "PRT"])
@pytest.mark.parametrize("name", FAMILY)
def test_e0_fifty_years_on_is_believable(hmd, name, code):
    fit = fit_model(name, hmd[code], bootstraps=3)
    scenarios = fit.simulate(50, 100)
    assert fit.failures == ()
    assert not implausibilities(e0_quantiles(scenarios), scenarios.years, np.exp(fit.origin_log_mx))


@pytest.mark.parametrize("jump_off", ["observed", "smoothed"])
def test_plat_does_not_undo_a_bad_last_year_of_a_tiny_population_in_one_step(north, jump_off):
    exposure = north.exposure * 1.5e5 / north.exposure[0, -1].sum()
    rates = np.nan_to_num(north.mx).copy()
    rates[:, -1, 20:35] *= 3
    deaths = np.random.default_rng(0).poisson(rates * exposure).astype(float)
    tiny = Mortality("TINY", north.years, deaths, exposure)
    log_mx = paths("plat", tiny, horizon=2, count=1000, jump_off=jump_off)
    e0 = np.median(life_expectancy(np.exp(log_mx[:, :, :2].swapaxes(1, 2)), BY_SEX)[..., 0], axis=0)
    assert np.abs(e0[1] - e0[0]).max() < 0.6
