"""Forecasts for both sexes together.

m(t, x) = w(t, x) m_female(t, x) + (1 - w(t, x)) m_male(t, x), on each path,

where w is women's share of those alive. That is the rate of the pooled counts, as in an office's
life table for both sexes. The shares start from the last observed exposures, and follow each
cohort under the paths' mean rates, without migration.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .axes import AGES, FEMALE, MALE, SEXES, Array
from .errors import InputError
from .forecasting.scenarios import Scenarios
from .mortality import Mortality

BOTH = "both"
MALE_SHARE_AT_BIRTH = 0.5145
"""As in Sweden's life tables for both sexes."""
# An age's own count decides its share once it holds many more people than this.
_FEW_PEOPLE = 20


@dataclass(frozen=True, eq=False, repr=False)
class BothSexes(Scenarios):
    """Unisex paths: each sex has the rates of both together."""


def tabulated_sexes(scenarios: Scenarios) -> dict[str, tuple[int, int]]:
    """For each sex that the paths' tables show, its index and its first age."""
    if isinstance(scenarios, BothSexes):
        # Men's rule for infants, as in the observed tables for both sexes.
        return {BOTH: (MALE, scenarios.coverage.first_age)}
    return {SEXES[sex]: (sex, age) for sex, age in scenarios.coverage.spans.items()}


def has_both_sexes(source: Scenarios | Mortality) -> bool:
    return len(source.coverage.spans) == len(SEXES)


def _last_shares(observed: Mortality, excess: Array, first_age: int) -> Array:
    """Women's share by age. Where few are alive, it follows from the age below by survival."""
    exposure = np.nan_to_num(observed.exposure)
    counted = (exposure[..., first_age:].sum(-1) > 0).all(axis=0)
    women, men = exposure[:, np.flatnonzero(counted)[-1]]
    shares, expected = np.full(len(AGES), np.nan), 1 - MALE_SHARE_AT_BIRTH
    for age in range(first_age, len(AGES)):
        share = (women[age] + _FEW_PEOPLE * expected) / (women[age] + men[age] + _FEW_PEOPLE)
        shares[age], expected = share, share / (share + (1 - share) * np.exp(-excess[age]))
    return shares


def female_shares(scenarios: Scenarios, observed: Mortality) -> Array:
    """Women's share of those alive by [year, age]. It is the same on every path."""
    if not has_both_sexes(scenarios):
        raise InputError(
            f"{scenarios.population} has data for {scenarios.coverage} only, so there is no "
            "forecast for both sexes. Use a population that has women and men."
        )
    first_age = scenarios.coverage.first_age
    mean = scenarios.mx.mean(axis=0, dtype=np.float64)
    excess = mean[MALE] - mean[FEMALE]
    last = _last_shares(observed.window(last_year=scenarios.years[0] - 1), excess[0], first_age)
    log_odds = np.empty_like(excess)
    before, excess_before = np.log(last / (1 - last)), excess[0]
    for row, in_year in enumerate(excess):
        # From the middle of one year of age to the middle of the next.
        log_odds[row, 1:] = (before + excess_before / 2)[:-1] + in_year[1:] / 2
        log_odds[row, first_age] = before[first_age]
        log_odds[row, :first_age] = np.nan
        before, excess_before = log_odds[row], in_year
    return (1 / (1 + np.exp(-log_odds))).astype(scenarios.mx.dtype)


def share_table(scenarios: Scenarios, shares: Array) -> pl.DataFrame:
    """`female_shares` by year and age."""
    year, age = np.meshgrid(scenarios.years, AGES, indexing="ij")
    axes = {"year": year.ravel().astype(np.int32), "age": age.ravel().astype(np.int32)}
    return pl.DataFrame({**axes, "female_share": shares.ravel()}).drop_nans()


def pooled_rates(female: Array, male: Array, female_share: Array) -> Array:
    pooled = female - male
    pooled *= female_share
    pooled += male
    return pooled


def both_sexes(scenarios: Scenarios, observed: Mortality) -> BothSexes:
    """The paths of women and men together. `observed` gives their numbers at the origin."""
    shares = female_shares(scenarios, observed)
    mx = pooled_rates(scenarios.mx[:, FEMALE], scenarios.mx[:, MALE], np.asfortranarray(shares))
    # Past the last year, each sex's trend counts by its share of the deaths.
    female_deaths = shares[-1] * scenarios.mx[:, FEMALE, -1] / mx[:, -1]
    own = scenarios.path_tails
    tails = pooled_rates(own[:, FEMALE], own[:, MALE], female_deaths)
    tails = np.broadcast_to(tails[:, None], own.shape)
    both = BothSexes(
        scenarios.population,
        scenarios.model,
        scenarios.years,
        np.broadcast_to(mx[:, None], scenarios.mx.shape),
        tails.mean(axis=0),
        scenarios.path_models,
    )
    both.__dict__["path_tails"] = tails
    return both
