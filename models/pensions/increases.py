"""Yearly increases of a pension: fixed, or following inflation between a floor and a cap."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from ..axes import Array
from ..errors import InputError
from .discount import Discount, YieldCurve, check_rate, discount_factors

MOST_VOLATILITY = 0.1
MAIN_INDEX = "inflation"


@dataclass(frozen=True)
class Inflation:
    """The assumption that linked increases follow."""

    curve: Discount | None
    """A yearly rate, or spot rates by term. None if every increase names one of the `indices`."""
    volatility: float = 0.0
    """The standard deviation of one year's inflation. At 0, limits apply to the curve itself."""
    indices: Mapping[str, Discount] = field(default_factory=dict, hash=False)
    """Further indices by name, such as `cpi` beside a `curve` of RPI."""

    def __post_init__(self) -> None:
        for name, curve in self.curves.items():
            if not isinstance(curve, YieldCurve):
                check_rate(curve, name)
        if not 0 <= self.volatility <= MOST_VOLATILITY:
            raise InputError(
                f"inflation_volatility is {self.volatility:g}; give 0 to {MOST_VOLATILITY:g}."
            )

    @property
    def curves(self) -> dict[str, Discount]:
        return {**({} if self.curve is None else {MAIN_INDEX: self.curve}), **self.indices}

    def moved(self, change: Callable[[Discount], Discount]) -> "Inflation":
        """With every index changed."""
        indices = {name: change(curve) for name, curve in self.indices.items()}
        curve = None if self.curve is None else change(self.curve)
        return replace(self, curve=curve, indices=indices)

    def forward_rates(self, years: int, index: str = MAIN_INDEX) -> Array:
        if index not in self.curves:
            flags = (
                "--inflation or --inflation-curve"
                if index == MAIN_INDEX
                else f"--index {index}=RATE"
            )
            raise InputError(f"An increase follows {index}, so give {flags}.")
        factors = discount_factors(self.curves[index], years)
        return factors[:-1] / factors[1:] - 1


@dataclass(frozen=True)
class Linked:
    """An increase that follows inflation."""

    floor: float | None = None
    cap: float | None = None
    cumulative: bool = False
    """The limits hold for the compound rate since the valuation date, and not for each year's."""
    index: str = MAIN_INDEX
    """The name of the index that it follows."""
    margin: float = 0.0
    """Added to each year's inflation, before the limits."""

    def __post_init__(self) -> None:
        check_rate(self.margin, "The margin of an increase")
        for name, limit in (("floor", self.floor), ("cap", self.cap)):
            if limit is not None:
                check_rate(limit, f"The {name} of an increase")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise InputError(f"The floor {self.floor:g} is above the cap {self.cap:g}. Swap them.")

    def __str__(self) -> str:
        limits = (("at least", self.floor), ("at most", self.cap))
        words = [f"{word} {100 * limit:g}%" for word, limit in limits if limit is not None]
        margin = f" {'plus' if self.margin > 0 else 'less'} {100 * abs(self.margin):g}%"
        followed = self.index + margin * bool(self.margin)
        return ", ".join([followed, *words]) + (" over the period" if self.cumulative else "")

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
    inflation, terms = inflation or Inflation(None), np.arange(1, years + 1)
    forward = inflation.forward_rates(years, increase.index) + increase.margin
    if increase.cumulative:
        spot = np.expm1(np.cumsum(np.log1p(forward)) / terms)
        index = terms * np.log1p(increase.limited(spot, inflation.volatility / np.sqrt(terms)))
    else:
        index = np.cumsum(np.log1p(increase.limited(forward, inflation.volatility)))
    return np.append(0, index)


def log_growth(
    revaluation: Increase,
    escalation: Increase,
    inflation: Inflation | None,
    deferrals: Array,
    years: Array,
    first_share: Array | float = 1.0,
) -> Array:
    """By [deferral, anniversary]: revalued until retirement, and increased from then on.

    The first increase in payment is `first_share` of a full one.
    """
    last, start = int(max(years.max(), deferrals.max() + 1)), deferrals[:, None]
    revalued, rising = (log_index(rise, inflation, last) for rise in (revaluation, escalation))
    forgone = (1 - np.reshape(first_share, (-1, 1))) * (rising[start + 1] - rising[start])
    in_payment = rising[np.maximum(years, start)] - rising[start] - forgone * (years > start)
    return revalued[np.minimum(years, start)] + in_payment
