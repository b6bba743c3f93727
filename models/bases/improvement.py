"""Improvement in the SOA's convention: q(x, y) = q(x, y - 1) (1 - I(x, y))."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..axes import BY_SEX_AND_YEAR, OPEN_AGE, SEXES, Array, Sex
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from ..life_tables.cohort import extend_rates
from ..mortality import Mortality
from ..pensions.measures import yearly_survival
from .base_table import TABLE_AGES

ImprovementForm = Literal["scale", "trend", "change"]
"""Each year multiplies q by 1 - value, by exp(-value), or by 1 + value."""
_PENSION_AGES = slice(55, 91)
_NO_IMPROVEMENT = 1e-4


@dataclass(frozen=True, eq=False)
class Scale:
    """Yearly falls in q_x. The last year holds for ever, and the end ages for those beyond."""

    name: str
    rates: Array
    """I by [sex, year, age] on `TABLE_AGES`; NaN for a sex that the scale lacks."""
    first_year: int | None = None
    """None for a scale by age alone, which holds in every year."""
    notices: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, name: str, rates: Mapping[Sex, tuple[int, Array]], first_year: int | None = None
    ) -> "Scale":
        """From each sex's first age and its rates by [age] or by [year, age]."""
        full = {}
        for sex, (first_age, values) in rates.items():
            given = np.atleast_2d(np.asarray(values, dtype=float))
            if not (np.abs(given) < 1).all():
                raise InputError(f"{name}: every improvement must be between -1 and 1.")
            full[sex] = given[:, np.clip(TABLE_AGES - first_age, 0, given.shape[1] - 1)]
        absent = np.full_like(next(iter(full.values())), np.nan)
        return cls(name, np.stack([full.get(sex, absent) for sex in SEXES]), first_year)

    @classmethod
    def flat(cls, rate: float) -> "Scale":
        return cls.of(f"{100 * rate:g}% a year", dict.fromkeys(SEXES, (0, np.array([rate]))))

    def as_trend(self) -> "Scale":
        """Read the values as F in q(x, y) = q(x, y - 1) exp(-F), as DAV 2004 R does."""
        return replace(self, rates=-np.expm1(-self.rates))

    def read_as(self, form: ImprovementForm) -> "Scale":
        """The scale that its values mean in that form, with a notice if mortality then rises."""
        scale = self.as_trend() if form == "trend" else self
        if form == "change":
            scale = replace(self, rates=-self.rates)
        rising = f"Under the improvement {self.name}, read as a {form}, mortality rises for ever."
        return replace(scale, notices=(*scale.notices, rising)) if scale.worsens else scale

    @property
    def worsens(self) -> bool:
        """Whether a sex's mortality at pension ages rises in the last year, which holds for ever.

        A scale that ends at nothing is judged by all its years.
        """
        by_year = self.rates[..., _PENSION_AGES].mean(axis=2)
        lasting = by_year[:, -1]
        deciding = np.where(np.abs(lasting) > _NO_IMPROVEMENT, lasting, by_year.mean(axis=1))
        return bool((deciding < 0).any())

    def factors(self, base_year: int, years: Array, elapsed: float = 0.0) -> Array:
        """q(x, year) / q(x, base_year + elapsed) by [sex, year, age]; `elapsed` is below 1."""
        first, last = min(base_year, years.min()), max(base_year + (elapsed > 0), years.max())
        steps = np.arange(first + 1, last + 1)
        start = first + 1 if self.first_year is None else self.first_year
        if len(steps) and steps[0] < start:
            raise InputError(
                f"The improvement {self.name} starts in {start}, so it cannot carry rates "
                f"between {first} and {start - 1}. Use one that starts by {first + 1}, or a "
                "later base year or date."
            )
        falls = np.log1p(-self.rates[:, np.minimum(steps - start, self.rates.shape[1] - 1)])
        index = np.cumsum(np.pad(falls, ((0, 0), (1, 0), (0, 0))), axis=1)
        base = index[:, [base_year - first]]
        if elapsed:
            base = base + elapsed * falls[:, [base_year - first]]
        return np.exp(index[:, years - first] - base)


