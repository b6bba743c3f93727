"""The usual tests of a graduation or a table against the deaths at each age.

They are those of Forfar, McCutcheon and Wilkie (1988), on the standardised deviations
z = (actual - fitted) / sqrt(fitted). A small p-value says that the curve does not fit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, chdtrc, comb, ndtr

from ..axes import Array

LEAST_EXPECTED = 5
"""Neighbouring ages are joined until they expect this many deaths, so that z is near normal."""
_FEWEST_GROUPS = 4


class FitTest(NamedTuple):
    test: str
    statistic: float
    degrees_of_freedom: float | None
    p_value: float


def _joined(actual: Array, fitted: Array) -> tuple[Array, Array]:
    starts, running = [0], 0.0
    for age, expected in enumerate(fitted):
        running += expected
        if running >= LEAST_EXPECTED:
            starts.append(age + 1)
            running = 0.0
    starts = starts[:-1] or [0]  # what is left over joins the last full group
    return np.add.reduceat(actual, starts), np.add.reduceat(fitted, starts)


def grouping_of_signs(positive: int, negative: int, groups: int) -> float:
    """Stevens' chance of so few runs of positive deviations."""
    if not positive:
        return 1.0
    runs = np.arange(1, groups + 1)
    ways = comb(positive - 1, runs - 1) * comb(negative + 1, runs)
    return min(float(np.sum(ways) / comb(positive + negative, positive)), 1.0)


def fit_tests(actual: Array, fitted: Array, parameters: float) -> list[FitTest]:
    """None where the deaths are too few. `parameters` were spent on making `fitted`."""
    actual, fitted = _joined(actual, fitted)
    count, freedom = len(actual), len(actual) - parameters
    if count < _FEWEST_GROUPS or freedom < 1:
        return []
    z = (actual - fitted) / np.sqrt(fitted)
    above = z > 0
    positive, groups = int(above.sum()), int(above[0] + (above[1:] & ~above[:-1]).sum())
    centred, largest = z - z.mean(), float(z[np.abs(z).argmax()])
    correlation = float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))
    # Over all ages the deviations sum to zero by construction, so the older half is tested. Given
    # the total, its deaths are binomial.
    older, share = slice(count // 2, None), fitted[count // 2 :].sum() / fitted.sum()
    cumulative = float((actual - fitted)[older].sum() / np.sqrt(fitted.sum() * share * (1 - share)))
    signs = min(2 * bdtr(min(positive, count - positive), count, 0.5), 1.0)
    return [
        FitTest("chi_square", float(z @ z), freedom, float(chdtrc(freedom, z @ z))),
        FitTest("largest_deviation", largest, None, 1 - (1 - 2 * ndtr(-abs(largest))) ** count),
        FitTest("signs", positive, count, float(signs)),
        FitTest("runs", groups, None, grouping_of_signs(positive, count - positive, groups)),
        FitTest("serial_correlation", correlation, None, ndtr(-correlation * np.sqrt(count))),
        FitTest("cumulative_deviation", cumulative, None, 2 * ndtr(-abs(cumulative))),
    ]
