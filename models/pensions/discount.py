"""Discounting at a flat rate or along a yield curve. Rates are yearly and compound yearly."""

from dataclasses import dataclass, replace

import numpy as np

from ..axes import Array
from ..errors import InputError

RATE_RANGE = (-0.1, 0.5)
SEGMENT_STARTS = (0.0, 5.0, 20.0)
_FAR_TERM = 1000.0
_INSTANT = 1e-11


def check_rate(rate: float, name: str) -> float:
    if not RATE_RANGE[0] <= rate <= RATE_RANGE[1]:
        raise InputError(
            f"{name} is {rate:g}, outside {RATE_RANGE[0]:g} to {RATE_RANGE[1]:g}. "
            "Give it as a fraction: 0.03 for 3% a year."
        )
    return float(rate)


@dataclass(frozen=True)
class YieldCurve:
    """Spot rates at terms in years.

    The forward rate is constant between terms, and the spot rate is constant outside them.
    """

    terms: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        if not len(self.terms) or len(self.terms) != len(self.rates):
            raise InputError("A yield curve needs one rate for each of one or more terms.")
        if not (np.diff(self.terms, prepend=0) > 0).all():
            raise InputError("A yield curve's terms must be above zero and rising, none repeated.")
        for term, rate in zip(self.terms, self.rates, strict=True):
            check_rate(rate, f"The spot rate at term {term:g}")

    def factors(self, times: Array) -> Array:
        force, terms = np.log1p(self.rates), np.asarray(self.terms)
        within = np.interp(times, np.append(0, terms), np.append(0, force * terms))
        return np.exp(-np.where(times > terms[-1], force[-1] * times, within))


@dataclass(frozen=True)
class SegmentRates(YieldCurve):
    """A payment is discounted over its whole term at the rate of the segment that it falls in.

    `terms` are where the segments end. A payment in arrears falls in the year that it is for.
    """

    elapsed: float = 0.0
    """The years since the rates were set, if they have been rolled forward."""

    @classmethod
    def of(cls, *rates: float) -> "SegmentRates":
        """The three of the US Internal Revenue Code, section 430(h)(2)."""
        if len(rates) != len(SEGMENT_STARTS):
            raise InputError("Give three segment rates: to 5 years, from 5 to 20, and after 20.")
        return cls((*SEGMENT_STARTS[1:], _FAR_TERM), rates)

    def _since_set(self, times: Array) -> Array:
        segment = np.searchsorted(self.terms[:-1], times, side="right")
        return (1 + np.asarray(self.rates)[segment]) ** -times

    def factors(self, times: Array) -> Array:
        return self._since_set(times + self.elapsed) / self._since_set(np.array(self.elapsed))


Discount = float | YieldCurve


def discount_factors(discount: Discount, years: int, offset: float = 0.0) -> Array:
    """The value now of 1 due in `offset`, `offset` + 1, ..., `offset` + `years` years."""
    times = np.arange(years + 1.0) + offset
    if isinstance(discount, SegmentRates) and offset == 1:
        times -= _INSTANT
    if isinstance(discount, YieldCurve):
        return discount.factors(times)
    return (1 + check_rate(discount, "interest")) ** -times


def shifted(discount: Discount, change: float) -> Discount:
    """Every spot rate moved by `change`."""
    if isinstance(discount, YieldCurve):
        return replace(discount, rates=tuple(rate + change for rate in discount.rates))
    return discount + change


def rolled_forward(discount: Discount, years: float) -> Discount:
    """The spot rates that today's imply for a date `years` from now."""
    if not isinstance(discount, YieldCurve):
        return discount
    if isinstance(discount, SegmentRates):
        return replace(discount, elapsed=discount.elapsed + years)
    # The forward rate changes only at these terms, and is constant after the last.
    terms = np.array([*(t - years for t in discount.terms if t > years), _FAR_TERM])
    factors = discount.factors(years + terms) / discount.factors(np.array([years]))
    return YieldCurve(tuple(terms.tolist()), tuple((factors ** (-1 / terms) - 1).tolist()))


def equivalent_rate(times: Array, payments: Array, value: float) -> float | None:
    """The one rate at which the payments have this value. None if the rate makes no difference."""
    from scipy.optimize import brentq

    def excess(rate: float) -> float:
        return float(payments @ (1 + rate) ** -times - value)

    low, high = RATE_RANGE[0] - 0.1, RATE_RANGE[1] + 0.1
    return float(np.asarray(brentq(excess, low, high))) if excess(low) > 0 > excess(high) else None
