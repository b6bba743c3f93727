from unittest.mock import Mock

import numpy as np
import pytest
from scipy import stats

from farr.models.axes import BY_SEX_AND_YEAR
from farr.models.bayesian.double_logistic import hierarchy, model, sex_gap
from farr.models.bayesian.double_logistic.periods import Steps, period_steps
from farr.models.bayesian.double_logistic.settings import DoubleLogisticSettings
from farr.models.draws import Draws
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy

pytestmark = pytest.mark.xdist_group("double_logistic")
QUICK = {"method": "laplace", "draws": 125}


def steps_of(female, gap):
    """From values by [population, period]."""
    count, periods = female.shape
    e0 = np.stack([female, female - gap])
    return Steps(
        tuple(f"P{place}" for place in range(count)),
        np.repeat(np.arange(count), periods - 1),
        e0[..., :-1].reshape(2, -1),
        e0[..., 1:].reshape(2, -1),
        np.tile(1950 + 5 * np.arange(periods - 1), count),
    )


def test_each_phase_of_the_gain_runs_from_a_tenth_to_nine_tenths():
    curve = np.array([10, 20, 200, 30, 3, 0.5])
    gains = hierarchy.expected_gain(np.array([10, 30, 230, 260, 900]), curve)
    assert gains == pytest.approx([0.3, 2.7, 2.75, 0.75, 0.5])


def test_the_unit_cube_covers_the_allowed_parameters_evenly():
    random, lowest = np.random.default_rng(0), hierarchy.OWN_LOWEST
    curves = hierarchy.curves_from_uniforms(random.random((4000, 6)), lowest)
    box = random.uniform(lowest, [*(lowest[:4] + 31), 10, 0.653], (100_000, 6))
    allowed = box[box[:, :4].sum(1) <= 86]
    assert (curves >= lowest).all() and curves[:, :4].sum(1).max() <= 86
    assert min(stats.ks_2samp(curves, allowed).pvalue) > 0.005


def test_the_hierarchy_recovers_its_parameters():
    random, count = np.random.default_rng(3), 12
    world, spread = np.array([7, 37, 11, 19, 3.2, 0.55]), np.array([6, 7, 5, 7, 1, 0.1])
    curves = random.normal(world, spread, (3000, 6))
    allowed = ((curves > hierarchy.OWN_LOWEST) & (curves < hierarchy.HIGHEST)).all(1)
    curves = curves[allowed & (curves[:, :4].sum(1) < 86)][:count]
    female = np.tile(random.uniform(45, 70, (count, 1)), 15)
    for period in range(14):
        e0 = female[:, period]
        gain = random.normal(hierarchy.expected_gain(e0, curves), 0.7 * hierarchy.error_size(e0))
        female[:, period + 1] = e0 + gain
    settings = DoubleLogisticSettings(chains=2, draws=200, retries=0)
    posterior = hierarchy.sample_gains(steps_of(female, 5.0), settings, 0)

    low, high = np.quantile(posterior["curves"], [0.025, 0.975], axis=0)
    assert ((low < curves) & (curves < high)).mean() > 0.87
    assert np.corrcoef(posterior["curves"][..., 4].mean(0), curves[:, 4])[0, 1] > 0.9
    assert (np.abs(posterior["world"].mean(0) - world) < 3 * posterior["world"].std(0)).all()
    assert posterior["omega"].mean() == pytest.approx(0.7, abs=0.1)


def test_the_sex_gap_recovers_its_parameters():
    random, count = np.random.default_rng(4), 400
    female = random.uniform(55, 72, (count, 1)) + 1.1 * np.arange(13)
    gap = np.tile(random.uniform(2, 9, (count, 1)), 13)
    for period in range(1, 13):
        above = female[:, period] - 75
        mean = 5.3 + 0.01 * (female[:, 0] - female[:, 0].mean()) + 0.9 * (gap[:, period - 1] - 5)
        mean += 0.03 * above - 0.14 * np.maximum(above, 0)
        gap[:, period] = mean + 0.25 * random.standard_t(6, count)
    fitted = sex_gap.fit_sex_gap(steps_of(female, gap), 86)
    assert fitted.coefficients[0] == pytest.approx(5.3, abs=0.03)
    assert fitted.coefficients[1:] == pytest.approx([0.01, 0.9, 0.03, -0.14], abs=0.008)
    assert (fitted.scale, fitted.freedom) == pytest.approx((0.25, 6), rel=0.2)


