"""The survival of one life, year by year, on each path."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..axes import BASES, OPEN_AGE, Array, Basis
from ..bases.basis import LEAST_SURVIVAL, MortalityBasis, Role
from ..bases.improvement import central_rates
from ..errors import InputError
from ..forecasting.long_term import TAPER_AGES, remaining_share
from ..forecasting.scenarios import Scenarios
from ..life_tables.cohort import extend_rates
from .measures import LIMITING_AGE, yearly_survival

DURATIONS = LIMITING_AGE + 2
"""Anniversaries 0, 1, ... of a lifeline. Even a newborn has died by the last."""
CONVERGENCE_YEARS = 20

Rates = Scenarios | MortalityBasis
"""What lives are valued on: a population's forecast as it is, or a basis."""


def check_basis(basis: Basis) -> None:
    if basis not in BASES:
        raise InputError(f"basis is {basis!r}; choose period or cohort.")


def default_year(rates: Rates) -> int:
    return int(rates.years[0]) if isinstance(rates, Scenarios) else rates.default_year


def central(rates: Rates) -> Rates:
    """One path through the middle of all."""
    if isinstance(rates, MortalityBasis):
        return rates.central()
    return replace(rates, mx=central_rates(rates)[None], path_models=())


def start_of(scenarios: Scenarios, year: float) -> float:
    """Years from the start of the forecast to `year`, which may have a fraction."""
    first, last = int(scenarios.years[0]), int(scenarios.years[-1])
    if not first <= year < last + 1:
        remedy = "end the fit earlier with --last-year" if year < first else "lengthen --horizon"
        raise InputError(
            f"The forecast for {scenarios.population} covers {first} to {last}, not "
            f"{int(year)}. Choose a date within it, or {remedy}."
        )
    return year - first


def yearly_hazards(
    scenarios: Scenarios,
    sex: int,
    basis: Basis,
    paths: slice,
    q_factor: float = 1.0,
    *,
    youngest: int = 0,
    years: int | None = None,
) -> Array:
    """-log p by [age, year, path], with every probability of death scaled by `q_factor`.

    Only the first `years` are given, and ages below `youngest` hold nothing of use.
    """
    # The first age of a table is taken for that of infants.
    first = min(max(youngest - 1, 0), OPEN_AGE - 1)
    mx = scenarios.mx[paths, sex, :years, first:]
    later = OPEN_AGE if years is None else min(years - mx.shape[1], OPEN_AGE)
    if basis == "cohort" and later:
        mx = extend_rates(mx, scenarios.path_tails[paths, sex, first:], later)
    px = yearly_survival(mx.astype(np.float64, order="F"), sex)
    if q_factor != 1:
        px = 1 - q_factor * (1 - px)
    hazards = np.zeros((OPEN_AGE + 1, *px.shape[1::-1]))
    np.negative(np.log(np.maximum(px, LEAST_SURVIVAL)).T, out=hazards[first:])
    return hazards


def _along_life(hazards: Array, age: int, start: float, basis: Basis) -> Array:
    """By [year of life, path]. One that begins within a calendar year blends it with the next."""
    oldest = len(hazards) - 1
    ages = np.minimum(np.arange(age, LIMITING_AGE), oldest)
    row, fraction = int(start), start % 1
    if basis == "period":
        return hazards[ages, row]
    # The open group keeps the rate of the year in which it was entered, as in the life table.
    rows = row + ages - min(age, oldest)
    steps = hazards[ages, rows]
    if fraction:
        steps += fraction * (hazards[ages, np.minimum(rows + 1, hazards.shape[1] - 1)] - steps)
    return steps


def _accumulated(steps: Array) -> Array:
    total = np.full((DURATIONS, steps.shape[-1]), np.inf)
    total[0] = 0
    np.cumsum(steps, axis=0, out=total[1 : len(steps) + 1])
    return total


