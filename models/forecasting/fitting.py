"""Fit a model by its name, in one call."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..contract import Model, ModelSettings
from ..errors import InputError
from ..mortality import Mortality
from ..registry import get_model
from .forecaster import Forecaster, fit_window
from .window import DEFAULT_FIRST_YEAR, cut_window


def describe_problems(error: ValidationError, prefix: str = "") -> str:
    """Pydantic's complaints as one line, each with the name of its setting."""
    problems = []
    for problem in error.errors():
        name = prefix + ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            problems.append(f"{name} is not a setting")
        else:
            message = problem["msg"].removeprefix("Value error, ")
            problems.append(f"{name.rstrip('.')}: {message}" if name else message)
    more = [f"and {len(problems) - 10:,} more"] if len(problems) > 10 else []
    return "; ".join(problems[:10] + more)


def model_settings(model: Model[Any], values: Mapping[str, Any]) -> ModelSettings:
    try:
        return model.settings(**values)
    except ValidationError as error:
        problems = describe_problems(error, f"model.{model.name}.")
        raise InputError(f"{problems}. `farr models {model.name}` lists its settings.") from None


def fit_model(
    name: str,
    target: Mortality,
    others: Mapping[str, Mortality] | None = None,
    *,
    first_year: int = DEFAULT_FIRST_YEAR,
    last_year: int | None = None,
    seed: int = 0,
    **settings: Any,
) -> Forecaster:
    model = get_model(name)
    chosen = model_settings(model, settings)
    window = cut_window(model, chosen, target, others or {}, first_year, last_year, seed)
    return fit_window(model, chosen, window)
