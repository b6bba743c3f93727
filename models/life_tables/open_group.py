"""Spread an open age group w+ over the ages w to 110+, keeping its deaths D and exposure E.

    E_x = E s_x / sum(s),   s_x = L_x e^(-r (x - w))        D_x = D E_x mu_x / sum(E mu)

mu is Kannisto's curve, fitted to the single ages below w, and L is its life table's person-years.
The curve gives only the shape: the level of the rates comes from the group's own D and E.
"""

import numpy as np

from ..axes import AGES, Array
from .kannisto import kannisto_rates

YOUNGEST_OPEN_AGE = 80
FITTED_AGES = 10
GROWTH = 0.04
"""r: the number of the very old grows by about this much a year, which makes the group younger."""


def _shares(weights: Array) -> Array:
    return weights / weights.sum(-1, keepdims=True)


def open_group_shape(deaths: Array, exposure: Array, open_age: int) -> tuple[Array, Array]:
    """By [..., age]: mu, and the shares of the group's exposure, which are zero below it."""
    below = open_age > AGES
    curve = kannisto_rates(deaths, np.where(below, exposure, 0), open_age - FITTED_AGES)
    curve = np.maximum(curve, 1e-6)
    mu = curve[..., open_age:]
    lived = np.exp(mu - np.cumsum(mu, axis=-1)) * -np.expm1(-mu) / mu
    lived[..., -1] /= -np.expm1(-mu[..., -1])
    shares = np.zeros(curve.shape)
    shares[..., open_age:] = _shares(lived * np.exp(-GROWTH * np.arange(mu.shape[-1])))
    return curve, shares


def spread_open_group(deaths: Array, exposure: Array, open_age: int) -> tuple[Array, Array]:
    """Counts by [..., age 0 to 110], with the whole group at `open_age`, made single ages."""
    mu, shares = open_group_shape(deaths, exposure, open_age)
    below = open_age > AGES
    return (
        np.where(below, deaths, deaths[..., open_age, None] * _shares(shares * mu)),
        np.where(below, exposure, exposure[..., open_age, None] * shares),
    )
