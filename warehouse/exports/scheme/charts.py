"""The charts of the scheme report, as SVG pictures that are small enough to read on a phone."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from .words import ASSUMPTIONS, CATEGORIES, STEPS, Unit

Arguments = ParamSpec("Arguments")
Rows = Sequence[dict[str, Any]]

_BLUE, _RED, _GREY, _RULE = "#1f5f8b", "#b0432a", "#55626d", "#dde3e8"
_LAYERS = ("#84a7bf", "#e0b565", "#7fb69b", "#c48f9f", "#a9b0b6", "#b3a2cf")
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # a dollar sign is money
    "svg.hashsalt": "farr",  # the same results give the same file
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": _RULE,
    "legend.frameon": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), _GREY),
}
_METADATA = ("Date", "Creator", "Format", "Type")
_LAST_PAYMENT = 0.005
_FEWEST_EXPECTED = 5


def _axes(x_title: str, y_title: str, height: float = 2.6) -> Any:
    from matplotlib.figure import Figure

    return Figure((4.3, height), layout="constrained").add_subplot(xlabel=x_title, ylabel=y_title)


def _picture(draw: Callable[Arguments, Any]) -> Callable[Arguments, str]:
    """From a function that draws on `_axes` and returns them, one that gives an image's address."""

    @wraps(draw)
    def address(*arguments: Arguments.args, **options: Arguments.kwargs) -> str:
        from matplotlib import rc_context

        with rc_context(_STYLE):  # type: ignore[arg-type]
            if (axes := draw(*arguments, **options)) is None:
                return ""
            content = io.BytesIO()
            axes.figure.savefig(content, format="svg", metadata=dict.fromkeys(_METADATA))
        return "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()

    return address


@_picture
def cash_flows(rows: Rows, categories: Rows, unit: Unit) -> Any:
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    shown = slice(np.flatnonzero(columns["mean"] >= _LAST_PAYMENT * columns["mean"].max())[-1] + 1)
    years = columns["year"][shown]
    mean, low, high = (columns[name][shown] / unit.size for name in ("mean", "p025", "p975"))
    axes = _axes("Year", f"Paid in the year, {unit.plural}")
    layers = {"Expected": mean}
    if len(names := dict.fromkeys(row["category"] for row in categories)) > 1:
        paid = {(row["category"], row["year"]): row["total"] / unit.size for row in categories}
        layers = {
            CATEGORIES.get(name, name): np.array([paid.get((name, year), 0) for year in years])
            for name in sorted(names, key=lambda name: -paid.get((name, years[0]), 0))
        }
    below = np.zeros(len(years))
    for (label, amounts), colour in zip(layers.items(), _LAYERS, strict=False):
        axes.bar(years, amounts, bottom=below, color=colour, label=label)
        below = below + amounts
    if has_range := (high > low).any():
        axes.vlines(years, low, high, color="#12344a", linewidth=0.8, label="95% range")
    if has_range or len(layers) > 1:
        axes.legend()
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.grid(axis="y")
    return axes


@_picture
def outcomes(rows: Rows, names: Sequence[str], liability: float, unit: Unit) -> Any:
    low, high = (np.array([row[name] for row in rows]) / unit.size for name in ("p05", "p95"))
    axes = _axes(f"Cost, {unit.plural}", "Source of risk", 1 + 0.3 * len(rows))
    colours = [_BLUE if row["source"] == "total" else "#8fb0c6" for row in rows]
    axes.use_sticky_edges = False
    axes.barh(names, high - low, 0.6, low, color=colours)
    axes.axvline(liability / unit.size, color="black", linewidth=1)
    axes.locator_params(axis="x", nbins=5)
    axes.invert_yaxis()
    axes.grid(axis="x")
    return axes


