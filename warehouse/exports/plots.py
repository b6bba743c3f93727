"""Plots of fits and forecasts: drawn on a given figure, or as small PNG pictures for assets."""

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models.axes import OPEN_AGE, SEXES, Array
from ...models.contract import Replication
from ...models.forecasting.scenarios import Scenarios, summarise
from ...models.mortality import Mortality
from ...models.pensions.path_values import path_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEX_COLOURS = {"female": "#b5452b", "male": "#1f5f8b"}
_CHAIN_COLOURS = ("#1f5f8b", "#b5452b", "#3d8b5f", "#8a6bb1")
_HISTORY_YEARS = 70
_MOST_TRACES, _MOST_DRAWS, _MOST_LAGS = 4, 500, 40
_PREDICTIVE_COLUMNS = 4
_SURFACE_PATHS, _SURFACE_LAST_AGE, _SURFACE_LIMIT = 200, 100, 5.0
_SURFACE_BANDWIDTH = 2.0


def panels(figure: "Figure", title: str, rows: int, columns: int, height: float) -> Any:
    """Give a blank figure its size and title, and return its axes by [row, column]."""
    figure.set_size_inches(8.4, height)
    # Fixed margins: a layout engine would draw everything twice.
    margins = {"left": 0.08, "right": 0.97, "top": 1 - 0.62 / height, "bottom": 0.45 / height}
    axes = figure.subplots(
        rows, columns, squeeze=False, gridspec_kw={**margins, "hspace": 0.5, "wspace": 0.2}
    )
    figure.text(0.01, 1 - 0.25 / height, title, size=10, weight="bold", parse_math=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8, length=2)
        panel.locator_params(nbins=5)
    return axes


def name_panel(panel: Any, text: str, size: float = 9) -> None:
    panel.text(0, 1.04, text, transform=panel.transAxes, size=size, parse_math=False)


def _blank() -> "Figure":
    from matplotlib.figure import Figure

    return Figure(dpi=96)


def _png(figure: "Figure", synthetic: bool) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    if synthetic:
        label = "Synthetic data: no real population"
        figure.text(0.99, 0.01, label, ha="right", size=8, weight="bold", color="#9a5b00")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    content = io.BytesIO()
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(content, "PNG")
    return content.getvalue()


def draw_fans(figure: "Figure", observed: Mortality, scenarios: Scenarios) -> "Figure":
    """Period e0 and e65 of both sexes: observed, and the forecast's median and intervals."""
    title = f"{scenarios.population}, {scenarios.model}: median with 80% and 95% intervals"
    (axes,) = panels(figure, title, 1, 2, 3.4)
    shown = observed.years > scenarios.years[0] - _HISTORY_YEARS
    youngest = scenarios.coverage.first_age
    ages = (youngest, 65 if youngest < 65 else min(youngest + 20, OPEN_AGE))
    for s in scenarios.coverage.spans:
        sex = SEXES[s]
        colour = SEX_COLOURS[sex]
        summary = summarise(path_values(scenarios, s, "ex", ages=ages))
        for column, age in enumerate(ages):
            _, p025, p10, p50, p90, p975 = summary[..., column]
            for low, high in ((p025, p975), (p10, p90)):
                axes[column].fill_between(scenarios.years, low, high, fc=colour, alpha=0.16)
            axes[column].plot(scenarios.years, p50, color=colour, lw=1.4, label=sex)
            axes[column].plot(
                observed.years[shown], observed.ex[s, shown, age], ".", color=colour, ms=2.5
            )
    for panel, age in zip(axes, ages, strict=True):
        name_panel(panel, f"Period life expectancy at {age or 'birth'} (years)")
    axes[0].legend(loc="upper left", frameon=False, fontsize=8)
    return figure


def autocorrelation(chain: Array, lags: int) -> Array:
    """At lags 0 to `lags`. A chain that never moved is perfectly correlated."""
    if np.ptp(chain) == 0:
        return np.ones(lags + 1)
    centred = chain - chain.mean()
    products = [centred[lag:] @ centred[: len(chain) - lag] for lag in range(lags + 1)]
    return np.array(products) / products[0]