def test_five_yearly_steps_of_the_gap_make_one_period():
    gap = sex_gap.SexGap(np.array([4.6, 0, 1, 0, 0]), scale=0.2, freedom=10, walk_spread=0.4)
    low, high = (
        gap.simulate(5.0, 0, np.full((5000, 6), e0), 2000, Draws(0, "X", 5000))[:, -1]
        for e0 in (80.0, 90.0)
    )
    assert (low.mean(), low.std()) == pytest.approx((4.6, stats.t(10, scale=0.2).std()), abs=0.015)
    assert (high.mean(), high.std()) == pytest.approx((5.0, 0.4), abs=0.015)


def test_the_gap_stops_at_zero_and_does_not_jump_from_below_it():
    gap = sex_gap.SexGap(np.array([4.6, 0, 1, 0, 0]), scale=0.2, freedom=10, walk_spread=0.4)
    female, draws = np.full((200, 30), 80.0), Draws(0, "X", 200)
    assert gap.simulate(0.5, 0, female, 2000, draws).min() == 0
    assert gap.simulate(-1.0, 0, female, 2000, draws)[:, 1].mean() == pytest.approx(-1, abs=0.05)


def test_ragged_series_are_cut_into_periods_back_from_their_last_years(synthetic):
    north, east, south = (synthetic[f"SYNTH_{name}"] for name in ("NORTH", "EAST", "SOUTH"))
    pool = {
        "A": north.window(1990, 2006),
        "B": east.window(2000, 2008),
        "C": south.window(2000, 2009),
    }
    steps = period_steps(pool)
    assert steps.populations == ("A", "C") and steps.year.tolist() == [1992, 1997, 2000]
    assert steps.after[:, 1] == pytest.approx(north.window(2002, 2006).ex[..., 0].mean(-1))
    assert sex_gap.head_starts(steps).tolist() == [0, 0]


@pytest.fixture(scope="module")
def alone(synthetic):
    """Ten years of a tiny population, with no pool."""
    return fit_model(
        "double_logistic", synthetic["SYNTH_ISLE"], first_year=2010, last_year=2019, **QUICK
    )


def test_one_short_series_gives_a_believable_forecast(alone):
    e0 = alone.fit.expectancies(50, Draws(0, "X", 500))
    low, high = np.quantile(e0[..., -1] - e0[..., 0], [0.05, 0.95], axis=0)
    assert alone.failures == () and (low > 1).all() and (high < 16).all()


def test_the_predictive_check_shows_the_targets_own_gain(alone, synthetic):
    (gains,) = alone.fit.report.replications
    before, after = synthetic["SYNTH_ISLE"].window(2010, 2019).ex[0, :, 0].reshape(2, 5).mean(1)
    assert gains.years.tolist() == [2015] and gains.observed == pytest.approx([after - before])
    assert gains.band[0] < gains.observed < gains.band[2]


def test_rates_have_the_simulated_life_expectancy(alone):
    draws = Draws(0, "X", 30)
    e0 = life_expectancy(np.exp(alone.fit.simulate(60, draws)), BY_SEX_AND_YEAR)[..., 0]
    assert np.abs(e0 - alone.fit.expectancies(60, draws)).max() < 0.01


def test_a_longer_horizon_keeps_the_earlier_years(alone):
    draws = Draws(0, "X", 10)
    assert np.array_equal(
        alone.fit.expectancies(20, draws)[..., :8], alone.fit.expectancies(7, draws)
    )


def test_targets_share_one_posterior_whichever_comes_first(synthetic, monkeypatch):
    def curves(code, **changes):
        fitted = fit_model("double_logistic", synthetic[code], synthetic, **QUICK, **changes)
        return fitted.fit.curves

    sampler = Mock(wraps=model.sample_gains)
    monkeypatch.setattr(model, "sample_gains", sampler)
    model._POSTERIORS.clear()
    curves("SYNTH_NORTH")
    second = curves("SYNTH_EAST")
    assert sampler.call_count == 1
    model._POSTERIORS.clear()
    assert np.array_equal(curves("SYNTH_EAST"), second)
    assert not np.array_equal(curves("SYNTH_EAST", seed=1), second)
    assert not np.array_equal(curves("SYNTH_EAST", last_year=2015), second)
