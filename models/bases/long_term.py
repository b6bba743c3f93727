"""A forecast's paths with their improvement led to a long-term rate, without a new simulation."""

from dataclasses import replace

import numpy as np

from ..forecasting.assumptions import Assumptions
from ..forecasting.long_term import long_term_improvement
from ..forecasting.overlays import long_term_change
from ..forecasting.scenarios import Scenarios
from .improvement import central_rates


def converging(scenarios: Scenarios, assumptions: Assumptions) -> Scenarios:
    """All paths move alike, so their spread stays the model's."""
    if (rate := assumptions.long_term_rate) is None:
        return scenarios
    centre = np.log(central_rates(scenarios))
    # The paths lack the origin, so the first year's fall, which counts for little, is the next's.
    origin = 2 * centre[:, :1] - centre[:, 1:2] if centre.shape[1] > 1 else centre
    change = long_term_change(np.concatenate([origin, centre], axis=1)[None], rate, assumptions)
    factors = np.exp(change[:, 1:]).astype(scenarios.mx.dtype)
    tail = long_term_improvement(rate, assumptions.taper_ages) + 0 * scenarios.tail_improvement
    mx = np.multiply(scenarios.mx, factors, order="F")
    return replace(scenarios, mx=mx, tail_improvement=tail)
