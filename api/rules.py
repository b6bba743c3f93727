"""Run a statutory rule on a forecast, or on an office's own figures."""

from typing import Any

from ..models.errors import InputError
from ..models.rules.laws import make_law
from ..models.rules.life_tables import LifeTables, NoLifeTables
from ..models.rules.own_function import RuleFunction
from ..models.rules.results import RuleForecast, run_law
from .outlook import Outlook


def apply_rule(
    law: str | RuleFunction, forecast: Outlook | None = None, **parameters: Any
) -> RuleForecast:
    """Run a pension law on every path of a forecast, as `[rules.NAME]` does in the settings.

    Args:
        law: `denmark`, `estonia`, `finland`, `netherlands`, `portugal`, `sweden`,
            `united_kingdom`, `linked`, or a function of `tables`, `year` and `previous`.
        forecast: From `forecast` or `published`. Without one, the law reads `figures` alone.
        **parameters: Changes to the law, such as `fixed` values or the office's own `figures`.

    Examples:
        >>> result = farr.forecast(data, "SYNTH_NORTH", "lee_carter", horizon=40, paths=50)
        >>> farr.apply_rule("netherlands", result).steps().columns
        ['year', 'step', 'direction', 'chance']
        >>> ages = farr.apply_rule("netherlands", figures={2026: 20.82, 2027: 21.05})
        >>> ages.by_year()["p50"].to_list()
        [67.0, 67.0, 67.25]
    """
    chosen = make_law(law, parameters)
    if forecast is None:
        last_figure = chosen.for_population("").last_figure()
        if last_figure is None:
            raise InputError("Give the rule a forecast, or the office's own figures.")
        return run_law(chosen, NoLifeTables(last_figure))
    if not isinstance(forecast, Outlook) or forecast.observed is None:
        raise InputError("forecast must come from farr.forecast or farr.published.")
    tables = LifeTables(forecast._paths(), forecast.observed)
    return run_law(chosen, tables, forecast.last_year)
