"""Standard populations, as the weight of each age group by its first age."""

from collections.abc import Mapping
from math import inf

from ..axes import OPEN_AGE
from ..errors import InputError

Standard = Mapping[int, float]


def _in_fives(*weights: float) -> Standard:
    return {5 * group: weight for group, weight in enumerate(weights)}


STANDARDS = {
    # Eurostat (2013), closed at 90 as in the UK's official statistics.
    "esp2013": _in_fives(
        *(5000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000),
        *(7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 1000),
    ),
    "esp1976": _in_fives(8000, *[7000] * 10, 6000, 5000, 4000, 3000, 2000, 1000, 1000),
}
TITLES = {
    "esp2013": "the European Standard Population of 2013",
    "esp1976": "the European Standard Population of 1976",
    "own": "the standard population given in the settings",
}


def standard_weights(standard: str | Standard) -> Standard:
    """A named standard or the user's own, checked and in order of age."""
    if isinstance(standard, str):
        if standard not in STANDARDS:
            raise InputError(
                f"There is no standard population {standard!r}. Choose {' or '.join(STANDARDS)}, "
                "or give the weight of each age group by its first age."
            )
        return STANDARDS[standard]
    for age, weight in standard.items():
        if age not in range(OPEN_AGE + 1) or not 0 < weight < inf:
            raise InputError(
                f"The standard population has the weight {weight} at age {age!r}. Give a positive "
                f"weight for each group's first age, from 0 to {OPEN_AGE}."
            )
    if not standard:
        raise InputError("The standard population has no age group. Give at least one.")
    return dict(sorted(standard.items()))
