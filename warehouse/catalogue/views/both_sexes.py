"""Views of the forecasts for both sexes together."""

from dataclasses import replace

from ..declaration import AGE, MODEL, POPULATION, SET_ID, SEX, YEAR, Files, View, real, text
from . import forecasts

_BY_SEX = {view.name: view for view in forecasts.VIEWS}


def _for_both(name: str, table: str) -> View:
    view = _BY_SEX[name]
    assert isinstance(view.source, Files)
    return View(
        f"{name}_both",
        f"`{name}` for both sexes together",
        replace(view.source, slot="both_sexes", table=table),
        tuple(text("sex", "both") if column == SEX else column for column in view.columns),
    )


VIEWS = (
    _for_both("forecast_qx", "qx"),
    _for_both("forecast_ex", "ex"),
    _for_both("annuities", "annuities"),
    _for_both("scenario_qx", "qx"),
    _for_both("scenario_ex", "ex"),
    _for_both("scenario_annuities", "annuities"),
    View(
        "sex_shares",
        "The weights of the rates for both sexes, which are the same on every path",
        Files("both_sexes", "shares", base_only=True),
        (SET_ID, POPULATION, MODEL, YEAR, AGE, real("female_share", "Of those alive (fraction)")),
    ),
)