@_picture
def sensitivities(rows: Rows) -> Any:
    names = list(dict.fromkeys(row["assumption"] for row in rows))
    axes = _axes("Change in the liability, %", "Assumption", 1.3 + 0.3 * len(names))
    for sign, colour, label in (("+", _BLUE, "Higher"), ("-", _RED, "Lower")):
        own = [row for row in rows if row["change"].startswith(sign)]
        places = [names.index(row["assumption"]) for row in own]
        axes.barh(
            places, [100 * (row["share"] or 0) for row in own], 0.6, color=colour, label=label
        )
    labels = [str(ASSUMPTIONS.get(name, name)).replace("-term ", "-term\n") for name in names]
    axes.set_yticks(range(len(names)), labels)
    axes.axvline(0, color="black", linewidth=1)
    axes.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes.invert_yaxis()
    axes.grid(axis="x")
    return axes


@_picture
def movement(rows: Rows, unit: Unit) -> Any:
    """The ends are points, not bars, since the axis does not start at zero."""
    axes = _axes(f"Liability, {unit.plural}", "Cause", 0.9 + 0.25 * len(rows))
    axes.use_sticky_edges = False
    after = np.array([row["liability"] for row in rows]) / unit.size
    steps = np.diff(after)[:-1]
    colours = [_RED if step > 0 else _BLUE for step in steps]
    axes.barh(1 + np.arange(len(steps)), steps, 0.6, after[:-2], color=colours)
    axes.vlines(after[:-1], range(len(rows) - 1), range(1, len(rows)), _GREY, linewidth=0.7)
    axes.plot(after[[0, -1]], [0, len(rows) - 1], "D", color="black")
    axes.set_yticks(range(len(rows)), [STEPS.get(r["step"], [r["step"]])[0] for r in rows])
    axes.locator_params(axis="x", nbins=5)
    axes.invert_yaxis()
    axes.grid(axis="x")
    return axes


@_picture
def ratios(rows: Rows, key: str, title: str, weighting: str) -> Any:
    """No picture if no group expects enough deaths for its ratio to say anything."""
    names = ["amount_" * (weighting == "amounts") + name for name in ("ratio", "lower", "upper")]
    rows = [row for row in rows if (row["expected"] or 0) >= _FEWEST_EXPECTED]
    rows = [row for row in rows if all(row.get(name) is not None for name in (key, *names))]
    if not rows:
        return None
    at = [row[key] for row in rows]
    ratio, low, high = (100 * np.array([r[n] for r in rows]) for n in names)
    axes = _axes(title, f"% of expected, by {weighting}", 2.3)
    axes.axhline(100, color="black", linewidth=1)
    axes.vlines(at, low, high, _BLUE)
    axes.plot(at, ratio, "o", color=_BLUE)
    axes.set_xticks(at[:: len(at) // 9 + 1])
    axes.grid(axis="y")
    return axes


@_picture
def costs(outcomes: Rows, names: Sequence[str], unit: Unit) -> Any:
    """A row for the cost without a deal, and one for the cost with each."""
    axes = _axes(f"Cost of the whole scheme, {unit.plural}", "", 1.3 + 0.3 * len(outcomes))
    axes.use_sticky_edges = False
    figures = ("mean", "p005", "p05", "p95", "p995")
    at = {name: np.array([row[name] for row in outcomes]) / unit.size for name in figures}
    places = np.arange(len(outcomes))
    axes.hlines(places, at["p005"], at["p995"], _BLUE, linewidth=1, label="99 in 100")
    axes.barh(places, at["p95"] - at["p05"], 0.5, at["p05"], color=_LAYERS[0], label="9 in 10")
    axes.plot(at["mean"], places, "D", color="black", markersize=4, label="Expected")
    axes.set_yticks(places, [name if len(name) < 22 else name[:20] + "…" for name in names])
    axes.figure.legend(ncols=3, loc="outside upper center")
    axes.locator_params(axis="x", nbins=5)
    axes.invert_yaxis()
    axes.grid(axis="x")
    return axes
