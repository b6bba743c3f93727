"""A user's own rule, written as a function."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from ..axes import Array
from ..errors import FarrError, InputError
from .law import MONTH, Timetable
from .life_tables import LifeTables
from .stepwise import StepwiseLaw

RuleFunction = Callable[[LifeTables, int, Array], Array]
"""From the life tables, the year in which a value applies and the value before, to the value."""


class OwnFunction(StepwiseLaw):
    function: RuleFunction = Field(exclude=True)
    start: float
    step: float | None = Field(default=None, gt=0)
    """The distance between the values whose chances are shown."""

    def timetable(self, tables: LifeTables) -> Timetable:
        name = getattr(self.function, "__name__", "The rule's function")

        def decide(year: int, previous: Array) -> Array:
            try:
                value = np.asarray(self.function(tables, year, previous.copy()), dtype=float)
                return np.broadcast_to(value, previous.shape)
            except FarrError:
                raise
            except Exception as error:
                raise InputError(
                    f"{name} failed for {year} ({type(error).__name__}: {error}). It takes "
                    "tables, year and previous, and returns one value for each path."
                ) from error

        usual = {"pension_age": 3 * MONTH, "divisor": 0.5}.get(self.measure, 0.01)
        # A year's life table is out in the next year at the earliest.
        lag = self.notice + 1
        return self._step_through(tables, decide, lag, tables.last_known_year, self.step or usual)
