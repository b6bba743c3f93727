"""What an index swap pays: the covered pensions, as if members died at the population's rates.

The index has the scheme's expected level of mortality, no chance deaths, and the trend of the
scheme's own path but for a drift. The drift is a random walk in log rates from the valuation date.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ..axes import Array
from ..draws import Draws
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from .lifelines import Rates
from .position import Position, forecast_of

DRIFT_SD = 0.012
"""In a year, of a group's log rates against its nation's. From `benchmarks/derive_drift.py`."""


def drifted(scenarios: Scenarios, year: float, drift_sd: float, seed: int) -> Scenarios:
    chance = Draws(seed, scenarios.population, scenarios.paths).own("drift of the index")
    steps = chance.standard_normal((len(scenarios.years), scenarios.paths)).T
    walk = drift_sd * np.cumsum(steps * (scenarios.years >= int(year)), axis=1)
    factors = np.exp(walk, dtype=scenarios.mx.dtype)[:, None, :, None]
    return replace(scenarios, mx=np.multiply(scenarios.mx, factors, order="F"))


def index_payments(covered: Position, drift_sd: float, seed: int) -> Array:
    """Their present value on each path."""
    if not all(part.population for part in covered.parts):
        raise InputError(
            "An index swap pays on a population's mortality, so it needs a basis with a "
            "forecast's uncertainty. Give --population and --trend-uncertainty."
        )
    index = cache(lambda scenarios: drifted(scenarios, covered.year, drift_sd, seed))

    def on_index(rates: Rates) -> Rates:
        if isinstance(rates, Scenarios):
            return index(rates)
        known, forecast = replace(rates, level_sd=0.0), forecast_of(rates)
        return known.on_paths(index(forecast)) if forecast else known

    return covered.with_rates(on_index).cash_flows().value(covered.discount)
