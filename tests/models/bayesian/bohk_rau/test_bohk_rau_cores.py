"""The two cores recover what generated their data, and sample the paper's posteriors."""

import numpy as np
import pytest
from scipy import stats

from farr.models.bayesian.bohk_rau import linear, loglog
from farr.models.bayesian.bohk_rau.standardise import approximate_fit

pytestmark = pytest.mark.xdist_group("bohk_rau")
TIME = np.arange(1, 35)


def assert_recovered(posterior, truth):
    for name, value in truth.items():
        distance = np.abs(posterior[name].mean(0) - value) / posterior[name].std(0)
        if np.ndim(value):
            assert 0.88 <= (distance < 1.96).mean() <= 1 and distance.mean() > 0.5, name
        else:
            assert distance < 3, name


@pytest.fixture(scope="module")
def lines():
    random = np.random.default_rng(1)
    truth = {"sigma": 0.02, "mu_1": 0.015, "mu_2": 2e-4, "omega_1": 0.01, "omega_2": 4e-4}
    both = -0.6 * 0.01 * 4e-4
    beta = random.multivariate_normal([0.015, 2e-4], [[1e-4, both], [both, 16e-8]], 111).T
    values = random.normal(beta[0] + beta[1] * TIME[:, None], 0.02)
    posterior = linear.sample_linear(values, TIME, linear.LinearSettings(), (0,), "lines")
    return values, posterior, truth | {"correlation": -0.6, "intercept": beta[0], "slope": beta[1]}


def test_the_linear_core_recovers_its_parameters(lines):
    _, posterior, truth = lines
    assert all(d.passed for d in posterior.diagnostics)
    assert_recovered(posterior, truth)
    assert posterior["omega_1"].std() < 0.002 and posterior["correlation"].std() < 0.15


def test_an_ages_line_has_the_conjugate_posterior(lines):
    values, posterior, _ = lines
    mean = {name: posterior[name].mean() for name in linear.CORE.scalars}
    omega = np.array([mean["omega_1"], mean["omega_2"]])
    both = mean["correlation"]
    prior = np.linalg.inv(np.outer(omega, omega) * [[1, both], [both, 1]])
    design = np.column_stack([np.ones(len(TIME)), TIME]) / mean["sigma"]
    covariance = np.linalg.inv(prior + design.T @ design)
    pull = prior @ [[mean["mu_1"]], [mean["mu_2"]]] + design.T @ values / mean["sigma"]
    for j, name in enumerate(("intercept", "slope")):
        spread = np.sqrt(covariance[j, j])
        assert posterior[name].mean(0) == pytest.approx((covariance @ pull)[j], abs=0.15 * spread)
        assert posterior[name].std(0).mean() == pytest.approx(spread, rel=0.04)


def test_the_loglog_core_recovers_its_parameters(monkeypatch):
    random = np.random.default_rng(2)
    theta = np.stack([np.linspace(-3.4, -4.2, 111), np.linspace(-0.1, 0.1, 111)])
    beta = random.normal(theta, [[0.25], [0.08]])
    values = random.normal(np.exp(beta[0] + beta[1] * np.log(TIME)[:, None]), 0.01)
    # The paper takes θ from the data. A draw from the model needs it known beforehand.
    monkeypatch.setattr(loglog, "least_squares", lambda *_: theta)
    settings = loglog.LogLogSettings(chains=2, draws=150, warmup=75, retries=0)
    posterior = loglog.sample_loglog(values, TIME, settings, (0,), "curves")
    truth = {"sigma": 0.01, "sigma_1": 0.25, "sigma_2": 0.08}
    assert_recovered(posterior, truth | {"intercept": beta[0], "slope": beta[1]})
    assert all(posterior[name].std() < 0.25 * value for name, value in truth.items())


def test_least_squares_finds_a_power_curve_and_floors_deteriorations():
    values = np.column_stack([0.03 * TIME**-0.2, np.full(len(TIME), -0.01)])
    expected = np.array([[np.log(0.03), np.log(0.005)], [-0.2, 0]])
    assert loglog.least_squares(values, TIME) == pytest.approx(expected, abs=1e-12)


def test_dropped_deteriorations_leave_the_curve_of_the_other_years():
    curve = np.where(TIME % 3, 0.03 * TIME**-0.2, -0.05)
    values = np.column_stack([curve, np.full(len(TIME), -0.01)])
    expected = np.array([[np.log(0.03), np.log(0.005)], [-0.2, 0]])
    assert loglog.least_squares(values, TIME, "drop") == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_standardised_age_effects_carry_their_exact_jacobian(seed):
    random = np.random.default_rng(seed)
    values = random.normal(0.02, 10 ** random.uniform(-3, -0.5), (len(TIME), 7))
    near, rough = approximate_fit(values, TIME, loglog.least_squares(values, TIME))
    sigma, *spreads = rough * stats.lognorm.rvs(0.5, size=3, random_state=random)
    origin, log_jacobian = near.offsets(np.zeros((2, 7)), sigma, spreads)
    columns = [np.subtract(near.offsets(unit, sigma, spreads)[0], origin) for unit in np.eye(2)]
    assert np.log(np.linalg.det(np.transpose(columns, (2, 1, 0)))) == pytest.approx(log_jacobian)
