"""The filter and smoother against the joint normal distribution, written out in full."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from scipy.stats import multivariate_normal

from farr.models.state_space.kalman import System, run_filter

STATES, SERIES, STEPS = 4, 3, 6


@pytest.mark.parametrize("seed", range(3))
def test_filter_and_smoother_give_the_conditional_normal(seed):
    chance = np.random.default_rng(seed)

    def covariance(size):
        root = chance.normal(size=(size, size))
        return root @ root.T + 0.1 * np.eye(size)

    move, design = chance.normal(0, 0.5, (STATES, STATES)), chance.normal(size=(SERIES, STATES))
    innovations = [covariance(STATES) for _ in range(STEPS)]
    noises = [covariance(SERIES) for _ in range(STEPS)]
    values = chance.normal(size=(STEPS, SERIES))
    values[1], values[3, 0], values[-1, 1:] = np.nan, np.nan, np.nan
    system = System(
        csr_array(move),
        csr_array(design),
        innovations[0],
        innovations.__getitem__,
        noises.__getitem__,
    )
    found = run_filter(system, values, csr_array(design[:1]), keep_from=3)

    steps = range(STEPS)
    carry = np.block(
        [[np.linalg.matrix_power(move, max(t - s, 0)) * (t >= s) for s in steps] for t in steps]
    )
    states = carry @ block_diag(*innovations) @ carry.T
    seen = np.isfinite(values.ravel())
    observe, data = np.kron(np.eye(STEPS), design)[seen], values.ravel()[seen]
    total = observe @ states @ observe.T + block_diag(*noises)[np.ix_(seen, seen)]
    gain = states @ observe.T @ np.linalg.inv(total)
    mean, spread = gain @ data, states - gain @ observe @ states
    wanted = np.vstack([np.eye(STEPS * STATES)[-STATES:], np.kron(np.eye(STEPS), design[:1])[3:]])

    assert found.smoothed(found.scores()).ravel() == pytest.approx(mean)
    assert found.mean == pytest.approx(wanted @ mean)
    assert found.covariance == pytest.approx(wanted @ spread @ wanted.T)
    constant = seen.sum() * np.log(2 * np.pi) / 2
    exact = multivariate_normal(cov=total).logpdf(data)
    assert found.log_likelihood - constant == pytest.approx(exact)
