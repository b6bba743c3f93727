import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from farr import read_hmd
from farr.models.coherent.deviation import Deviation
from farr.models.coherent.li_lee_poisson import close_by_kannisto
from farr.models.errors import FitError
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import death_probabilities

NAME = "li_lee_poisson"


def median_qx(forecaster, horizon, paths=20, seed=0):
    mx = forecaster.simulate(horizon, paths, seed).mx.astype(float)
    return np.median(death_probabilities(mx, np.array([[0], [1]])), axis=0)


def test_cohort_life_expectancy_is_that_of_ag2020(hmd, shared):
    others = read_hmd(shared / "standards/ag/europe_1970_2018.csv")
    years = {"first_year": 1970, "own_first_year": 1983, "last_year": 2019}
    qx = median_qx(fit_model(NAME, hmd["NLD"], others, reference=list(others), **years), 112)
    in_2021 = [0.5 + np.cumprod(1 - q[1:, age:].diagonal()).sum() for q in qx for age in (0, 65)]
    assert in_2021 == pytest.approx([91.70, 22.87, 89.26, 20.02], abs=0.03)


def test_a_logistic_curve_is_continued_exactly():
    force = 1 / (1 + np.exp(12 - 0.115 * np.arange(111)))
    assert np.exp(close_by_kannisto(np.log(force[:91]))) == pytest.approx(force)


def test_the_deviation_maximises_the_joint_likelihood():
    random = np.random.default_rng(0)
    shocks = random.multivariate_normal(np.zeros(4), 0.5 + 0.5 * np.eye(4), 40).T
    index = np.zeros((2, 41))
    for t in range(40):
        index[:, t + 1] = [0.3, -0.2] + np.array([0.8, 0.6]) * index[:, t] + shocks[2:, t]
    found = Deviation.fit(index, shocks[:2], np.ones(40, bool), 0.98)

    def minus_log_likelihood(point):
        drift, constant, persistence = point.reshape(3, 2, 1)
        own = index[:, 1:] - constant - persistence * index[:, :-1]
        errors = np.vstack([shocks[:2] - drift, own])
        return -multivariate_normal.logpdf(errors.T, cov=errors @ errors.T / 40).sum()

    drift, constant, persistence = minimize(minus_log_likelihood, np.zeros(6)).x.reshape(3, 2)
    assert found.persistence == pytest.approx(persistence, abs=1e-4)
    assert found.constant + found.response @ drift == pytest.approx(constant, abs=1e-4)


def test_a_deviation_that_only_widens_is_held_to_the_limit():
    noise = np.random.default_rng(1).normal(size=(4, 30))
    found = Deviation.fit(1.2 ** np.arange(30) + noise[:2], noise[2:, 1:], np.ones(29, bool), 0.9)
    assert found.persistence.tolist() == [0.9, 0.9]


def test_median_rates_do_not_depend_on_the_seed(pool):
    forecaster = fit_model(NAME, pool["A"], pool)
    first, second = (median_qx(forecaster, 30, 200, seed)[..., :91] for seed in (1, 2))
    assert first == pytest.approx(second, rel=1e-3)


def test_a_member_that_starts_late_leaves_no_step_in_the_common_index(pool):
    late = pool | {"C": pool["C"].window(first_year=1975)}
    whole, cut = (fit_model(NAME, pool["A"], p, reference="A,C").fit.common for p in (pool, late))
    assert np.abs(np.diff(whole.values() - cut.values(), axis=1)[..., 60:85]).max() < 0.03


def test_a_population_may_be_its_own_reference(pool):
    assert np.isfinite(fit_model(NAME, pool["B"], reference="B").simulate(50, 9).mx).all()


def test_a_deviation_of_a_few_years_is_refused(pool):
    with pytest.raises(FitError, match=r"5 for the deviation.*own_first_year"):
        fit_model(NAME, pool["A"], pool, own_first_year=2015)
