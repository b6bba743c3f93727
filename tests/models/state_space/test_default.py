from dataclasses import replace

import numpy as np
import pytest

from farr.models.axes import AGES, BY_SEX_AND_YEAR
from farr.models.errors import InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.long_term import long_term_improvement
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.state_space.age_groups import SIZE, LogRates, grouped_log_rates
from farr.models.state_space.reference import reference_series

TARGET = "SYNTH_SOUTH"


@pytest.fixture(scope="module")
def pool(synthetic):
    return {code: data.window(1985, 2015) for code, data in synthetic.items()}


def fit(pool, code=TARGET, **settings):
    return fit_model("ensemble", pool[code], pool, **settings)


def central(forecaster, horizon=20):
    return np.log(forecaster.simulate(horizon, 2, with_tail=False).mx).mean(0, dtype=float)


def parameter(forecaster, name, sex=None):
    (found,) = (p for p in forecaster.fit.report.parameters if (p.name, p.sex) == (name, sex))
    return dict(zip(found.index, found.values, strict=True)) if found.axis else float(found.values)


def times(data, log_factor):
    return replace(data, deaths=data.deaths * np.exp(log_factor))


def steady(rate, cohort_effect=0.0):
    """A large population without noise, whose rates fall at one pace."""
    years = np.arange(1975, 2016)
    born = years[:, None] - AGES
    log_mx = -10 + 0.09 * AGES - rate * (years[:, None] - 2000)
    log_mx = log_mx + cohort_effect * np.exp(-(((born - 1955) / 8) ** 2))
    exposure = np.broadcast_to(1e6 * np.exp(-((AGES / 85) ** 6)), (2, *born.shape))
    return Mortality("STEADY", years, exposure * np.exp(log_mx), exposure)


def test_a_group_has_its_central_rate_whatever_the_mix_of_ages():
    data = steady(0.0)
    tilted = replace(
        data, deaths=data.deaths * (1 + AGES % 5), exposure=data.exposure * (1 + AGES % 5)
    )
    found = grouped_log_rates(tilted, data.years).values[20, 9:19]
    assert found == pytest.approx(-10 + 0.09 * np.arange(42, 92, 5), abs=1e-3)


def test_the_reference_does_not_jump_when_a_population_leaves_during_a_shock():
    years, shock_free = np.arange(6), np.array([True, True, True, False, True, True])
    stays = np.tile(-0.02 * years[:, None], SIZE)
    leaves = stays + 0.5
    leaves[3], leaves[4:] = leaves[3] + 0.2, np.nan
    others = [LogRates(values, np.full(values.shape, 1e-4)) for values in (stays, leaves)]
    found = reference_series(others, np.ones(2), shock_free)
    assert found.series.values[:, 0] == pytest.approx(0.25 - 0.02 * years + 0.1 * ~shock_free)
    assert found.variance_share == pytest.approx([0.5] * 4 + [1] * 2)


def test_a_steady_improvement_goes_on_and_then_gives_way_to_the_long_term_rate():
    falls = -np.diff(central(fit_model("ensemble", steady(0.025), long_term_rate=0.01), 60), axis=1)
    assert falls[:, 0, 40:85] == pytest.approx(0.025, abs=0.004)
    assert np.abs(falls[:, 24:] - long_term_improvement(0.01)).max() < 1e-5


def test_a_favoured_cohort_stays_favoured_as_it_ages():
    plain, favoured = (central(fit_model("ensemble", steady(0.015, e))) for e in (0, -0.15))
    gain = (favoured - plain)[0, 9]  # those born in 1955 were 60 at the origin, and are now 70
    assert 65 <= gain.argmin() <= 71 and gain[70] < gain[60]
    assert gain.min() == pytest.approx(-0.15, abs=0.05)


def test_long_run_gain_still_sets_the_far_future(pool):
    slow, fast = (fit(pool, long_run_gain=gain) for gain in (0.0, 0.15))
    assert parameter(slow, "long_term_rate") == pytest.approx(0, abs=1e-9)
    assert parameter(fast, "long_term_rate") == pytest.approx(0.015, abs=0.003)


