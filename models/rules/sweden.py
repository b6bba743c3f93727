"""Sweden's annuity divisor for the income pension (Socialförsäkringsbalken, chapter 62).

The divisor is the value of 1 a year, paid monthly in advance at 1.6% interest. Survivors are
women and men in their shares at birth, and fall linearly within each year of age.
"""

from itertools import chain, pairwise
from typing import Literal

import numpy as np

from .law import Age, Interest, Law, Span, Timetable, Year, carried_on, nearest
from .life_tables import LifeTables
from .yearly import Yearly

_MONTHS = np.arange(12) / 12


class Sweden(Law):
    countries = ("SWE",)

    measure: Literal["divisor"] = "divisor"  # pyright: ignore
    age: Age = 65
    """The age at which the pension starts."""
    interest: Interest = 0.016
    """The annuity's yearly rate, as a fraction."""
    window: Span = 5
    """The years whose death probabilities are averaged."""
    final_age: Age = 65
    """The window ends a year before the cohort has this age, or five for an earlier pension."""
    first_birth_year: Year = 1938
    """The first cohort that has a divisor."""

    def _divisors(self, tables: LifeTables) -> Yearly:
        """By the last year of the window."""
        discount = 1 / (1 + self.interest)
        of_start, of_end = (float(np.mean(w * discount**_MONTHS)) for w in (1 - _MONTHS, _MONTHS))
        alive = chain(tables.survivors_from_birth(self.age, self.window), [np.zeros(1, np.float32)])
        divisor = sum(
            discount**years * (of_start * start + of_end * end)
            for years, (start, end) in enumerate(pairwise(alive))
        )
        return Yearly(tables.first_year, np.asarray(divisor))

    def timetable(self, tables: LifeTables) -> Timetable:
        lag = max(self.age - self.final_age + (1 if self.age >= self.final_age else 5), 1)
        first = min(self.first_birth_year + self.age, tables.origin + 1, *self.fixed)
        years = np.arange(first, tables.last_year + lag + 1)
        values, fixed = carried_on(years, self._divisors(tables)[years - lag], self.fixed)
        known = years - lag <= tables.last_known_year
        return Timetable(years, nearest(values, 0.01), years - lag, fixed, known, 0.5, self.age)
