"""The age-period-cohort improvement model, with a long-term rate:

log m(x, t) = a(x) + b(x) (t - mean t) + k(t) + g(t - x), each term penalised for roughness.

At the origin the improvement splits into an age-period part, k(t - 1) - k(t) - b(x), and a
cohort part, g(c - 1) - g(c). The first converges to the long-term rate and the second to zero.
This is the approach of the UK's Continuous Mortality Investigation. It is not their licensed
model, and does not reproduce its figures.

That projection is deterministic. Here each path takes one bootstrap refit, and adds a random walk
without drift, as volatile as the yearly level of mortality has been.

Continuous Mortality Investigation (2016). CMI mortality projections model consultation. Working
    Paper 90, Institute and Faculty of Actuaries.

>>> result = farr.forecast(data, "SYNTH_NORTH", "apci", long_term_rate=0.0125)
"""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from ..axes import SEXES, Array
from ..contract import FitReport, Model, Parameter, Training
from ..draws import Draws
from ..forecasting.long_term import long_term_improvement, remaining_share
from ..partial import for_either_sex
from ..time_series import RandomWalk
from .age_range import Age, AgeRange
from .cells import Cells
from .estimation import Estimates, SexEstimate, estimate_sexes
from .forecast import choose_replicates
from .settings import BACKTEST_SETTINGS, FamilySettings
from .step_noise import without_step_noise
from .terms import Effect, Term, age_level, age_trend, cohort_term, period_term

# Years to converge, as (ages at the origin, years), interpolated between.
AGE_PERIOD_CONVERGENCE = ((50, 60, 80, 95), (10, 20, 20, 5))
COHORT_CONVERGENCE = ((20, 50, 60, 95), (10, 40, 40, 5))


class ApciSettings(FamilySettings):
    first_age: Age = 20
    """The youngest age fitted. Younger ones move as the five youngest fitted ages do."""

    last_age: Age = 100
    """The oldest age fitted. Older ones move as the five oldest do, fading to nothing at 110."""

    long_term_rate: float = Field(default=0.015, ge=-0.05, le=0.1)
    """The yearly fall in log rates to converge to, up to age 85. It tapers to zero at 110."""

    level_smoothing: float = Field(default=7.0, ge=0, le=10)
    """The power of ten that weighs squared third differences of the age level."""

    trend_smoothing: float = Field(default=9.0, ge=0, le=12)
    """The power of ten that weighs squared third differences of the age trend."""

    period_smoothing: float = Field(default=7.0, ge=0, le=10)
    """The power of ten that weighs squared second differences of the period index."""

    cohort_smoothing: float = Field(default=7.0, ge=0, le=10)
    """The power of ten that weighs squared third differences of the cohort index."""


def _smooth(effect: Effect, order: int, power: float) -> Effect:
    differences = np.diff(np.eye(len(effect.values)), order, axis=0)
    return replace(effect, roughness=10 ** (power / 2) * differences)


def terms(cells: Cells, settings: ApciSettings) -> tuple[Term, ...]:
    level, trend = age_level(cells), age_trend(cells)
    period, cohort = period_term(cells, "period_index", trends=2), cohort_term(cells, degree=2)
    return (
        Term(_smooth(level.loading, 3, settings.level_smoothing), level.index),
        Term(_smooth(trend.loading, 3, settings.trend_smoothing), trend.index),
        Term(period.loading, _smooth(period.index, 2, settings.period_smoothing)),
        Term(cohort.loading, _smooth(cohort.index, 3, settings.cohort_smoothing)),
    )


@dataclass(frozen=True, eq=False)
class ApciFit:
    """The three arrays at the origin are by [replicate, sex, fitted age]."""

    ages: AgeRange
    log_mx: Array
    age_period_improvement: Array
    cohort_improvement: Array
    long_term_rate: float
    noise: RandomWalk
    drift_uncertainty: bool
    report: FitReport

    def projection(self, horizon: int, replicates: Array) -> Array:
        """Log rates by [replicate, sex, year, fitted age], before any noise."""
        ages = np.arange(self.ages.first, self.ages.last + 1)
        elapsed = np.arange(1, horizon + 1)[:, None]
        ultimate = long_term_improvement(self.long_term_rate)[ages]
        share = remaining_share(elapsed, np.interp(ages, *AGE_PERIOD_CONVERGENCE))
        fall = ultimate + share * (self.age_period_improvement[replicates, :, None] - ultimate)
        age_at_origin = ages - elapsed
        share = remaining_share(elapsed, np.interp(age_at_origin, *COHORT_CONVERGENCE))
        column = age_at_origin - ages[0]
        fall += self.cohort_improvement[replicates][..., column.clip(0)] * (share * (column >= 0))
        return np.concatenate([self.log_mx[replicates, :, None], -fall], axis=2).cumsum(axis=2)

    def simulate(self, horizon: int, draws: Draws) -> Array:
        chosen, place = np.unique(choose_replicates(draws, len(self.log_mx)), return_inverse=True)
        noise = self.noise.simulate(horizon, draws, drift_uncertainty=self.drift_uncertainty)
        taper = long_term_improvement(1.0)[self.ages.fitted].astype(np.float32)
        log_mx = self.ages.empty_paths(draws.paths, horizon)
        fitted = log_mx[..., self.ages.fitted]
        np.multiply(noise.astype(np.float32)[..., None], taper, out=fitted)
        fitted += self.projection(horizon, chosen).astype(np.float32)[place]
        return self.ages.complete(log_mx)


def _yearly_level(sex: SexEstimate) -> Array:
    """The period index with what smoothing took out of each year put back."""
    expected = (sex.cells.exposure * np.exp(sex.best.log_mx)).sum(axis=1)
    excess = np.log((sex.cells.deaths.sum(axis=1) + 0.5) / (expected + 0.5))
    return sex.best.values["period_index"] + excess


def _initial_improvements(estimates: Estimates) -> tuple[Array, Array]:
    trend = estimates.replicates("age_trend")
    period = np.diff(estimates.replicates("period_index"))[..., -1:]
    youngest_first = np.diff(estimates.replicates("cohort_index"))[..., ::-1]
    return -trend - period, -youngest_first[..., : trend.shape[-1]]


def fit(data: Training, settings: ApciSettings) -> ApciFit:
    estimates = estimate_sexes(data, settings, lambda cells: terms(cells, settings))
    ages = AgeRange.of(data, settings)
    log_mx = np.stack([[r.log_mx[-1] for r in sex.usable_refits] for sex in estimates.sexes], 1)
    age_period, cohort = _initial_improvements(estimates)
    levels = np.stack([_yearly_level(sex) for sex in estimates.sexes])
    walk = RandomWalk.fit(levels, data.target.years, data.filled_years)
    covariance = without_step_noise(walk.covariance, estimates, ("period_index",))
    noise = replace(walk, last=np.zeros(2), drift=np.zeros(2), covariance=covariance)
    index = tuple(range(ages.first, ages.last + 1))
    parameters = tuple(
        Parameter(f"{name}_improvement", values[:, s].mean(axis=0), sex, "age", index)
        for name, values in (("age_period", age_period), ("cohort", cohort))
        for s, sex in enumerate(SEXES)
    )
    report = estimates.report(ages, parameters)
    rate, uncertain = settings.long_term_rate, settings.drift_uncertainty
    return ApciFit(ages, log_mx, age_period, cohort, rate, noise, uncertain, report)


MODEL = for_either_sex(
    Model(
        "apci",
        "Current age-period and cohort improvements converging to a long-term rate",
        ApciSettings,
        fit,
        backtest_settings=BACKTEST_SETTINGS,
    )
)
