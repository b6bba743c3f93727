"""Where deaths are few, most of a period index's yearly step is estimation noise.

A random walk would pile that noise up year after year, although in fact it never lasts.
"""

import numpy as np
from scipy.linalg import block_diag

from ..axes import Array
from ..time_series import matrix_root
from .estimation import Estimates, SexEstimate

_LEAST_SHARE_KEPT = 0.1


def _step_noise(sex: SexEstimate, names: tuple[str, ...]) -> Array:
    """Twice the mean sampling covariance of one year's indices, given the other effects."""
    loading_of = {term.index.name: sex.best.values[term.loading.name] for term in sex.terms}
    loadings = np.stack([loading_of[name] for name in names])
    weights = sex.cells.assess(sex.best.log_mx).information
    return 2 * np.linalg.pinv((loadings * weights[:, None]) @ loadings.T).mean(axis=0)


def reverting_share(
    series: Array, persistence: Array, estimates: Estimates, names: tuple[str, ...]
) -> Array:
    """The share of an AR(1) index's yearly pull to zero that is not noise passing, by series.

    If noise is the share n of its variance, an index that never moves still seems to return by n
    a year. So of the pull 1 - persistence, only the part beyond n is real.
    """
    noise = np.concatenate([np.diag(_step_noise(sex, names)) / 2 for sex in estimates.sexes])
    share = noise / np.maximum((series**2).mean(axis=-1), 1e-300)
    return np.clip(1 - share / np.maximum(1 - persistence, 1e-9), 0, 1)


def without_step_noise(covariance: Array, estimates: Estimates, names: tuple[str, ...]) -> Array:
    """In a direction where noise is the share r of the steps' variance, keep 1 - r^2 of it.

    Squaring leaves large populations with the papers' estimate, and the floor keeps some
    volatility where the noise hides all of it.
    """
    if not estimates.sexes[0].cells.shrink:
        return covariance
    root = matrix_root(covariance)
    whiten = np.linalg.pinv(root)
    noise = np.asarray(block_diag(*(_step_noise(sex, names) for sex in estimates.sexes)))
    shares, directions = np.linalg.eigh(whiten @ noise @ whiten)
    kept = root @ directions * np.sqrt(np.maximum(1 - shares**2, _LEAST_SHARE_KEPT))
    return kept @ kept.T
