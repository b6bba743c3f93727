"""How improvements converge to a long-term rate. The overlay and the APCI model share it."""

import numpy as np

from ..axes import AGES, Array

# The rate that UK pension schemes most often use with the CMI's model, and that model's taper.
LONG_TERM_RATE = 0.015
TAPER_AGES = (85, 110)


def long_term_improvement(rate: float, taper_ages: tuple[int, int] = TAPER_AGES) -> Array:
    """The yearly fall in log rates by age: `rate`, falling linearly to zero over `taper_ages`."""
    return rate * np.interp(AGES, taper_ages, (1, 0))


def remaining_share(elapsed: Array, period: Array | float) -> Array:
    """The weight left on the initial improvement: a cubic, level at both ends, a half midway."""
    progress = np.clip(elapsed / period, 0, 1)
    return 1 - progress**2 * (3 - 2 * progress)
