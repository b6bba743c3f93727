"""Covariates and bases. They carry the constraints, so every prior is on independent normals.

Independent normal innovations, given linear constraints, are independent normals in an
orthonormal basis of the constraints' null space. That is the paper's equations 11 and 12.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import null_space

from ...axes import AGES, OPEN_AGE, Array
from .likelihood import Cells
from .settings import GamSettings

# The authors' program standardises the old-age index over the ages from the transition to this.
INDEX_TOP_AGE = 125


class Design(NamedTuple):
    """Shapes are the same for every transition age, so that the model is compiled once."""

    time: Array
    monotone_time: Array
    age_steps: Array
    """[age, innovation]: a spline of age from the first differences of its coefficients."""
    age_level: Array
    """[age, 1]: the constant, which the first-difference penalty leaves free."""
    period_steps: Array
    """[year, innovation]"""
    cohort_steps: Array
    """[coefficient, innovation]"""
    cohort_splines: Array
    """[cohort, coefficient], from the cohort aged 110 in the first year."""
    old_index: Array
    """Standardised age, from the earliest transition age on."""
    is_old: Array
    old_centre: Array
    """The index and the time at which the old-age model's deaths are centred."""
    old_log_mx: Array
    """The crude rate from the transition age on, by sex."""


def splines(offsets: Array, spacing: int) -> Array:
    """Cubic B-splines by [offset, spline], knots at multiples of `spacing`; zero below zero."""
    knots = spacing * np.arange(-3.0, math.ceil(offsets.max() / spacing) + 4)
    basis = BSpline.design_matrix(np.maximum(offsets, 0), knots, 3).toarray()
    return basis * (offsets >= 0)[:, None]


def standard_time(years: Array, fitted_years: Array) -> Array:
    return (years - fitted_years.mean()) / fitted_years.std(ddof=1)


def old_age_index(transition: Array, first_age: int) -> tuple[Array, Array]:
    """The index, and where it applies, by [..., age from `first_age`]."""
    ages, transition = AGES[first_age:], np.asarray(transition)[..., None]
    count = INDEX_TOP_AGE - transition + 1
    spread = np.sqrt(count * (count + 1) / 12)
    return (ages - (transition + INDEX_TOP_AGE) / 2) / spread, ages >= transition


def cohort_splines(years: int, settings: GamSettings) -> Array:
    """More years add rows and columns, and change none."""
    return splines(np.arange(OPEN_AGE + years) - settings.dropped_cohorts, settings.knot_spacing)


def _constrained_walk(constraints: Array) -> Array:
    """Maps free innovations to a random walk w with `constraints @ w = 0`."""
    cumulate = np.tri(constraints.shape[1])
    return cumulate @ null_space(constraints @ cumulate)


def _period_walk(time: Array, observed: Array) -> Array:
    """Maps free innovations to a walk with no mean and no trend over the `observed` years.

    Its first value is a level and not a year's change. Counted as an innovation, it would pass
    for a shock that struck one sex alone.
    """
    walk = np.tri(len(time))[:, 1:]
    walk -= walk[observed].mean(axis=0)
    return walk @ null_space((observed * time @ walk)[None])


def _cohort_constraints(basis: Array, settings: GamSettings) -> Array:
    if settings.cohort_constraints == "quadratic":
        return np.vander(np.linspace(-1, 1, len(basis)), 3).T @ basis
    return np.stack([basis[0], basis[-1], basis.sum(0)])  # equation 6


def build_design(years: Array, cells: Cells, transition: int, settings: GamSettings) -> Design:
    time = standard_time(years, years)
    smooth_ages = max(settings.transition_ages)
    age = np.pad(
        splines(np.arange(smooth_ages) - 1, settings.knot_spacing),
        ((0, len(AGES) - smooth_ages), (0, 0)),
    )
    size = age.shape[1]
    cohort = cohort_splines(len(years), settings)
    # A year without data must not be able to offset a trend in the others.
    observed = np.asarray(cells.pivot.any(axis=(0, 2)))
    index, is_old = old_age_index(np.array(transition), min(settings.transition_ages))
    deaths, crude = cells.pivot[..., transition:], cells.pivot_log_mx[..., transition:]
    share = deaths.sum(0) / deaths.sum()
    return Design(
        time,
        standard_time(years[-1] + settings.monotone_years, years),
        age @ np.linalg.pinv(np.diff(np.eye(size), axis=0)),
        age @ np.full((size, 1), size**-0.5),
        _period_walk(time, observed),
        _constrained_walk(_cohort_constraints(cohort[settings.dropped_cohorts :], settings)),
        cohort,
        index,
        is_old,
        np.array([share.sum(0) @ index[is_old], share.sum(1) @ time]),
        np.average(crude, axis=(1, 2), weights=deaths),
    )
