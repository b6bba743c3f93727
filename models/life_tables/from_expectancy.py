"""Rates for a given life expectancy: log m = log m(jump-off) - k B(e0).

The pattern B rotates toward one that is flat up to age 60 as e0 rises (Li, Lee and Gerland
2013). Since B depends on e0 alone, the rates form a one-parameter family, which is tabulated
once and interpolated for every path.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import AGES, SEXES, Array
from .period import life_expectancy

ROTATION_STARTS, ROTATION_ENDS = 80.0, 102.0
FLAT_UP_TO = 60
_PATTERN_BANDWIDTH = 4.0
_LEAST_RELATIVE_DECLINE = 0.15
_INDEX_GRID = 8 * np.sinh(np.linspace(-3.6, 4.6, 550)) / np.sinh(4.0)


def decline_pattern(log_mx: Array) -> Array:
    """A smooth, positive Lee-Carter age pattern with mean one, from [year, age] log rates."""
    time = np.arange(len(log_mx)) - (len(log_mx) - 1) / 2
    decline = -(time @ log_mx) / (time @ time)
    kernel = np.exp(-0.5 * ((AGES[:, None] - AGES) / _PATTERN_BANDWIDTH) ** 2)
    decline = kernel @ decline / kernel.sum(1)
    # A reversal at some ages would make e0 non-monotone in the index.
    decline = np.maximum(decline, _LEAST_RELATIVE_DECLINE * max(np.abs(decline).mean(), 0.005))
    return decline / decline.mean()


def rotate(pattern: Array, e0: Array) -> Array:
    """The pattern at each e0, as [..., age]."""
    flat = pattern[15 : FLAT_UP_TO + 1].mean()
    ultimate = np.where(AGES <= FLAT_UP_TO, flat, pattern * flat / pattern[FLAT_UP_TO])
    progress = np.clip((e0 - ROTATION_STARTS) / (ROTATION_ENDS - ROTATION_STARTS), 0, 1)
    weight = np.sqrt((1 + np.sin(np.pi * (2 * progress - 1) / 2)) / 2)[..., None]
    return (1 - weight) * pattern + weight * ultimate / ultimate.mean()


@dataclass(frozen=True)
class RateFamily:
    """Log rates by [level, age], in rising order of life expectancy."""

    expectancy: Array
    log_mx: Array

    def log_rates(self, expectancy: Array) -> Array:
        """Log rates as [..., age]. Values beyond the family's reach take its nearest end."""
        position = np.interp(expectancy, self.expectancy, np.arange(len(self.expectancy)))
        below = np.minimum(position.astype(int), len(self.expectancy) - 2)
        table = self.log_mx.astype(np.float32)
        rates = np.diff(table, axis=0)[below]
        rates *= (position - below).astype(np.float32)[..., None]
        rates += table[below]
        return rates


def rate_family(jump_off: Array, pattern: Array, sex: int, age: int = 0) -> RateFamily:
    """The family through the `jump_off` rates, indexed by life expectancy at `age`."""
    index = np.union1d(_INDEX_GRID, 0.0)[:, None]
    log_mx = np.log(jump_off) - index * pattern
    e0 = life_expectancy(np.exp(log_mx), sex)[:, 0]
    for _ in range(8):
        log_mx = np.log(jump_off) - index * rotate(pattern, e0)
        e0 = (e0 + life_expectancy(np.exp(log_mx), sex)[:, 0]) / 2
    expectancy = life_expectancy(np.exp(log_mx), sex)[:, age]
    rising = expectancy > np.concatenate([[-np.inf], np.maximum.accumulate(expectancy)[:-1]])
    return RateFamily(expectancy[rising], log_mx[rising])


def rate_families(jump_off: Array, log_mx: Array, age: int = 0) -> tuple[RateFamily, ...]:
    """One for each sex, from rates by [sex, age] and past log rates by [sex, year, age]."""
    return tuple(
        rate_family(jump_off[s], decline_pattern(log_mx[s]), s, age) for s in range(len(SEXES))
    )


def log_rates_by_sex(families: Sequence[RateFamily], expectancy: Array) -> Array:
    """By [..., sex, year, age], for life expectancy by [..., sex, year]."""
    by_sex = [family.log_rates(expectancy[..., s, :]) for s, family in enumerate(families)]
    return np.stack(by_sex, axis=-3)
