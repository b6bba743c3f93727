"""Life-table columns from central death rates.

Age is the last axis and its last entry is the open group; leading axes broadcast. `sex` is
`FEMALE`, `MALE`, or an array of them that broadcasts against the leading axes.
"""

from dataclasses import dataclass

import numpy as np

from ..axes import MALE, Array

# Andreev and Kingkade (2015): (upper limit of m0, intercept, slope), then the final constant.
_INFANT_PIECES = (
    ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), 0.31411),
    ((0.02300, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), 0.29915),
)


@dataclass(frozen=True)
class LifeTable:
    """Columns with a radix of one. `person_years` is the demographers' Lx."""

    mx: Array
    qx: Array
    ax: Array
    lx: Array
    dx: Array
    person_years: Array
    ex: Array


def infant_ax(m0: Array, sex: int | Array) -> Array:
    """Mean time lived by infants who die."""
    female, male = (
        np.where(
            m0 < low[0], low[1] + low[2] * m0, np.where(m0 < mid[0], mid[1] + mid[2] * m0, high)
        )
        for low, mid, high in _INFANT_PIECES
    )
    return np.where(np.asarray(sex) == MALE, male, female)


def probability(mx: Array, ax: float | Array) -> Array:
    """Of dying within a closed age."""
    return np.minimum(mx / (1 + (1 - ax) * mx), 1)


def death_probabilities(mx: Array, sex: int | Array) -> Array:
    qx = probability(mx, 0.5)
    qx[..., 0] = probability(mx[..., 0], infant_ax(mx[..., 0], sex))
    qx[..., -1] = np.where(np.isnan(mx[..., -1]), np.nan, 1)
    return qx


def death_rates(qx: Array, sex: int | Array, open_rate: float | Array) -> Array:
    """The inverse of `death_probabilities`. The open group's rate cannot be read from q = 1."""
    mx = qx / (1 - 0.5 * qx)
    q0 = qx[..., 0]
    for _ in range(12):  # a0 depends on m0, weakly, so the fixed point contracts fast
        mx[..., 0] = q0 / (1 - (1 - infant_ax(mx[..., 0], sex)) * q0)
    mx[..., -1] = open_rate
    return mx


def survivors(qx: Array) -> Array:
    lx = np.ones_like(qx)
    np.cumprod(1 - qx[..., :-1], axis=-1, out=lx[..., 1:])
    return lx


def years_lived_in_age(mx: Array, qx: Array, sex: int | Array) -> Array:
    """Lx / lx: time lived in each age group by one who enters it."""
    lived = 1 - 0.5 * qx
    lived[..., 0] = 1 - (1 - infant_ax(mx[..., 0], sex)) * qx[..., 0]
    lived[..., -1] = 1 / mx[..., -1]
    return lived


def accumulate(flow: Array, carry: Array) -> Array:
    """Solve value[x] = flow[x] + carry[x] value[x + 1], from the open group down.

    Unlike Tx / lx this stays defined at ages that nobody reaches. It is fastest on
    Fortran-ordered arrays, where each age is contiguous.
    """
    value = np.empty_like(carry)
    value[..., -1] = flow[..., -1]
    for age in range(carry.shape[-1] - 2, -1, -1):
        value[..., age] = flow[..., age] + carry[..., age] * value[..., age + 1]
    return value


def life_expectancy(mx: Array, sex: int | Array) -> Array:
    """Period life expectancy at every age."""
    mx = np.asfortranarray(mx)
    qx = death_probabilities(mx, sex)
    return accumulate(years_lived_in_age(mx, qx, sex), 1 - qx)


def life_table(mx: Array, sex: int | Array) -> LifeTable:
    qx = death_probabilities(mx, sex)
    ax = np.where(np.isnan(mx), np.nan, 0.5)
    ax[..., 0] = infant_ax(mx[..., 0], sex)
    ax[..., -1] = 1 / mx[..., -1]
    lx = survivors(qx)
    person_years = lx * years_lived_in_age(mx, qx, sex)
    return LifeTable(mx, qx, ax, lx, lx * qx, person_years, life_expectancy(mx, sex))
