"""Laws under which each decision starts from the value before it."""

from collections.abc import Callable

import numpy as np

from ..axes import Array
from .law import Delay, Law, PensionAge, Span, Timetable, Year
from .life_tables import LifeTables

Decision = Callable[[int, Array], Array]
"""From the year in which a value applies and the value before it, by path, to the new value."""


class StepwiseLaw(Law):
    first_year: Year
    """The first year to which the formula applies."""
    start: PensionAge
    """The value before that year."""
    every: Span = 1
    """Years from one decision to the next."""
    notice: Delay = 0
    """Years from a decision to the year in which it applies."""

    def _step_through(
        self, tables: LifeTables, decide: Decision, lag: int, known_until: int, step: float
    ) -> Timetable:
        """A decision for year t reads figures up to t - `lag`. A fixed value holds to the next."""
        fixed = self.fixed or {self.first_year - self.every: self.start}
        if min(fixed) > self.first_year:
            fixed = {self.first_year - self.every: self.start} | fixed
        last = max(max(tables.last_year, known_until) + lag + self.every - 1, *fixed)
        years = np.arange(min(fixed), last + 1)
        values = np.empty((len(years), tables.paths))
        set_for, given = np.empty_like(years), np.empty(len(years), dtype=bool)
        value, since, is_fixed = np.full(tables.paths, self.start), years[0], True
        for row, year in enumerate(years.tolist()):
            is_due = year >= self.first_year and (year - self.first_year) % self.every == 0
            if year in fixed:
                value, since, is_fixed = np.full(tables.paths, fixed[year]), year, True
            elif is_due and not min(self.fixed, default=year) < year < max(fixed):
                value, since, is_fixed = decide(year, value), year, False
            values[row], set_for[row], given[row] = value, since, is_fixed
        known = set_for - lag <= known_until
        return Timetable(years, values, set_for - self.notice, given, known, step)
