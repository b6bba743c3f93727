"""What an index swap pays: the covered pensions, as if members died at the population's rates.

The index has the members' expected level of mortality and no chance deaths. Their trend risk T is
the population's plus a drift, which is a random walk in log rates from the valuation date.

The valuation has already drawn T. Add an independent drift D to it, and scale the sum by
var(T) / var(T + D): the result is uncorrelated with what it leaves of T, as the population's
part must be.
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


def drifted(scenarios: Scenarios, year: float, drift_sd: float, seed: int) -> Scenarios:
    chance = Draws(seed, scenarios.population, scenarios.paths).own("drift of the index")
    steps = chance.standard_normal((len(scenarios.years), scenarios.paths)).T
    walk = drift_sd * np.cumsum(steps * (scenarios.years >= int(year)), axis=1)
    factors = np.exp(walk, dtype=scenarios.mx.dtype)[:, None, :, None]
    return replace(scenarios, mx=np.multiply(scenarios.mx, factors, order="F"))


def index_payments(covered: Position, trend: Array, drift_sd: float, seed: int) -> Array:
    """Their present value less its mean, on each path. `trend` is that of the covered pensions."""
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

    values = covered.with_rates(on_index).cash_flows().value(covered.discount)
    return (values - values.mean()) * trend.var() / (values.var() or 1)
