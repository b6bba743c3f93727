"""The blend of a scheme's own ratio with the table's, by a gamma prior.

The ratio r has a gamma prior with rate k and mean m, the complement. After A deaths against E
expected it is Gamma(k m + A, k + E), with mean

    Z A / E + (1 - Z) m,   Z = E / (E + k)

which is also Buehlmann's estimate. For both sexes together m = 1 and k = 1 / prior_sd^2. For one
sex, m and k are first updated by the other sex's deaths, since the two ratios are correlated. By
amounts, A and E are the effective counts of `ratios.py`.
"""

from typing import Literal

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from ..axes import SEXES, Array
from .ratios import effective_counts, sum_by

Weighting = Literal["lives", "amounts"]

PRIOR_SD = 0.2
"""A judgement: it puts nine schemes in ten between 70% and 135% of a well-chosen table."""
SEX_CORRELATION = 0.75
"""A judgement too: a scheme's men and women share a region and an industry, but not their jobs."""
FULL_CREDIBILITY = 1082
"""Deaths that put a ratio within 5% of the truth nine times in ten: (1.645 / 0.05)^2."""


def _counts(cells: pl.DataFrame, weighting: Weighting) -> Array:
    """[A or E, both sexes or female or male]."""
    totals = pl.concat([sum_by(own, []) for own in (cells, *(cells.filter(sex=s) for s in SEXES))])
    if weighting == "amounts":
        return np.nan_to_num(effective_counts(totals))
    return totals.select("deaths", "expected").to_numpy().T.astype(float)


def blend(cells: pl.DataFrame, weighting: Weighting, prior_sd: float, level: float) -> pl.DataFrame:
    """Rows for `all` lives and for each sex. `correlation` is that of the two sexes' errors."""
    actual, expected = _counts(cells, weighting)
    k, rho, tail = prior_sd**-2, SEX_CORRELATION, (1 - level) / 2
    other_actual, other_expected = (np.array([0, own[2], own[1]]) for own in (actual, expected))
    complement = 1 + rho * (other_actual - other_expected) / (other_expected + k)
    prior = k / (1 - rho**2 * other_expected / (other_expected + k))
    shape, rate = prior * complement + actual, prior + expected
    correlation = rho / np.sqrt(np.prod(1 + expected[1:] * (1 - rho**2) / k))
    limited = np.minimum(np.sqrt(actual / FULL_CREDIBILITY), 1)
    ratio = np.divide(actual, expected, out=np.full(3, np.nan), where=expected > 0)
    figures = {
        "sex": ["all", *SEXES],
        "weighting": weighting,
        "effective_deaths": actual,
        "ratio": ratio,
        "credibility": expected / rate,
        "complement": complement,
        "blend": shape / rate,
        "sd": np.sqrt(shape) / rate,
        "lower": gammaincinv(shape, tail) / rate,
        "upper": gammaincinv(shape, 1 - tail) / rate,
        "correlation": [None, correlation, correlation],
        "limited_fluctuation": limited,
        "limited_fluctuation_blend": 1 + limited * (ratio - 1),
    }
    return pl.DataFrame(figures).fill_nan(None)


def level_of(blends: pl.DataFrame) -> tuple[Array, Array, float]:
    """Each sex's blend, the standard deviation of its logarithm, and their correlation."""
    mean, sd = (blends[name].to_numpy()[1:] for name in ("blend", "sd"))
    return mean, np.sqrt(np.log1p((sd / mean) ** 2)), blends["correlation"][1]
