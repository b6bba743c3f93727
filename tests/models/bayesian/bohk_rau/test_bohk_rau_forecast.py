from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from farr.models.axes import BY_SEX, FEMALE
from farr.models.bayesian.bohk_rau import estimation
from farr.models.bayesian.bohk_rau.forecast import BohkRauFit
from farr.models.bayesian.bohk_rau.improvements import Improvements
from farr.models.bayesian.bohk_rau.settings import BohkRauSettings
from farr.models.bayesian.bohk_rau.trend import Trend
from farr.models.contract import FitReport
from farr.models.draws import Draws
from farr.models.errors import FitError, InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy

pytestmark = pytest.mark.xdist_group("bohk_rau")
ORIGIN, MEDIAN = 2000, np.array([0.5])
QUICK = {"method": "laplace", "draws": 125}


def trend(level, spread=0.0, slope=0.0, first_year=1970):
    intercept = np.random.default_rng(0).normal(level, spread, (2, 111, 500)).astype(np.float32)
    sigma = np.full((2, 500), 0.08, np.float32)
    return Trend(
        "linear", first_year, intercept, np.full_like(intercept, slope), sigma, np.full(2, 0.004)
    )


def forecast(own, *references, **settings):
    log_mx = np.tile(np.linspace(-9, -0.3, 111), (2, 1))
    return BohkRauFit(
        ORIGIN, log_mx, own, references, 0.7, BohkRauSettings(**settings), FitReport()
    )


def e0(mx):
    return life_expectancy(mx, BY_SEX)[..., 0]


def test_halving_a_rate_is_an_improvement_of_log_two_and_filled_years_give_none():
    log_mx = np.broadcast_to(np.log(0.5) * np.arange(6)[:, None], (2, 6, 111))
    improvements = Improvements.of(log_mx, np.arange(2000, 2006), (2003,))
    assert improvements.time.tolist() == [1, 2, 5]
    assert np.allclose(improvements.values, np.log(2))


def test_a_certain_improvement_compounds_as_in_equation_20():
    paths = forecast(trend(0.02), noise="none").simulate(10, Draws(0, "X", 3))
    assert np.allclose(np.exp(paths[:, :, 10] - paths[:, :, 0]), 0.98**10, rtol=1e-4)


@pytest.mark.parametrize(
    ("noise", "scatter"), [("none", 0), ("underlying", 0.004), ("observed", 0.08)]
)
def test_quantiles_add_the_chosen_noise_to_the_trend(noise, scatter):
    levels = np.array([0.1, 0.5, 0.9])
    found = trend(0.02, 0.003).quantiles(levels, 2010, noise).mean(axis=(0, 2))
    spread = np.hypot(0.003, scatter)
    assert found == pytest.approx(stats.norm.ppf(levels, 0.02, spread), abs=0.02 * spread)


def test_paths_have_the_papers_chained_quantiles():
    fit, levels = forecast(trend(0.018, 0.004)), np.array([0.1, 0.5, 0.9])
    paths = e0(np.exp(fit.simulate(12, Draws(0, "X", 4000))[:, :, -1]))
    chained = e0(fit.chained_quantiles(levels, 12)[:, :, -1])
    assert (paths[:, None] < chained).mean(0) == pytest.approx(np.tile(levels, (2, 1)).T, abs=0.025)
    assert np.corrcoef(paths.T)[0, 1] == pytest.approx(0.7, abs=0.04)


def test_independent_ranks_narrow_the_spread_by_the_root_of_the_horizon():
    spreads = [
        forecast(trend(0.02), persistence=kept)
        .simulate(16, Draws(0, "X", 1000))[:, 0, -1, 60]
        .std()
        for kept in (1, 0)
    ]
    assert spreads[0] / spreads[1] == pytest.approx(4, rel=0.1)


def test_improvements_reach_their_bounds_and_stay_within_them():
    fit = forecast(trend(0.02), noise="observed", min_improvement=-0.01, max_improvement=0.04)
    falls = 1 - np.exp(np.diff(fit.simulate(5, Draws(0, "X", 200)), axis=2))
    assert (falls.min(), falls.max()) == pytest.approx((-0.01, 0.04), abs=1e-5)


