import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from statsmodels.tsa.statespace.structural import UnobservedComponents

from farr.models.axes import BY_SEX_AND_YEAR
from farr.models.draws import Draws
from farr.models.errors import FitError
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy
from farr.models.memory import Memory
from farr.models.pooled.departures import Departures, wander_growth
from farr.models.pooled.expectancy import keep_plausible
from farr.models.pooled.pool import ExpectancySeries, pool_populations
from farr.models.pooled.trend_filter import Candidates, follow

TIME = np.arange(40)[:, None]


def expected_e0(target, others, horizon, **settings):
    fit = fit_model("pooled_trend", target, others, last_year=2009, **settings).fit
    return fit.expectancy.expected(horizon)


def test_the_filter_agrees_with_statsmodels_local_linear_trend():
    values = np.cumsum(np.random.default_rng(0).normal(0.2, 0.3, 60))
    values[40:43] = np.nan
    series = ExpectancySeries(values[None, None], np.full((1, 1, 60), 0.01), np.array([[0.1]]), 0.5)
    one = Candidates.grid(passing={2: 1}, wander={0.1: 1}, persistence={1: 1}, convergence={0: 1})
    level, trend, _ = follow(series, one, 0.0, 1e3)
    peer = UnobservedComponents(values, "local linear trend").filter([0.05, 0.02, 0.002])
    assert level.ravel()[5:] == pytest.approx(peer.filtered_state[0, 5:], abs=1e-4)
    assert trend.ravel()[5:] == pytest.approx(peer.filtered_state[1, 5:], abs=1e-4)


def test_simulated_wander_has_the_variance_that_learning_assumes():
    zero = np.zeros(2)
    departures = Departures(zero, zero, zero, np.ones(2), convergence=0.02, sex_correlation=0.7)
    paths = departures.simulate(2000, 20, Draws(0, "X", 4000), "test")
    assert paths[:, 1].var(axis=0) == pytest.approx(wander_growth(20, 0.02), rel=0.08)
    assert np.corrcoef(paths[..., -1].T)[0, 1] == pytest.approx(0.7, abs=0.03)


def test_the_common_part_does_not_jump_when_a_laggard_joins(synthetic, generated):
    late = generated(1.5 - 0.02 * TIME[:20], first_year=1990)
    pool = pool_populations([synthetic["SYNTH_SOUTH"].window(last_year=2009), late], ())
    assert np.nanmean(pool.own.values[1]) < -3
    alone = np.diff(synthetic["SYNTH_SOUTH"].window(last_year=1990).ex[..., 0])
    assert np.diff(pool.common.values[0])[:, :30] == pytest.approx(alone)


def test_a_stalled_population_is_drawn_toward_the_pools_trend(synthetic, generated):
    stalled = generated(0.0 * TIME)
    pooled, alone = (
        expected_e0(stalled, synthetic, 20),
        expected_e0(stalled, synthetic, 20, pool=()),
    )
    start = stalled.ex[:, -1, 0]
    pool_gain = 20 * np.diff(synthetic["SYNTH_SOUTH"].window(1990, 2009).ex[..., 0]).mean(-1)
    assert (pooled[:, -1] - start > 0).all() and (pooled[:, -1] - start < pool_gain).all()
    assert np.array_equal(alone, expected_e0(stalled, {}, 20))


def test_gains_fade_to_the_long_run_setting(synthetic):
    e0 = expected_e0(synthetic["SYNTH_NORTH"], {}, 120, long_run_gain=0.05)
    assert e0[:, -1] - e0[:, -2] == pytest.approx([0.05, 0.05], abs=1e-3)


def test_rates_have_the_life_expectancy_that_was_drawn(synthetic):
    fit = fit_model("pooled_trend", synthetic["SYNTH_EAST"], synthetic, last_year=2009).fit
    draws = Draws(0, "SYNTH_EAST", 50)
    drawn = keep_plausible(fit.expectancy.expected(40) + fit.expectancy.departures(40, draws))
    rates = np.exp(fit.simulate(40, draws)[:, :, 1:])
    assert np.abs(life_expectancy(rates, BY_SEX_AND_YEAR)[..., 0] - drawn).mean() < 0.05


def test_an_unknown_pool_member_is_named(synthetic):
    with pytest.raises(FitError, match="unknown reference population 'ATLANTIS'"):
        fit_model("pooled_trend", synthetic["SYNTH_EAST"], synthetic, pool=["ATLANTIS"])


@given(arrays(float, (2, 25), elements=st.floats(-100, 300)))
def test_any_path_ends_plausible_with_females_ahead(e0):
    female, male = keep_plausible(e0)[:, -1]
    assert female > male and 9.9 < (female + male) / 2 < 112.1


def test_memory_goes_by_content_and_forgets_the_least_recently_used(synthetic):
    memory, north = Memory(2), synthetic["SYNTH_NORTH"]
    answers = iter(range(1, 9))
    asked = [1990, 1991, 1990, 1992, 1990, 1991]
    recalled = [memory.recall([north.window(year)], (), answers.__next__) for year in asked]
    assert recalled == [1, 2, 1, 3, 1, 4]
