"""Checks of what Python callers pass, and the warnings that they are given."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral

from ..models.errors import FarrWarning, InputError
from ..models.mortality import Mortality


def choose_population(data: Mapping[str, Mortality], population: str) -> Mortality:
    if not isinstance(data, Mapping):
        raise InputError(
            f"data must be populations by code, not a {type(data).__name__}. "
            "Read them with farr.read_hmd(path)."
        )
    if population not in data:
        raise InputError(f"Unknown population {population!r}. Choose from {', '.join(data)}.")
    return data[population]


def check_count(name: str, value: int) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} is {value!r}; give a whole number of 1 or more.")


def warn(subject: str, messages: Iterable[str]) -> None:
    """Call this from the public function, so that the warning points at the user's line."""
    for message in messages:
        warnings.warn(f"{subject}: {message}", FarrWarning, stacklevel=3)