def test_a_population_that_ends_early_learns_from_the_later_years_of_the_others(pool):
    later = (pool[TARGET].years > 2012)[:, None]
    early = {**pool, TARGET: pool[TARGET].window(last_year=2012)}
    worse = {c: d if c == TARGET else times(d, 0.1 * later) for c, d in early.items()}
    rise = (central(fit(worse)) - central(fit(early)))[:, 2, 60:85].mean()
    assert 0.03 < rise < 0.12
    assert np.array_equal(*(central(fit(p, last_year=2012)) for p in (early, worse)))


def test_paths_share_calendar_years_whatever_the_last_year_of_data(pool):
    def e65_in_2040(data, code):
        mx = fit(data, code).simulate(2040 - data[code].last_year, 400, with_tail=False).mx
        return life_expectancy(mx[:, :, -1:], BY_SEX_AND_YEAR)[:, :, 0, 65].sum(1)

    early = {**pool, TARGET: pool[TARGET].window(last_year=2011)}
    other = e65_in_2040(pool, "SYNTH_EAST")
    same, apart = (np.corrcoef(other, e65_in_2040(data, TARGET))[0, 1] for data in (pool, early))
    assert same > 0.7 and apart == pytest.approx(same, abs=0.03)


def test_a_population_that_went_its_own_way_informs_no_other(pool):
    source = pool["SYNTH_EAST"]
    swings = 0.5 + 0.3 * np.sin(source.years / 2.5)[:, None]
    wider = {**pool, "WILD": replace(times(source, swings), population="WILD")}
    assert parameter(fit(wider), "pool_share")["WILD"] < 0.01
    assert np.abs(central(fit(wider)) - central(fit(pool)))[..., 55:90].max() < 0.005
    assert parameter(fit(wider, "WILD"), "own_variance_scale") > 10


def test_a_provisional_year_counts_for_less(pool):
    raised = times(pool[TARGET], 0.1 * (pool[TARGET].years == 2015)[:, None])
    plain, sure, unsure = (
        central(fit({TARGET: data}))[:, 0, 60:85].mean()
        for data in (pool[TARGET], raised, replace(raised, provisional={2015: 0.1}))
    )
    assert 0 < unsure - plain < (sure - plain) / 4


def test_one_sex_at_pension_ages_is_forecast_as_it_is_with_the_rest(pool):
    whole = pool[TARGET]
    given = np.array([[False], [True]]) & (AGES >= 52)
    deaths, exposure = (np.where(given[:, None], v, np.nan) for v in (whole.deaths, whole.exposure))
    part = central(fit({**pool, TARGET: Mortality(TARGET, whole.years, deaths, exposure)}))
    assert np.isnan(part[0]).all() and np.isnan(part[1, :, :52]).all()
    assert part[1, :, 60:95] == pytest.approx(central(fit(pool))[1, :, 60:95], abs=0.06)


def test_a_member_gives_whole_paths_with_its_own_age_pattern(pool):
    mixed = fit(pool, members=["lee_carter"], member_share=0.5)
    assert parameter(mixed, "ensemble_weight") == {"state_space": 0.5, "lee_carter": 0.5}
    paths = mixed.simulate(40, 600)
    own = np.log(paths.mx[np.array(paths.path_models) == "lee_carter", :, -1]).mean(0)
    alone = np.log(fit_model("lee_carter", pool[TARGET]).simulate(40, 600).mx[:, :, -1]).mean(0)
    assert own == pytest.approx(alone, abs=0.05)
    assert np.abs(own - central(fit(pool), 40)[:, -1]).max() > 0.2


@pytest.mark.parametrize("member", ["lee_karter", "ensemble"])
def test_an_unknown_member_is_refused(pool, member):
    with pytest.raises(InputError, match="cannot be a member"):
        fit(pool, members=[member])
