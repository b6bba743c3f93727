"""Whether regenerated paths are those of a stored set, on this processor or another."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...models.forecasting.runaway import e0_quantiles
from ...models.forecasting.scenarios import Scenarios
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.environment import environment_change
from .versions import made_by_other_code

_SAMPLE_SIZE = 64
# Four steps of the stored log rates, and the same share of a life expectancy at 65.
_ROUNDING_LOG_RATE, _ROUNDING_YEARS = 0.002, 0.005
_STANDARD_ERRORS = 5
# The standard error of the difference of two medians, in widths of the 95% interval, for one path.
_MEDIAN_ERROR = 1.2533 * 2**0.5 / 3.92


@dataclass(frozen=True)
class Likeness:
    kind: Literal["exact", "rounding", "other draws", "different"]
    """Newer libraries may draw other paths from the same distribution."""
    cause: str = ""


def sample_of(scenarios: Scenarios) -> list[float]:
    """A few log rates from all over the paths. Those of ages that are not given count as 0."""
    places = np.linspace(0, scenarios.mx.size - 1, _SAMPLE_SIZE).astype(np.int64)
    rates = scenarios.mx[np.unravel_index(places, scenarios.mx.shape)]
    return np.nan_to_num(np.log(rates.astype(float))).round(5).tolist()


def likeness(scenario_set: Artefact, scenarios: Scenarios, digest: str) -> Likeness:
    facts = scenario_set.facts
    if digest == facts["digest"]:
        return Likeness("exact")
    other_code, elsewhere = (
        made_by_other_code(scenario_set),
        environment_change(facts.get("environment")),
    )
    low, median, high = e0_quantiles(scenarios)
    gap = np.nan_to_num(np.abs(median - np.array(facts["median_e0"], float).T))
    sample = np.abs(np.subtract(sample_of(scenarios), facts["sample"])) if "sample" in facts else 0
    cause = other_code or elsewhere or "the code, libraries and processor are the same"
    if gap.max() <= _ROUNDING_YEARS and np.max(sample) <= _ROUNDING_LOG_RATE:
        return Likeness("rounding", elsewhere or cause)
    error = _MEDIAN_ERROR * np.nan_to_num(high - low) / np.sqrt(scenarios.paths)
    is_alike = (gap <= _STANDARD_ERRORS * error + _ROUNDING_YEARS).all()
    return Likeness(
        "other draws" if elsewhere and not other_code and is_alike else "different", cause
    )
