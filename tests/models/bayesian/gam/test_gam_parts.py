from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from farr.models.bayesian.gam import old_age
from farr.models.bayesian.gam.design import build_design, cohort_splines
from farr.models.bayesian.gam.likelihood import (
    build_cells,
    gain_over_pivot,
    pivot_series,
    series_terms,
)
from farr.models.bayesian.gam.settings import GamSettings
from farr.models.bayesian.gam.surface import Terms, log_rates

SETTINGS = GamSettings()


@pytest.fixture(scope="module")
def data(synthetic):
    return synthetic["SYNTH_SOUTH"].window(1990, 2009)


@pytest.fixture(scope="module")
def cells(data):
    return build_cells(data, (), 5)


@pytest.fixture(scope="module")
def design(data, cells):
    return build_design(data.years, cells, 90, SETTINGS)


@pytest.mark.parametrize("dispersion", [2.0, 150.0, 2300.0, 1e6])
def test_the_split_likelihood_is_the_negative_binomial(data, cells, dispersion):
    log_mx = data.log_mx + np.random.default_rng(0).normal(0, 0.1, data.log_mx.shape)
    spread, used = np.full(2, dispersion**-0.5), cells.pivot > 0
    ours = gain_over_pivot(log_mx, spread, cells)
    ours += np.einsum("so,soya->sya", series_terms(spread), pivot_series(cells))
    mean = (np.exp(log_mx) * data.exposure)[used]
    exact = stats.nbinom.logpmf(cells.deaths[used], dispersion, dispersion / (dispersion + mean))
    assert ours[used] == pytest.approx(exact, abs=1e-4)
    assert ours[~used] == pytest.approx(0, abs=1e-9)


def test_filled_years_and_the_first_cohorts_are_not_data(data):
    cells = build_cells(replace(data, exposure=data.exposure + 1), (2000,), 5)
    assert not cells.pivot[:, 10].any()
    assert (cells.pivot[:, 0] > 0).sum(-1).tolist() == [106, 106]


def test_a_filled_year_cannot_offset_a_trend_in_the_period_effect(data):
    cells = build_cells(data, (2007, 2008), 5)
    period = build_design(data.years, cells, 90, SETTINGS).period_steps
    observed = ~np.isin(data.years, (2007, 2008))
    assert np.polyfit(np.flatnonzero(observed), period[observed], 1) == pytest.approx(0, abs=1e-10)


def test_the_period_prior_is_the_papers_conditional_normal_with_a_vague_first_level(design):
    cumulate, z = np.tri(20), np.eye(20)
    z[:2] = np.stack([np.ones(20), np.arange(20)]) @ cumulate
    sigma = z @ np.diag([1e6, *np.ones(19)]) @ z.T
    given = sigma[2:, 2:] - sigma[2:, :2] @ np.linalg.solve(sigma[:2, :2], sigma[:2, 2:])
    back = cumulate @ np.linalg.inv(z)[:, 2:]
    ours = design.period_steps @ design.period_steps.T
    assert ours == pytest.approx(back @ given @ back.T, abs=1e-4)


def test_cohort_effects_keep_their_constraints(data, cells, design):
    effects = (design.cohort_splines @ design.cohort_steps)[5:]
    assert np.stack([effects[0], effects[-1], effects.sum(0)]) == pytest.approx(0, abs=1e-10)
    firmer = build_design(data.years, cells, 90, GamSettings(cohort_constraints="quadratic"))
    effects = (firmer.cohort_splines @ firmer.cohort_steps)[5:]
    assert np.polyfit(np.arange(len(effects)), effects, 2) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("years", [20, 21, 22, 23])
def test_later_cohorts_leave_the_fitted_splines_as_they_are(years):
    fitted, longer = cohort_splines(years, SETTINGS), cohort_splines(years + 30, SETTINGS)
    padded = np.pad(fitted, ((0, 0), (0, longer.shape[1] - fitted.shape[1])))
    assert longer[: len(fitted)] == pytest.approx(padded)


def test_log_rates_are_equations_5_7_and_9(design):
    random = np.random.default_rng(0)
    sizes = 111, 111, 5, design.cohort_splines.shape[1], 20
    terms = Terms(*(random.normal(size=(2, size)) for size in sizes))
    log_mx, year = log_rates(terms, design), 7
    time, period = design.time[year], terms.period[1, year]
    cohort = (design.cohort_splines @ terms.cohort[1])[year + 110 - np.arange(111)]
    line = terms.age[1] + terms.improvement[1] * time + cohort
    assert log_mx[1, year, [0, 89]] == pytest.approx([line[0], line[89] + period])
    x = stats.zscore(np.arange(90, 126), ddof=1)[:21]
    b0, b1, b2, b3, log_asymptote = terms.old[1]
    linear = b0 + b1 * x + b2 * time + b3 * x * time
    old = np.exp(linear) / (1 + np.exp(linear - log_asymptote)) * np.exp(cohort[90:] + period)
    assert np.exp(log_mx[1, year, 90:]) == pytest.approx(old)
    compiled = jax.jit(lambda: log_rates(terms, design, jnp))()
    assert np.asarray(compiled) == pytest.approx(log_mx, abs=1e-4)


@pytest.mark.parametrize("sexes", [1, 2])
def test_old_age_coordinates_keep_the_papers_prior_and_constraints(design, sexes):
    design = design._replace(old_log_mx=design.old_log_mx[:sexes])

    def convert(u):
        sites = dict(zip(("old_level", *old_age.SLOPES), u[1:].reshape(4, -1), strict=True))
        old, log_jacobian = old_age.parameters({"old_odds": u[0], **sites}, design, np)
        return np.append(old[:, :4], old[0, 4]), log_jacobian

    differences = []
    for u in np.random.default_rng(0).uniform(0.05, 2, (5, 1 + 4 * sexes)):
        jacobian = [(convert(u + h)[0] - convert(u - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(u))]
        differences.append(np.linalg.slogdet(jacobian)[1] - convert(u)[1])
        _, b1, b2, b3 = convert(u)[0][:4]
        assert b1 > 0 > b2 and b3 > -b1 / design.monotone_time
    assert np.ptp(differences) < 1e-6
