"""Further plots for Python users: rates by age, fitted effects and backtests."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ...models.axes import AGES, SEXES
from ...models.contract import Parameter
from ...models.forecasting.scenarios import Scenarios, summarise
from ...models.mortality import Mortality
from .plots import SEX_COLOURS, name_panel, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATE_HORIZONS = (10, 50)
_PARAMETER_COLUMNS = 3
_MOST_ORIGINS = 5
_BAND = ("_p05", "_p95")


def draw_rates(figure: "Figure", observed: Mortality, scenarios: Scenarios) -> "Figure":
    """Death rates by age on a log scale: the last year's, and two forecast years'."""
    title = f"{scenarios.population}, {scenarios.model}: death rates by age, with 95% intervals"
    sexes = scenarios.coverage.spans
    (axes,) = panels(figure, title, 1, len(sexes), 3.6)
    rows = sorted({min(ahead, len(scenarios.years)) - 1 for ahead in _RATE_HORIZONS})
    for s, panel in zip(sexes, axes, strict=True):
        last = np.where(observed.mx[s, -1] > 0, observed.mx[s, -1], np.nan)
        panel.semilogy(AGES, last, ".", color="#222", ms=2.5, label=f"{observed.last_year}")
        for row, style in zip(rows, ("-", "--"), strict=False):
            _, low, _, median, _, high = summarise(scenarios.mx[:, s, row])
            colour = SEX_COLOURS[SEXES[s]]
            panel.fill_between(AGES, low, high, fc=colour, alpha=0.16)
            panel.plot(AGES, median, style, color=colour, lw=1.2, label=f"{scenarios.years[row]}")
        panel.legend(loc="upper left", frameon=False, fontsize=8)
        name_panel(panel, SEXES[s].capitalize())
    return figure


def draw_parameters(figure: "Figure", title: str, effects: Sequence[Parameter]) -> "Figure":
    """One panel for each effect that runs along ages, years or cohorts, with any 90% band."""
    curves = {(effect.name, effect.sex): effect.values for effect in effects}
    names = list(dict.fromkeys(name for name, _ in curves if not name.endswith(_BAND)))
    columns = min(len(names), _PARAMETER_COLUMNS)
    rows = -(-len(names) // columns)
    axes = panels(figure, f"{title}: fitted parameters", rows, columns, 1.1 + 2 * rows).ravel()
    figure.subplots_adjust(wspace=0.3, hspace=0.35)
    for name, panel in zip(names, axes, strict=False):
        own = [effect for effect in effects if effect.name == name]
        for effect in own:
            colour = SEX_COLOURS.get(effect.sex or "", "#222")
            panel.plot(
                effect.index, effect.values, color=colour, lw=1.2, label=effect.sex or "both"
            )
            if band := [
                curves[key] for end in _BAND if (key := (name + end, effect.sex)) in curves
            ]:
                panel.fill_between(effect.index, *band, fc=colour, alpha=0.2)
        name_panel(panel, f"{name}, by {own[0].axis}")
    for unused in axes[len(names) :]:
        unused.remove()
    axes[0].legend(frameon=False, fontsize=8)
    return figure


def draw_backtest(figure: "Figure", title: str, forecasts: pl.DataFrame) -> "Figure":
    """From `Backtest.forecasts`: a few origins, evenly spaced, at the youngest age scored."""
    age, origins = forecasts["age"].min(), forecasts["origin"].unique().sort()
    shown = origins.gather(np.unique(np.linspace(0, len(origins) - 1, _MOST_ORIGINS).astype(int)))
    by_sex = forecasts.filter(age=age).partition_by("sex")
    title += ": medians and 80% intervals, against the observed (dots)"
    (axes,) = panels(figure, title, 1, len(by_sex), 3.6)
    for own, panel in zip(by_sex, axes, strict=True):
        sex = own["sex"][0]
        for origin in shown:
            path = own.filter(origin=origin)
            panel.fill_between(
                path["year"], path["p10"], path["p90"], fc=SEX_COLOURS[sex], alpha=0.1
            )
            panel.plot(path["year"], path["p50"], color=SEX_COLOURS[sex], lw=1.2)
        panel.plot(own["year"], own["observed"], ".", color="#222", ms=4)
        panel.locator_params(axis="x", integer=True)
        name_panel(panel, f"{sex.capitalize()} life expectancy at age {age} (years)")
    return figure