def central_rates(scenarios: Scenarios) -> Array:
    """The paths' geometric mean by [sex, year, age]."""
    years = range(len(scenarios.years))
    logs = [np.log(scenarios.mx[:, :, t]).mean(axis=0, dtype=np.float64) for t in years]
    return np.exp(np.stack(logs, axis=1))


@dataclass(frozen=True, eq=False)
class TrendUncertainty:
    """How far each of a forecast's paths lies from their centre, the geometric mean."""

    scenarios: Scenarios
    centre: Array
    """q_x by [sex, year, age] from the first forecast year, until all cohorts have died out."""

    @classmethod
    def of(cls, scenarios: Scenarios) -> "TrendUncertainty":
        mx = extend_rates(central_rates(scenarios), scenarios.tail_improvement, OPEN_AGE)
        return cls(scenarios, 1 - yearly_survival(mx, BY_SEX_AND_YEAR))

    def nearest_ages(self, sex: int) -> Array:
        """For each of `TABLE_AGES`, the nearest age that the forecast has."""
        return np.clip(TABLE_AGES, np.isfinite(self.centre[sex, 0]).argmax(), OPEN_AGE)

    def departures(self, sex: int, years: Array, paths: slice) -> Array:
        """Each path's q over the centre's, by [age, year, path]; 1 before the forecast."""
        mx = self.scenarios.rates(sex, "cohort", paths).T
        rows = years - self.scenarios.years[0]
        known = np.clip(rows, 0, min(mx.shape[1], self.centre.shape[1]) - 1)
        qx = 1 - yearly_survival(mx[:, known].astype(np.float64).T, sex).T
        qx /= self.centre[sex, known].T[..., None]
        qx[:, rows < 0] = 1
        return qx[self.nearest_ages(sex)]


def smoothed_history(observed: Mortality, shock_years: Collection[int] = ()) -> Array:
    """Central rates by [sex, year, age], smooth over age and time.

    A shock year stays out of the surface and is smoothed over age alone, so that it neither
    spreads to its neighbours nor is lost from the deaths that are expected in it.
    """
    from ..smoothing.surface import smoothed_log_rates

    shock = np.isin(observed.years, list(shock_years))
    last = int(np.flatnonzero(~shock).max(initial=0)) + 1
    deaths = np.where(shock[:, None], np.nan, observed.deaths)
    ordinary = Mortality(
        observed.population, observed.years[:last], deaths[:, :last], observed.exposure[:, :last]
    )
    mx = np.full(observed.deaths.shape, np.nan)
    mx[:, :last] = np.exp(smoothed_log_rates(ordinary))
    for row in np.flatnonzero(shock):
        mx[:, row] = observed.smoothed_mx(int(observed.years[row]))
    return mx


def forecast_scale(forecast: TrendUncertainty, history: Array | None = None) -> Scale:
    """The improvement of the forecast's centre, after that of the `smoothed_history`.

    The history ends in the year before the forecast. Only its years since the last gap are used.
    """
    scenarios, qx = forecast.scenarios, forecast.centre
    first = int(scenarios.years[0])
    if history is not None:
        gaps = np.flatnonzero(np.isnan(history).all(axis=(0, 2)))
        whole = history[:, gaps.max(initial=-1) + 1 :]
        qx = np.concatenate([1 - yearly_survival(whole, BY_SEX_AND_YEAR), qx], axis=1)
        first -= whole.shape[1]
    falls = 1 - qx[:, 1:] / qx[:, :-1]
    rates = np.stack([falls[sex][:, forecast.nearest_ages(sex)] for sex in range(len(SEXES))])
    return Scale(f"{scenarios.population} forecast ({scenarios.model})", rates, first + 1)
