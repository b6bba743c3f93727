"""A smooth one-to-one map that carries standard normals z to nearly the posterior.

At its core is the Laplace approximation, x = mode + L z. Three corrections are exact for a
Gaussian likelihood, one coordinate at a time:

- a skewed coordinate is bent to follow its own profile;
- when a scale s moves, each direction of its values widens and shifts by the share w of its
  precision that came from the prior. So directions that the data fix stay centred, those that
  they leave free become non-centred, and the funnel of a hierarchical model is gone;
- a bounded coordinate slows down near zero, and the others follow its natural value.

NUTS samples z with the exact Jacobian, so the map changes its speed and never its target.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.optimize import nnls
from scipy.special import ndtri

from ...axes import Array
from .density import Density
from .mode import Mode

_KNOTS = np.linspace(-3, 3, 5)
_PROFILE_DEPTH = 8.0
_BOUND_WIDTH = 0.5


class Whitening(NamedTuple):
    centre: Array
    factor: Array
    scale_factor: Array
    directions: tuple[Array, ...]
    """For each scale, orthonormal directions of its values, by [direction, coordinate]."""
    prior_share: Array
    prior_pull: Array
    """Like `prior_share`, by [scale, direction], padded with zeros."""
    bends: Array
    """For each skewed coordinate, then each scale: an intercept, a slope, and its changes."""
    bound_offsets: Array

    def __call__(self, z: Any, xp: Any = np) -> tuple[Any, Any]:
        """The point less `centre`, and the log Jacobian up to a constant, for z by [..., x]."""
        size = len(self.factor)
        skewed = len(self.bends) - len(self.scale_factor)
        head = xp.concatenate([z[..., :skewed], z[..., size:]], axis=-1)
        ramps, rises = _ramps(head, xp)
        intercept, slope, changes = self.bends[:, 0], self.bends[:, 1], self.bends[:, 2:]
        head = intercept + slope * head + (changes * ramps).sum(-1)
        log_jacobian = xp.log(slope + (changes * rises).sum(-1)).sum(-1)

        y = xp.concatenate([head[..., :skewed], z[..., skewed:size]], axis=-1)
        log_scales = _product(self.scale_factor, head[..., skewed:], xp)
        added_precision = xp.expm1(-2 * log_scales)[..., None]
        variance = 1 / (1 + self.prior_share * added_precision)
        stretch, shift = xp.sqrt(variance) - 1, self.prior_pull * added_precision * variance
        log_jacobian += xp.log(variance).sum((-2, -1)) / 2
        for scale, directions in enumerate(self.directions):
            own = ..., scale, slice(len(directions))
            y = y + (_product(directions, y, xp) * stretch[own] - shift[own]) @ directions

        # The factor is triangular, so each bounded value depends on the earlier ones alone.
        kept = []
        for row in range(len(self.bound_offsets)):
            diagonal = self.factor[row, row]
            earlier = sum(value * self.factor[row, i] for i, value in enumerate(kept)) / diagonal
            raw = (earlier + y[..., row]) / _BOUND_WIDTH + self.bound_offsets[row]
            soft = xp.logaddexp(raw, 0)
            kept.append(
                _BOUND_WIDTH * soft - (self.centre[row] / diagonal).astype(y.dtype) - earlier
            )
            log_jacobian += raw - soft
        y = xp.concatenate([*(value[..., None] for value in kept), y[..., len(kept) :]], axis=-1)
        return xp.concatenate([_product(self.factor, y, xp), log_scales], axis=-1), log_jacobian


def _product(matrix: Any, rows: Any, xp: Any) -> Any:
    """`rows @ matrix.T`. Written that way, XLA would copy the transpose at every leapfrog step."""
    return xp.tensordot(rows, matrix, (-1, 1))


def _ramps(z: Any, xp: Any) -> tuple[Any, Any]:
    """Smooth versions of max(z - knot, 0), and their slopes."""
    past = z[..., None] - _KNOTS.astype(z.dtype)
    root = xp.sqrt(past**2 + 0.5)
    return (past + root) / 2, (1 + past / root) / 2


def log_target(density: Density, whitening: Whitening, z: Array) -> tuple[Array, Array]:
    """The points for rows of z, and the log posterior density of z up to a constant."""
    offsets, log_jacobian = whitening(z)
    xs = whitening.centre + offsets
    barrier = np.log(np.maximum(xs[:, : density.bounded], 1e-300)).sum(-1)
    return xs, log_jacobian - barrier - np.array([density(x)[0] for x in xs])


def _profile(density: Density, whitening: Whitening, coordinate: int) -> tuple[Array, Array]:
    """The log density along one axis of z, out to where it has become negligible."""
    found: dict[float, float] = {}
    for side in (-1, 1):
        for first in range(0, 40, 5):
            z = np.zeros((5, len(whitening.centre)))
            z[:, coordinate] = side * (first + np.arange(5) + 0.5)
            heights = np.nan_to_num(log_target(density, whitening, z)[1], nan=-np.inf)
            found |= dict(zip(z[:, coordinate], heights, strict=True))
            if heights[-1] < max(found.values()) - _PROFILE_DEPTH:
                break
    places, heights = np.array(sorted(found.items())).T
    return places, np.maximum(heights - heights.max(), -5 * _PROFILE_DEPTH)


def _fit_bend(places: Array, heights: Array) -> Array:
    """An increasing curve through the quantiles of a profile, against the normal's."""
    fine = np.linspace(places[0], places[-1], 2000)
    mass = np.exp(Akima1DInterpolator(places, heights, method="makima")(fine))
    z = np.linspace(-3.5, 3.5, 29)
    quantiles = np.interp(z, ndtri((np.cumsum(mass) - mass / 2) / mass.sum() * (1 - 1e-12)), fine)
    ramps = np.column_stack([z, _ramps(z, np)[0], np.zeros_like(z)])
    pieces, least_slope = -np.diff(ramps, axis=1), 0.05
    weight = np.exp(-(z**2) / 8)
    design = np.column_stack([np.ones_like(z), -np.ones_like(z), pieces]) * weight[:, None]
    up, down, *slopes = nnls(design, (quantiles - least_slope * z) * weight)[0]
    return np.array([up - down, slopes[0] + least_slope, *np.diff(slopes)])


