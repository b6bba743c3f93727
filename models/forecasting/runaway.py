"""Signs that a forecast has run away, and how far it has moved from another."""

import numpy as np

from ..axes import BY_SEX, SEXES, Array
from ..coverage import Coverage
from ..life_tables.period import life_expectancy
from ..pensions.path_values import path_values
from .forecaster import Forecaster
from .scenarios import Scenarios

CHECKED_HORIZON = 50
# Record life expectancy has risen by a quarter of a year each year (Oeppen and Vaupel 2002).
# A median that holds nearly twice that pace for decades, or falls, has run away.
FASTEST_GAIN, SLOWEST_GAIN = 0.45, -0.04
START_ALLOWANCE = 2.0
WIDEST_INTERVAL = 30.0
HIGHEST_E0 = 120.0
MOVEMENT_HORIZON = 25


def e0_quantiles(scenarios: Scenarios) -> Array:
    """Period e0 at its 2.5%, 50% and 97.5% points, by [point, sex, year].

    Where the data start at a later age it is life expectancy at that age, and NaN for a sex that
    was not given.
    """
    ages = [scenarios.coverage.first_age]
    e0 = [path_values(scenarios, sex, "ex", ages=ages)[..., 0] for sex in range(len(SEXES))]
    return np.quantile(np.stack(e0, axis=1), [0.025, 0.5, 0.975], axis=0).astype(float)


def implausibilities(e0: Array, years: Array, origin_mx: Array) -> list[str]:
    """What is hard to believe in `e0_quantiles`, given the rates at the origin."""
    coverage = Coverage.of(origin_mx[:, None])
    age = coverage.first_age
    start = life_expectancy(origin_mx, BY_SEX)[:, age]
    step = min(CHECKED_HORIZON, len(years))
    warnings = []
    for s, sex in zip(coverage.spans, coverage.sexes, strict=True):
        low, median, high = e0[:, s, step - 1]
        gain, year = median - start[s], years[step - 1]
        if (
            not SLOWEST_GAIN * step - START_ALLOWANCE
            <= gain
            <= FASTEST_GAIN * step + START_ALLOWANCE
        ):
            warnings.append(
                f"Median {sex} e{age} runs from {start[s]:.1f} to {median:.1f} by {year}."
            )
        elif high - low > WIDEST_INTERVAL:
            warnings.append(
                f"The 95% interval of {sex} e{age} in {year} is {low:.1f} to {high:.1f}."
            )
        elif (highest := e0[1, s].max()) > HIGHEST_E0 - age:
            warnings.append(f"Median {sex} e{age} reaches {highest:.1f}.")
        elif (last := e0[1, s, -1]) < start[s] + SLOWEST_GAIN * len(years) - START_ALLOWANCE:
            warnings.append(
                f"Median {sex} e{age} runs from {start[s]:.1f} to {last:.1f} by {years[-1]}."
            )
    return warnings


def sex_crossover(e0: Array, years: Array, origin_mx: Array) -> list[str]:
    """A warning if men, who are behind at the origin, pass women in `e0_quantiles`' median."""
    age = Coverage.of(origin_mx[:, None]).first_age
    female_start, male_start = life_expectancy(origin_mx, BY_SEX)[:, age]
    female, male = e0[1, :, :CHECKED_HORIZON]
    if male_start >= female_start or not (ahead := male > female).any():
        return []
    return [
        f"Median male e{age} overtakes female in {years[ahead.argmax()]}, from "
        f"{female_start - male_start:.1f} years behind. The model `ensemble` keeps women ahead."
    ]


def forecast_warnings(forecaster: Forecaster, e0: Array, years: Array) -> list[str]:
    """All that the pipeline and Python say of a set with these `e0_quantiles`."""
    outlook = (e0, years, np.exp(forecaster.origin_log_mx))
    return implausibilities(*outlook) + sex_crossover(*outlook)


def movement(old: dict[int, Array], new: dict[int, Array]) -> tuple[int, float] | None:
    """The year compared and the larger of the sexes' changes, from median e0 by year."""
    common = sorted(old.keys() & new.keys())[:MOVEMENT_HORIZON]
    if not common:
        return None
    change = np.subtract(new[common[-1]], old[common[-1]])
    return common[-1], float(change[np.nan_to_num(np.abs(change), nan=-1).argmax()])