def test_the_references_mean_takes_over_in_a_straight_line():
    fit = forecast(trend(0.01), trend(0.02), trend(0.03), noise="none", blend_years=11)
    found = [fit.improvement_quantiles(MEDIAN, ORIGIN + year).mean() for year in (1, 6, 11, 40)]
    assert found == pytest.approx([0.01, 0.0175, 0.025, 0.025])


def test_each_trend_counts_time_from_its_own_first_year():
    late = trend(0.0, slope=0.001, first_year=1990)
    assert late.quantiles(MEDIAN, 2010, "none").mean() == pytest.approx(0.02)
    curve = replace(trend(np.log(0.04), slope=-0.5, first_year=1994), shape="loglog")
    assert curve.quantiles(MEDIAN, 2010, "none").mean() == pytest.approx(0.01, rel=1e-5)


def test_a_longer_horizon_keeps_the_earlier_years():
    fit, draws = forecast(trend(0.01, 0.002), trend(0.03), persistence=0.8), Draws(0, "X", 20)
    assert np.array_equal(fit.simulate(12, draws)[:, :, :6], fit.simulate(5, draws))


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"min_improvement": 0.04}, InputError, "must be below max_improvement"),
        ({"references": ("SYNTH_EAST", "SYNTH_EAST")}, InputError, "twice"),
        ({"references": ("ATLANTIS",)}, FitError, "unknown reference population 'ATLANTIS'"),
        ({"shock_years": tuple(range(1961, 2023, 2))}, FitError, "needs 5 .* holds 1"),
    ],
)
def test_unusable_settings_are_refused(synthetic, settings, error, message):
    with pytest.raises(error, match=message):
        fit_model("bohk_rau_linear", synthetic["SYNTH_NORTH"], synthetic, **settings)


@pytest.mark.parametrize(("code", "smoothed"), [("SYNTH_ISLE", 1), ("SYNTH_SOUTH", 0)])
def test_only_a_tiny_population_is_smoothed_unasked(synthetic, code, smoothed):
    fitted = fit_model("bohk_rau_loglog", synthetic[code], first_year=2000, last_year=2009, **QUICK)
    assert fitted.failures == ()
    assert {p.name: p.values for p in fitted.fit.report.parameters}["smoothed"] == smoothed


def replications(data):
    fitted = fit_model("bohk_rau_loglog", data, first_year=2000, last_year=2009, **QUICK)
    return fitted.fit.report.replications


def test_predictive_bands_hold_about_95_percent_of_raw_improvements(synthetic, monkeypatch):
    monkeypatch.setattr(estimation, "REPLICATED_AGES", range(111))
    series = replications(synthetic["SYNTH_SOUTH"])
    assert series[0].years.tolist() == list(range(2001, 2010))
    inside = [(r.band[0] <= r.observed) & (r.observed <= r.band[2]) for r in series]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.03)


def test_predictive_bands_expose_a_rise_that_the_loglog_core_cannot_follow(synthetic):
    infants = replications(synthetic["SYNTH_ISLE"])[0]
    rising = infants.observed < -5
    assert rising.any() and (infants.observed < infants.band[0])[rising].all()


@pytest.mark.parametrize(
    ("code", "references", "measure", "limit"),
    [("GBR_NP", (), np.mean, 0.3), ("DNK", ("SWE",), np.max, 1.0)],
)
def test_the_papers_retrospective_errors_are_reproduced(hmd, code, references, measure, limit):
    paper = {"references": references, "blend_years": 21, "jump_off": "observed", **QUICK}
    fit = fit_model("bohk_rau_loglog", hmd[code], hmd, first_year=1965, last_year=1990, **paper).fit
    median = life_expectancy(fit.chained_quantiles(MEDIAN, 21)[0, FEMALE], FEMALE)[:, 0]
    assert measure(np.abs(median - hmd[code].window(1991, 2011).ex[FEMALE, :, 0])) < limit