def cumulative_hazard(hazards: Array, age: int, start: float, basis: Basis) -> Array:
    """By [anniversary, path], for a life of exact `age` at `start`. Infinite past the last age."""
    return _accumulated(_along_life(hazards, age, start, basis))


def hazard_within(total: Array, offset: float, years: int) -> Array:
    """The cumulative hazard at `offset` into each of the first years, at a constant force."""
    if offset in (0, 1):
        return total[int(offset) : int(offset) + years]
    return (1 - offset) * total[:years] + offset * total[1 : years + 1]


@dataclass(frozen=True)
class Stress:
    """A change to the mortality of every life."""

    q_factor: float = 1.0
    force_factors: tuple[float, float] = (1.0, 1.0)
    """By sex."""
    long_term_rate: float = 0.0
    """Added to the yearly improvement, in full after `CONVERGENCE_YEARS` and below old age."""

    def applied(self, steps: Array, sex: int, age: int, basis: Basis) -> Array:
        if self.q_factor != 1:
            steps = -np.log(np.maximum(1 + self.q_factor * np.expm1(-steps), LEAST_SURVIVAL))
        if self.long_term_rate and basis == "cohort":
            years = np.arange(len(steps))
            elapsed = np.cumsum(1 - remaining_share(years, CONVERGENCE_YEARS))
            fall = self.long_term_rate * elapsed * np.interp(age + years, TAPER_AGES, (1, 0))
            steps = steps * np.exp(-fall)[:, None]
        return steps if self.force_factors[sex] == 1 else steps * self.force_factors[sex]


@dataclass(frozen=True, eq=False)
class Lifelines:
    """Cumulative hazards from the start of `year`, on some of the paths."""

    rates: Rates
    year: float
    basis: Basis = "cohort"
    paths: slice = field(default_factory=lambda: slice(None))
    stress: Stress = field(default_factory=Stress)
    youngest: int = 0
    """No life is younger, so no rates are needed for the years after it has died."""
    _hazards: dict[object, Array] = field(default_factory=dict, init=False)

    def _steps(self, sex: int, age: int, role: Role) -> Array:
        rates = self.rates
        if isinstance(rates, Scenarios):
            rates.coverage.require(
                rates.population, sex, age, "A spouse" if role == "spouse" else "A life"
            )
            start, key = start_of(rates, self.year), sex
            if key not in self._hazards:
                span = max(OPEN_AGE - self.youngest, 0) if self.basis == "cohort" else 0
                self._hazards[key] = yearly_hazards(
                    rates,
                    sex,
                    self.basis,
                    self.paths,
                    youngest=self.youngest,
                    years=int(start) + span + 2,
                )
        else:
            start, key = self.year % 1, (sex, rates.table_for(role), role == "child")
            if key not in self._hazards:
                span = LIMITING_AGE + 1 - self.youngest if self.basis == "cohort" else 1
                years = int(self.year) + np.arange(span)
                self._hazards[key] = rates.hazards(sex, years, self.paths, role)
        return _along_life(self._hazards[key], age, start, self.basis)

    def cumulative(self, sex: int, age: int, role: Role = "pensioner", deferral: int = 0) -> Array:
        """By [anniversary, path]. The table before retirement serves for `deferral` years."""
        steps = self._steps(sex, age, role)
        if isinstance(self.rates, MortalityBasis):
            if deferral and self.rates.before_retirement is not None:
                steps[:deferral] = self._steps(sex, age, "before_retirement")[:deferral]
            if len(gaps := np.flatnonzero(np.isnan(steps[:, 0]))):
                early = gaps[0] < deferral
                why = self.rates.why_not_covered
                raise InputError(
                    why(sex, age + int(gaps[0]), "before_retirement" if early else role)
                )
        return _accumulated(self.stress.applied(steps, sex, age, self.basis))


def expectancy(total: Array) -> Array:
    """Complete life expectancy from a cumulative hazard: a half plus the chances of survival."""
    return np.exp(-total).sum(axis=0) - 0.5
