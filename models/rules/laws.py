"""The laws by name."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from .. import extensions
from ..errors import InputError
from ..forecasting.fitting import describe_problems
from .finland import Finland
from .law import Law
from .linked_age import Denmark, Estonia, LinkedAge, Netherlands, Portugal
from .own_function import OwnFunction, RuleFunction
from .sweden import Sweden
from .united_kingdom import UnitedKingdom

LAWS: dict[str, type[Law]] = {
    "denmark": Denmark,
    "estonia": Estonia,
    "finland": Finland,
    "netherlands": Netherlands,
    "portugal": Portugal,
    "sweden": Sweden,
    "united_kingdom": UnitedKingdom,
    "linked": LinkedAge,
}


def make_law(law: str | RuleFunction, parameters: Mapping[str, Any]) -> Law:
    """A law with its parameters changed. A package adds functions under `farr.rules`."""
    if isinstance(law, str) and law not in LAWS:
        added = extensions.installed("rules")
        if law not in added:
            raise InputError(f"There is no law {law!r}. Choose from {', '.join([*LAWS, *added])}.")
        law = extensions.load(added[law])
    kind, given = (LAWS[law], {}) if isinstance(law, str) else (OwnFunction, {"function": law})
    try:
        return kind(**{**parameters, **given})
    except ValidationError as error:
        known = ", ".join(name for name in kind.model_fields if name != "function")
        raise InputError(f"{describe_problems(error)}. The law's parameters are {known}.") from None