def draw_traces(figure: "Figure", traces: Mapping[str, Array]) -> "Figure":
    """Traces and autocorrelations of the first few parameters, each given by [chain, draw]."""
    names = list(traces)[:_MOST_TRACES]
    rows = max(len(names), 1)
    title = "Draws of each chain, and their autocorrelation by lag"
    if len(names) < len(traces):
        title += f" ({len(names)} of {len(traces)} parameters)"
    axes = panels(figure, title, rows, 2, 1 + 0.95 * rows)
    for name, (trace, correlation) in zip(names, axes, strict=False):
        for number, chain in enumerate(np.atleast_2d(traces[name]).astype(float)):
            style = {"color": _CHAIN_COLOURS[number % len(_CHAIN_COLOURS)], "lw": 0.7}
            draws = np.arange(0, len(chain), -(-len(chain) // _MOST_DRAWS))
            trace.plot(draws, chain[draws], antialiased=False, **style)
            correlation.plot(autocorrelation(chain, min(_MOST_LAGS, len(chain) - 1)), **style)
        trace.locator_params(axis="y", nbins=3)
        correlation.set(ylim=(-0.5, 1.05), yticks=(0, 1))
        correlation.axhline(0, color="#999", lw=0.5)
        name_panel(trace, name)
    return figure


def draw_predictive(figure: "Figure", replications: Sequence[Replication]) -> "Figure":
    """One panel for each observed series, with the band that the posterior gives it."""
    columns = min(len(replications), _PREDICTIVE_COLUMNS)
    rows = -(-len(replications) // columns)
    title = "Observed (dots), against the posterior predictive median and 95% band"
    axes = panels(figure, title, rows, columns, 1.1 + 1.6 * rows)
    figure.subplots_adjust(left=0.05, wspace=0.3, hspace=0.4)
    for series, panel in zip(replications, axes.flat, strict=False):
        low, median, high = series.band
        panel.fill_between(series.years, low, high, fc=_CHAIN_COLOURS[0], alpha=0.2)
        panel.plot(series.years, median, color=_CHAIN_COLOURS[0], lw=1)
        panel.plot(series.years, series.observed, ".", color="#222", ms=2.5)
        panel.locator_params(axis="x", nbins=4, integer=True)
        name_panel(panel, series.name, size=7.5)
    return figure


def _smoothed(surface: Array) -> Array:
    """A Gaussian average over the neighbouring years and ages that are known."""
    years, ages = (
        np.exp(-0.5 * ((np.arange(size)[:, None] - np.arange(size)) / _SURFACE_BANDWIDTH) ** 2)
        for size in surface.shape
    )
    known = np.isfinite(surface)
    total, weight = years @ np.where(known, surface, 0) @ ages, years @ known @ ages
    return np.divide(total, weight, out=np.full(surface.shape, np.nan), where=known)


def draw_lexis(figure: "Figure", observed: Mortality, scenarios: Scenarios) -> "Figure":
    """Yearly improvement by year and age: observed and smoothed, then the forecast's mean."""
    title = f"{scenarios.population}, {scenarios.model}: yearly fall in death rates (%), by age"
    (axes,) = panels(figure, title, 1, 2, 3.4)
    figure.subplots_adjust(right=0.9)
    first, ages = int(scenarios.years[0]), slice(_SURFACE_LAST_AGE + 1)
    shown = (observed.years > first - _HISTORY_YEARS) & (observed.years < first)
    for s, (sex, panel) in enumerate(zip(SEXES, axes, strict=True)):
        past = observed.log_mx[s, shown, ages]
        future = np.log(scenarios.mx[:_SURFACE_PATHS, s, :, ages]).mean(axis=0)
        # The first forecast year has no forecast before it, and is left blank.
        blank = np.full((first - int(observed.years[shown][-1]), past.shape[1]), np.nan)
        change = np.vstack([_smoothed(np.diff(past, axis=0)), blank, np.diff(future, axis=0)])
        left, right = scenarios.years[-1] + 0.5 - len(change), scenarios.years[-1] + 0.5
        image = panel.imshow(
            -100 * np.expm1(change.T),
            cmap="RdBu",
            vmin=-_SURFACE_LIMIT,
            vmax=_SURFACE_LIMIT,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(left, right, 0, _SURFACE_LAST_AGE + 1),
        )
        panel.axvline(first, color="#222", lw=1)
        name_panel(panel, f"{sex.capitalize()}: observed (smoothed), then forecast")
        box = panel.get_position()
        panel.set_position((0.05 + 0.44 * s, box.y0, 0.39, box.height))
        if s:
            scale = figure.colorbar(image, figure.add_axes((0.91, box.y0, 0.015, box.height)))
            scale.ax.tick_params(labelsize=8, length=2)
    return figure


def fan_chart(observed: Mortality, scenarios: Scenarios, *, synthetic: bool) -> bytes:
    return _png(draw_fans(_blank(), observed, scenarios), synthetic)


def lexis_plot(observed: Mortality, scenarios: Scenarios, *, synthetic: bool) -> bytes:
    return _png(draw_lexis(_blank(), observed, scenarios), synthetic)


def trace_plot(traces: Mapping[str, Array], *, synthetic: bool) -> bytes:
    return _png(draw_traces(_blank(), traces), synthetic)


def predictive_plot(replications: Sequence[Replication], *, synthetic: bool) -> bytes:
    return _png(draw_predictive(_blank(), replications), synthetic)
