"""Yearly increases of a pension: fixed, or following inflation between a floor and a cap."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..axes import Array
from ..errors import InputError
from .discount import Discount, YieldCurve, check_rate, discount_factors

MOST_VOLATILITY = 0.1


@dataclass(frozen=True)
class Inflation:
    """The assumption that linked increases follow."""

    curve: Discount
    """A yearly rate, or spot rates by term."""
    volatility: float = 0.0
    """The standard deviation of one year's inflation. At 0, limits apply to the curve itself."""

    def __post_init__(self) -> None:
        if not isinstance(self.curve, YieldCurve):
            check_rate(self.curve, "inflation")
        if not 0 <= self.volatility <= MOST_VOLATILITY:
            raise InputError(
                f"inflation_volatility is {self.volatility:g}; give 0 to {MOST_VOLATILITY:g}."
            )

    def forward_rates(self, years: int) -> Array:
        factors = discount_factors(self.curve, years)
        return factors[:-1] / factors[1:] - 1


@dataclass(frozen=True)
class Linked:
    """An increase that follows inflation."""

    floor: float | None = None
    cap: float | None = None
    cumulative: bool = False
    """The limits hold for the compound rate since the valuation date, and not for each year's."""

    def __post_init__(self) -> None:
        for name, limit in (("floor", self.floor), ("cap", self.cap)):
            if limit is not None:
                check_rate(limit, f"The {name} of an increase")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise InputError(f"The floor {self.floor:g} is above the cap {self.cap:g}. Swap them.")

    def __str__(self) -> str:
        limits = (("at least", self.floor), ("at most", self.cap))
        words = [f"{word} {100 * limit:g}%" for word, limit in limits if limit is not None]
        return ", ".join(["inflation", *words]) + (" over the period" if self.cumulative else "")

    def limited(self, rates: Array, volatility: Array | float) -> Array:
        """The mean of the limited rate, if inflation is normal about `rates` (Bachelier)."""
        limited = rates.copy()
        if self.floor is not None:
            limited += _mean_excess(self.floor - rates, volatility)
        if self.cap is not None:
            limited -= _mean_excess(rates - self.cap, volatility)
        return limited


Increase = float | Linked


def check_increase(increase: Increase | None, name: str) -> None:
    if not isinstance(increase, Linked | None):
        check_rate(increase, name)


def _mean_excess(mean: Array, sd: Array | float) -> Array:
    if not np.any(sd):
        return np.maximum(mean, 0)
    z = mean / sd
    return mean * ndtr(z) + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def log_index(increase: Increase, inflation: Inflation | None, years: int) -> Array:
    """The logarithm of the growth from the valuation date to its anniversaries 0 to `years`."""
    if not isinstance(increase, Linked):
        return np.log1p(increase) * np.arange(years + 1)
    if inflation is None:
        raise InputError("An increase follows inflation, so give --inflation or --inflation-curve.")
    forward, terms = inflation.forward_rates(years), np.arange(1, years + 1)
    if increase.cumulative:
        spot = np.expm1(np.cumsum(np.log1p(forward)) / terms)
        index = terms * np.log1p(increase.limited(spot, inflation.volatility / np.sqrt(terms)))
    else:
        index = np.cumsum(np.log1p(increase.limited(forward, inflation.volatility)))
    return np.append(0, index)
