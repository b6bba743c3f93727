"""The standard error of life expectancy, by Chiang's (1984) delta method for Poisson deaths.

    var(e_x) = sum over a >= x of (d e_x / d D_a)^2 E(D_a)

Two changes keep it true for small areas. E(D_a) is smoothed over age: with the deaths observed,
an area where no child happened to die would get too high an e0 and too short an interval at once.
And deaths from age 80 on also act through the Kannisto curve that closes the table.
"""

import numpy as np

from ..axes import AGES, Array
from ..life_tables.kannisto import FEWEST_DEATHS_FOR_SLOPE, FIRST_FITTED_AGE
from ..life_tables.period import LifeTable, accumulate

# A rough schedule of a country with low mortality. It lends its shape where deaths are few.
_STANDARD = np.exp(
    np.interp(
        AGES,
        [0, 1, 8, 20, 30, 60, 80, 95, 110],
        np.log([4e-3, 3e-4, 1e-4, 4e-4, 5e-4, 7e-3, 0.05, 0.27, 0.7]),
    )
)
# The schedule is scaled to the deaths within ever fewer years of age: (years, prior weight in
# deaths). Set by simulation, in benchmarks/small_areas.py.
_PASSES = ((200, 1), (20, 5), (3, 10))


def expected_rates(deaths: Array, exposure: Array) -> Array:
    """Smooth, positive rates by [..., age]."""
    mx = _STANDARD
    for width, prior in _PASSES:
        near = np.exp(-0.5 * ((AGES[:, None] - AGES) / width) ** 2)
        mx = mx * (deaths @ near + prior) / ((exposure * mx) @ near + prior)
    return np.minimum(mx, 0.9)


def expectancy_slopes(table: LifeTable) -> Array:
    """-d e_x / d m_x, by [..., age]."""
    slopes = table.ex**2
    unlived = 1 - table.ax[..., :-1]
    slopes[..., :-1] = (unlived + table.ex[..., 1:]) / (1 + unlived * table.mx[..., :-1]) ** 2
    return slopes


def expectancy_variance(
    table: LifeTable, mx: Array, deaths: Array, exposure: Array, switch_age: Array
) -> Array:
    """By [..., age], if the true rates are `mx` and the curve is used from `switch_age` on."""
    on_curve, old = switch_age[..., None] <= AGES, AGES >= FIRST_FITTED_AGE
    slopes, px = expectancy_slopes(table), 1 - table.qx
    rate_variance = np.where(on_curve, 0, mx / np.maximum(exposure, 1))
    variance = accumulate(slopes**2 * rate_variance, px**2)

    # The curve's level and slope are uncorrelated when age is centred on their information.
    information = old * exposure * mx * (1 - mx) ** 2 + 1e-12
    centred = AGES - (information @ AGES / information.sum(-1))[..., None]
    free_slope = (old * deaths).sum(-1, keepdims=True) >= FEWEST_DEATHS_FOR_SLOPE
    for direction in (np.ones_like(mx), centred * free_slope):
        precision = np.maximum((information * direction**2).sum(-1, keepdims=True), 1)
        by_curve = accumulate(slopes * on_curve * table.mx * (1 - table.mx) * direction, px)
        shared = accumulate(slopes * (old & ~on_curve) * mx * (1 - mx) * direction, px)
        variance += by_curve * (by_curve + 2 * shared) / precision
    return variance
