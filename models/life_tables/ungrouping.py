"""Single ages from age groups, by the penalised composite link model (PCLM).

    y ~ Poisson(C g),   g_x = offset_x exp(eta_x),   penalty = sum((second difference of eta / c)^2)

C sums the single ages of each group. The model is fitted to exposure, and then to deaths with
that exposure in the offset, so that eta is a log rate. Each sex and year is fitted by itself, and
each group is scaled to keep its total.

Rizzi, Gampe and Eilers (2015), Efficient estimation of smooth distributions from coarsely grouped
data, American Journal of Epidemiology 182(2). They choose one penalty by AIC. Here c is the
curvature that is plausible at each age, so that infancy may be steep and old age smooth.
"""

import numpy as np
from scipy.special import expit

from ..age_groups import Grouped
from ..axes import AGES, OPEN_AGE, Array
from .open_group import open_group_shape

# A rough schedule of a low-mortality country. It gives the shape where the groups cannot: the
# fall after birth, and the levelling-off at the oldest ages.
TYPICAL_RATES: Array = (
    np.where(AGES == 0, 4e-3, 3e-4 / np.maximum(AGES, 1)) + 5e-5 + expit(0.115 * (AGES - 105))
)
_TYPICAL_SURVIVORS = np.exp(TYPICAL_RATES / 2 - np.cumsum(TYPICAL_RATES))


def _prior_covariance(curvature: Array) -> Array:
    scaled = np.diff(np.eye(len(AGES)), 2, axis=0) / curvature[:, None]
    return np.linalg.inv(scaled.T @ scaled + 1e-4 * np.eye(len(AGES)))


_EXPOSURE_PRIOR = _prior_covariance(np.full(len(AGES) - 2, 0.01))
_RATE_PRIOR = _prior_covariance(np.interp(AGES[1:-1], [1, 3, 20, 30], [0.3, 0.05, 0.05, 0.005]))


def _fit(counts: Array, composition: Array, offset: Array, prior: Array) -> Array:
    """Fisher scoring for [schedule, group] counts. Each step is solved in the groups' few
    dimensions, which takes the inverse of the penalty, `prior`."""
    offset = offset * ((counts.sum(-1) + 0.5) / (offset @ composition.sum(0)))[:, None]
    eta, active = np.zeros(offset.shape), np.arange(len(counts))
    for _ in range(100):
        fitted = offset[active] * np.exp(eta[active])
        expected = fitted @ composition.T
        shares = composition * fitted[:, None] / expected[..., None]
        working = shares @ eta[active, :, None] + (counts[active] / expected - 1)[..., None]
        across = shares @ prior
        variance = across @ shares.mT + np.eye(len(composition)) / expected[..., None]
        step = (across.mT @ np.linalg.solve(variance, working))[..., 0] - eta[active]
        size = np.abs(step).max(-1, keepdims=True)
        eta[active] += step / np.maximum(size / 2, 1)
        if not len(active := active[size[:, 0] > 1e-5]):
            break
    return offset * np.exp(eta)


def _pclm(counts: Grouped, offset: Array, prior: Array) -> Array:
    """Counts by [..., age]. A schedule whose only wide group is the open one follows `offset`."""
    shape = np.broadcast_to(np.nan_to_num(offset) + 1e-9, counts.starts.shape).copy()
    is_grouped = (counts.is_wide & ~counts.is_open).any(-1)
    for starts in np.unique(counts.starts[is_grouped], axis=0):
        rows, first = (counts.starts == starts).all(-1), AGES[starts == AGES]
        composition = (starts == first[:, None]).astype(float)
        shape[rows] = _fit(counts.totals[rows][:, first], composition, shape[rows], prior)
    return counts.shared_as(shape)


def ungroup_exposure(exposure: Grouped) -> Array:
    return _pclm(exposure, _TYPICAL_SURVIVORS, _EXPOSURE_PRIOR)


def ungroup(deaths: Grouped, exposure: Grouped) -> tuple[Array, Array]:
    """Deaths and exposure by [..., age]. The two may be grouped differently."""
    lived = ungroup_exposure(exposure)
    died = _pclm(deaths, lived * TYPICAL_RATES, _RATE_PRIOR)
    open_ages = np.minimum(deaths.starts[..., -1], exposure.starts[..., -1])
    for age in np.unique(open_ages[(open_ages > 0) & (open_ages < OPEN_AGE)]):
        rows = open_ages == age
        mu, shares = open_group_shape(died[rows], lived[rows], age)
        d, e = deaths[rows], exposure[rows]
        # Deaths that are known beyond the exposure's open age show how old that group is.
        known = (d.starts[:, -1] > age)[:, None]
        tail = np.where(d.is_open, d.shared_as(shares * mu), died[rows])
        shares = np.where(known, tail / mu + shares, shares)
        lived[rows] = np.where(e.is_open, e.shared_as(shares), lived[rows])
        at_risk = np.where(lived[rows] > 0, lived[rows], 1e-9 * shares)
        died[rows] = np.where(d.is_open, d.shared_as(at_risk * mu), died[rows])
    return died, lived
