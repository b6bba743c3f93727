"""How far chance in the number of deaths moves an observed value (Poisson, delta method)."""

import numpy as np

from ..axes import AGES, BY_SEX_AND_YEAR, Array
from ..life_tables.period import life_table
from ..mortality import Mortality


def expectancy_noise(data: Mortality, age: int = 0) -> Array:
    """The standard error of life expectancy at `age`, by [sex, year] (Chiang 1984)."""
    table = life_table(data.coverage.deathless_before(data.mx), BY_SEX_AND_YEAR)
    mx, ax, lx = (column[..., age:-1] for column in (table.mx, table.ax, table.lx))
    years_lost = 1 - ax + table.ex[..., age + 1 :]
    slope = lx / np.maximum(lx[..., :1], 1e-300) * years_lost / (1 + (1 - ax) * mx) ** 2
    exposure = np.maximum(np.nan_to_num(data.exposure[..., age:-1]), 1)
    # Above a table's last age, rates come from a curve and not from a few deaths.
    is_observed = AGES[age:-1] <= data.last_age
    return np.sqrt((slope**2 * mx / exposure * is_observed).sum(-1))


def log_rate_noise(expected_deaths: Array) -> Array:
    """The standard error of a log rate in which no deaths count as half a death."""
    return 1 / np.sqrt(expected_deaths + 0.5)
