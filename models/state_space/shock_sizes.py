"""How large a shock may be in each year and age group, judged by the excess that was seen."""

import numpy as np
from scipy.linalg import solve

from ..axes import Array
from .age_groups import SIZE, LogRates
from .process import Shock

# The passing part halves each year, as `shock_half_life` has it by default.
PERSISTENCE = 0.5


def excess_squares(series: LogRates, shock_free: Array, shock: Shock) -> Array:
    """By [year, group], the square of the smoothed rise since the last year without a shock."""
    squares = np.zeros((len(shock_free), SIZE))
    prior = shock.covariance(np.full(SIZE, shock.typical_size))
    nearby = prior**4 / (prior**4).sum(1, keepdims=True)
    present = np.isfinite(series.values).any(1)
    usable = np.flatnonzero(shock_free & present)
    for year in np.flatnonzero(~shock_free & present) if len(usable) else ():
        base = usable[max(np.searchsorted(usable, year) - 1, 0)]
        excess = series.values[year] - series.values[base]
        seen = np.isfinite(excess)
        noise = np.diag((series.variance[year] + series.variance[base])[seen])
        smooth = prior[:, seen] @ solve(prior[np.ix_(seen, seen)] + noise, excess[seen])
        squares[year] = nearby @ smooth**2
    return squares


def with_aftershocks(squares: Array, shock: Shock) -> Array:
    """Standard deviations that fade after the shock, so that trust returns by degrees."""
    sizes = np.sqrt(squares)
    for year in range(1, len(sizes)):
        sizes[year] = np.maximum(sizes[year], shock.aftershock * sizes[year - 1])
    return sizes
