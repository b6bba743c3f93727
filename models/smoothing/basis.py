"""Cubic B-splines on equally spaced knots, and their difference penalty (Eilers and Marx 1996)."""

import numpy as np

from ..axes import Array

DEGREE = 3
# Both as in MortalitySmooth (Camarda 2012).
POINTS_PER_INTERVAL = 5
MARGIN = 0.01


def default_intervals(points: int) -> int:
    return max(points // POINTS_PER_INTERVAL, 1)


def spline_basis(points: int, intervals: int, beyond: int = 0) -> Array:
    """The basis by [point, spline], with `intervals` over `points` consecutive whole numbers.

    For `beyond` further points the knots carry on at the same spacing, so the first splines
    stay as they are.
    """
    span = max(points - 1, 1)
    start, width = -MARGIN * span, span * (1 + 2 * MARGIN) / intervals
    needed = max(intervals, int((points + beyond - 1 - start) / width) + 1)
    # With equal spacing every spline is one curve, shifted. SciPy's takes 0.3 s to import.
    place = (np.arange(points + beyond)[:, None] - start) / width
    distance = np.abs(place - (np.arange(needed + DEGREE) - 1))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def difference_penalty(size: int, order: int = 2) -> Array:
    """D'D, where D takes differences of the given order."""
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences
