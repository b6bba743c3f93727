"""The life tables that a law reads: those observed, and then those of each path."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from ..axes import AGES, BY_SEX, FEMALE, MALE, OPEN_AGE, Array, Basis
from ..both_sexes import MALE_SHARE_AT_BIRTH, female_shares, pooled_rates
from ..draws import Draws
from ..errors import InputError
from ..evaluation.noise import expectancy_noise
from ..forecasting.scenarios import Scenarios
from ..life_tables.kannisto import life_table_rates
from ..life_tables.period import life_expectancy, probability
from ..mortality import Mortality
from .yearly import Yearly, moving_mean

Sexes = Literal["both", "mean", "female", "male"]
"""`both` pools the counts. `mean` is the simple mean of women's and men's figures."""
_INDEX = {"female": FEMALE, "male": MALE}

PAST_YEARS = 60
"""The observed years that a law can read."""
OLDEST_PENSION_AGE = 90
JUMP_OFF_YEARS = 3
"""The stand-in for an official forecast starts from the mean of so many years."""
_NOISE_AGE = 65


def _sampling_error(observed: Mortality) -> Array:
    """By sex, the error in the level of log rates that gives e65 its sampling error."""
    age = max(_NOISE_AGE, observed.coverage.first_age)
    last = int(np.setdiff1d(observed.years, observed.missing_years)[-1])
    year = observed.window(last, last)
    lowered = life_expectancy(year.mx[:, 0] * np.exp(-0.01), BY_SEX)
    slope = (lowered[:, age] - year.ex[:, 0, age]) / 0.01
    return expectancy_noise(year, age)[:, 0] / slope


class LifeTables:
    """Figures from period life tables by calendar year, on every path.

    A law reads the tables of the deaths that occur, so forecast years carry the chance variation
    in their number, at its size in the last observed year. Provisional years carry their error.
    """

    def __init__(self, scenarios: Scenarios, observed: Mortality) -> None:
        self.origin = int(scenarios.years[0]) - 1
        self._observed = observed.window(self.origin - PAST_YEARS + 1, self.origin)
        if self.origin not in self._observed.years:
            raise InputError(
                f"The forecast of {scenarios.population} starts after {self.origin}, but its data "
                f"are for {observed.first_year} to {observed.last_year}. Give the data it was "
                "made from."
            )
        self._scenarios = scenarios
        self._expectancies: dict[tuple[Sexes, Basis], dict[int, Array]] = {}
        self.population, self.paths = scenarios.population, scenarios.paths
        self.first_year, self.last_year = self._observed.first_year, int(scenarios.years[-1])
        self.last_known_year = min(self._observed.provisional, default=self.origin + 1) - 1

    def __str__(self) -> str:
        return f"the life tables of {self.population} cover {self.first_year} to {self.last_year}"

    @cached_property
    def _shares(self) -> Array:
        return female_shares(self._scenarios, self._observed)

    @cached_property
    def _observed_pooled(self) -> Array:
        data, given = self._observed, (self._observed.coverage.first_age <= AGES)[None]
        deaths, exposure = (c.sum(axis=0, keepdims=True) for c in (data.deaths, data.exposure))
        return life_table_rates(deaths, exposure, given)[0]

    @cached_property
    def _noise(self) -> Array:
        """Factors on the death rates of the years after the last known, by [sex, year, path]."""
        draws = Draws(0, self.population, self.paths, "rules")
        normals = draws.yearly("deaths", self.origin, self.last_year - self.origin, size=2)
        chance = normals.transpose(1, 2, 0) * _sampling_error(self._observed)[:, None, None]
        estimated = range(self.last_known_year + 1, self.origin + 1)
        errors = np.array([self._observed.provisional.get(year, 0.0) for year in estimated])
        # The errors of successive provisional years have the same causes.
        provisional = errors[:, None] * draws.own("provisional").standard_normal(self.paths)
        return np.exp(np.concatenate([[provisional] * 2, chance], axis=1), dtype=np.float32)

    def _rates(self, sexes: Sexes, age: int, later: int = 0) -> Array:
        """By [year, path], with `later` years past the last."""
        past, years = len(self._observed.years), len(self._scenarios.years) + later
        known = self.last_known_year - self.first_year + 1
        mx = np.empty((past + years, self.paths), dtype=np.float32)
        if sexes == "both":
            mx[:past] = self._observed_pooled[:, age, None]
            mx[known:past] *= self._noise[FEMALE, : past - known]
            shares = self._shares[:, age].take(np.arange(years), mode="clip")[:, None]
            women, men = (self._rates(sex, age, later)[past:] for sex in ("female", "male"))
            mx[past:] = pooled_rates(women, men, shares)
        else:
            mx[:past] = self._observed.mx[_INDEX[sexes], :, age, None]
            mx[past:] = self._scenarios.at_age(_INDEX[sexes], age, years)
            mx[known : len(mx) - later] *= self._noise[_INDEX[sexes]]
        return mx

    def _require(self, sexes: Sexes, age: int) -> None:
        for name, sex in _INDEX.items():
            if sexes in (name, "both", "mean"):
                self._scenarios.coverage.require(self.population, sex, age, "A life in the rule")

    def _expectancy(self, age: int, sexes: Sexes, basis: Basis) -> Array:
        if sexes == "mean":
            women, men = (self._expectancy(age, sex, basis) for sex in ("female", "male"))
            return (women + men) / 2
        if not 0 < age <= OLDEST_PENSION_AGE:
            raise InputError(f"A rule reads ages from 1 to {OLDEST_PENSION_AGE}, not {age}.")
        by_age = self._expectancies.setdefault((sexes, basis), {})
        if age not in by_age:
            self._require(sexes, age)
            ageing, years = int(basis == "cohort"), self.last_year - self.first_year + 1
            ex = 1 / self._rates(sexes, OPEN_AGE, ageing * (OPEN_AGE - age))
            for younger in range(OPEN_AGE - 1, age - 1, -1):
                qx = probability(self._rates(sexes, younger, ageing * (younger - age)), 0.5)
                ex = 1 - qx / 2 + (1 - qx) * ex[ageing:]
                if younger <= OLDEST_PENSION_AGE:
                    by_age[younger] = ex[:years]
        return by_age[age]

    def ex(self, age: int, sexes: Sexes = "both") -> Yearly:
        """Period life expectancy."""
        return Yearly(self.first_year, self._expectancy(age, sexes, "period"))

    def forecast_ex(
        self, age: int, ahead: int, sexes: Sexes = "both", basis: Basis = "period"
    ) -> Yearly:
        """What stands in for an official forecast of each year, made on data `ahead` years older.

        It is the median path, moved by how far this path's period life expectancy had left the
        median in the last years of those data. It knows nothing of the path's later years.
        """
        period = self._expectancy(age, sexes, "period")
        departure = moving_mean(period - np.median(period, axis=1, keepdims=True), JUMP_OFF_YEARS)
        central = np.median(self._expectancy(age, sexes, basis), axis=1, keepdims=True)
        known = Yearly(self.first_year + ahead, departure)[self.first_year + np.arange(len(period))]
        return Yearly(self.first_year, central + np.nan_to_num(known))

    def _qx(self, sexes: Sexes, age: int, span: int) -> Array:
        # On a path where all die young, the table of those who are older must still exist.
        return moving_mean(np.minimum(probability(self._rates(sexes, age), 0.5), 0.999), span)

    def survivors(self, age: int, span: int = 1) -> Iterator[Array]:
        """For both sexes, l(x) / l(age) by [year, path] for each x from `age` to 110.

        Each year's table has the mean death probabilities of the `span` years that end in it.
        """
        self._require("both", age)
        yield from self._survivors(age, lambda x: self._qx("both", x, span))

    def survivors_from_birth(self, age: int, span: int = 1) -> Iterator[Array]:
        """As `survivors`, but of women's and men's own tables, in their shares at birth."""
        self._require("both", age)
        first = self._scenarios.coverage.first_age
        women = self._survivors(first, lambda x: self._qx("female", x, span))
        men = self._survivors(first, lambda x: self._qx("male", x, span))
        at_age = None
        for x, (female, male) in enumerate(zip(women, men, strict=True), first):
            if x >= age:
                alive = (1 - MALE_SHARE_AT_BIRTH) * female + MALE_SHARE_AT_BIRTH * male
                at_age = alive if at_age is None else at_age
                yield alive / at_age

    def _survivors(self, age: int, qx: Callable[[int], Array]) -> Iterator[Array]:
        alive = np.ones((self.last_year - self.first_year + 1, self.paths), dtype=np.float32)
        yield alive
        for x in range(age, OPEN_AGE):
            yield (alive := alive * (1 - qx(x)))


class NoLifeTables(LifeTables):
    """For a rule that is run on an office's own figures alone."""

    def __init__(self, last_year: int) -> None:
        self.population, self.paths = "", 1
        self.first_year = self.last_year = self.origin = self.last_known_year = last_year

    def __str__(self) -> str:
        return "there is no forecast, and only the figures given"

    def _require(self, sexes: Sexes, age: int) -> None:
        raise InputError("This law reads whole life tables. Give it a forecast.")

    def _expectancy(self, age: int, sexes: Sexes, basis: Basis) -> Array:
        return np.full((1, 1), np.nan)
