"""Log death rates in the groups 0, 1-4, 5-9 ... 95-99, on which the model works.

A vector over groups holds the females' 21 and then the males'.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d

from ..axes import AGES, OPEN_AGE, Array
from ..mortality import Mortality

STARTS = np.array([0, 1, *range(5, 100, 5)])
END = 100
WIDTHS = np.diff(STARTS, append=END)
CENTRES = STARTS + (WIDTHS - 1) / 2
GROUPS = len(STARTS)
SIZE = 2 * GROUPS
_GROUP_OF_AGE = np.repeat(np.arange(GROUPS), WIDTHS)
# Expected deaths, which set a rate's precision, come from the rates of this many years around it.
_NEARBY_YEARS = 9
# Below a few deaths the logarithm is biased, so it gives way to its tangent.
_FEW_DEATHS = 3.0


def interpolation(ages: Array, given: Array | slice = slice(None)) -> Array:
    """The natural cubic spline through the groups given, as a matrix by [age, group]."""
    centres, values = CENTRES[given], np.eye(GROUPS)[given]
    if len(centres) < 2:
        return np.tile(values.sum(0), (len(ages), 1))
    return CubicSpline(centres, values, bc_type="natural")(ages.clip(centres[0], centres[-1]))


def age_map(given: Array) -> Array:
    """By [sex, age, group], what turns a change in the groups given into one at each age.

    The data say little above 100, so a change there is the last group's, fading to none at 110.
    """
    fade = np.interp(AGES, (CENTRES[-1], OPEN_AGE), (1, 0))[:, None]
    by_sex = given.reshape(2, GROUPS) & (STARTS > 0)
    to_ages = np.stack([interpolation(AGES, groups) * fade for groups in by_sex])
    # Infants stand apart, or their changes would ripple through the spline.
    to_ages[given[::GROUPS], 0] = STARTS == 0
    return to_ages


def group_sums(values: Array) -> Array:
    return np.add.reduceat(values[..., :END], STARTS, axis=-1)


def group_means(values: Array) -> Array:
    """[..., sex, age] as [..., group]."""
    return (group_sums(values) / WIDTHS).reshape(*values.shape[:-2], SIZE)


def by_age(values: Array, to_ages: Array) -> Array:
    """A change in log rates by [..., group] as [..., sex, age]."""
    return np.einsum("sag,...sg->...sa", to_ages, values.reshape(*values.shape[:-1], 2, GROUPS))


def correlation(age_range: float, sex_correlation: float) -> Array:
    """Between groups. Ages `age_range` apart correlate by 0.71 (a rational quadratic kernel)."""
    ages = 1 / np.hypot(1, (CENTRES[:, None] - CENTRES) / age_range)
    return np.kron([[1, sex_correlation], [sex_correlation, 1]], ages)


@dataclass(frozen=True, eq=False)
class LogRates:
    """Log rates and their sampling variance by [year, group]; NaN where nothing was observed."""

    values: Array
    variance: Array

    @property
    def given(self) -> Array:
        """Which groups were ever observed."""
        return np.asarray(np.isfinite(self.values).any(0))


def grouped_log_rates(data: Mortality, years: Array) -> LogRates:
    """The rates of `data` in `years`, standardised for the mix of ages within each group."""
    known = np.isfinite(data.deaths + data.exposure)
    deaths = group_sums(np.where(known, data.deaths, 0))
    exposure = np.where(known, data.exposure, 0)[..., :END]
    overall = np.log((deaths.sum(1) + 0.5) / (group_sums(exposure).sum(1) + 1))
    slope = np.where(STARTS >= 30, np.gradient(overall, CENTRES, axis=-1).clip(0, 0.13), 0)
    within = slope[:, _GROUP_OF_AGE] * (AGES[:END] - CENTRES[_GROUP_OF_AGE])
    exposure = group_sums(exposure * np.exp(within)[:, None])
    exposure[exposure <= 0] = np.nan

    nearby_deaths, nearby_exposure = (
        uniform_filter1d(np.nan_to_num(counts), _NEARBY_YEARS, axis=1, mode="constant")
        for counts in (deaths, exposure)
    )
    rate = (nearby_deaths + 0.5 / _NEARBY_YEARS) / np.maximum(nearby_exposure, 1e-9)
    expected = rate * exposure
    eased = expected + _FEW_DEATHS
    departure = np.log((deaths + _FEW_DEATHS) / eased) * eased / expected + 0.5 / eased

    values, variance = np.full((2, len(years), SIZE), np.nan)
    shared, rows, own_rows = np.intersect1d(years, data.years, return_indices=True)
    for out, own in ((values, np.log(rate) + departure), (variance, 1 / expected)):
        out[rows] = own[:, own_rows].swapaxes(0, 1).reshape(len(shared), SIZE)
    return LogRates(values, variance)