def whiten(density: Density, mode: Mode) -> Whitening:
    factor, size = np.linalg.cholesky(mode.covariance), len(mode.covariance)
    widest = max((block.stop - block.start for block in density.blocks), default=0)
    directions, (share, pull) = [], np.zeros((2, len(density.blocks), widest))
    for row, (block, scale) in enumerate(zip(density.blocks, np.exp(mode.x[size:]), strict=True)):
        left, singular, right = np.linalg.svd(factor[block] / scale, full_matrices=False)
        directions.append(right)
        share[row, : len(right)] = np.minimum(singular**2, 1 - 1e-6)
        pull[row, : len(right)] = singular * (left.T @ mode.x[block]) / scale
    room = mode.x[: density.bounded] / np.diag(factor)[: density.bounded] / _BOUND_WIDTH
    bent = [*range(density.skewed), *range(size, len(mode.x))]
    bends = np.zeros((len(bent), 2 + len(_KNOTS)))
    bends[:, 1] = 1
    scale_factor = np.linalg.cholesky(mode.scale_covariance)
    offsets = room + np.log(-np.expm1(-room))
    straight = Whitening(
        mode.x, factor, scale_factor, tuple(directions), share, pull, bends, offsets
    )
    with np.errstate(all="ignore"):
        fitted = [_fit_bend(*_profile(density, straight, coordinate)) for coordinate in bent]
    return straight._replace(bends=np.reshape(fitted, bends.shape))
