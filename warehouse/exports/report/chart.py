"""The geometry of small SVG charts. Coordinates are whole numbers, which keeps paths short."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ....models.axes import Array

WIDTH, HEIGHT = 3200, 2330
LEFT, RIGHT, TOP, BOTTOM = 340, 3060, 220, 1970
_MOST_STEPS = 6
_DOT_MARGIN = 8

Range = tuple[float, float]
Tick = tuple[int, str]


@dataclass(frozen=True, eq=False)
class Mark:
    """A line, or a band if it has `upper`. `style` holds CSS classes; with `dots` it is points."""

    style: str
    x: ArrayLike
    y: ArrayLike
    upper: ArrayLike | None = None
    label: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    paths: list[tuple[Mark, str]]
    image: str = ""
    """A PNG in base64 that fills the plot."""
    x_title: str = ""
    y_title: str = ""


@dataclass(frozen=True)
class Scale:
    """The axis of a dot plot in a table. Places on it are in percent of its width."""

    span: Range

    def __call__(self, value: float) -> str:
        low, high = self.span
        return f"{_DOT_MARGIN + (100 - 2 * _DOT_MARGIN) * (value - low) / (high - low):.1f}%"

    @cached_property
    def ticks(self) -> list[tuple[str, float]]:
        return [(self(value), round(value, 10)) for value in round_values(self.span)]


def extent(values: Sequence[ArrayLike | None], margin: float = 0.0) -> Range:
    joined = np.concatenate([np.asarray(v, dtype=float) for v in values if v is not None] or [[]])
    joined = joined[np.isfinite(joined)]
    low, high = (joined.min(), joined.max()) if len(joined) else (0, 0)
    spare = margin * (high - low) if high > low else 0.5
    return float(low - spare), float(high + spare)


def y_extent(marks: Sequence[Mark]) -> Range:
    return extent([values for mark in marks for values in (mark.y, mark.upper)], 0.04)


def round_values(span: Range, least_step: float = 0.0) -> list[float]:
    low, high = span
    rough = max((high - low) / _MOST_STEPS, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _scaled(values: ArrayLike, span: Range, start: int, end: int) -> Array:
    share = (np.asarray(values, dtype=float) - span[0]) / (span[1] - span[0])
    return np.rint(start + share * (end - start))


def _path(points: Array, dots: bool) -> str:
    points = points[np.isfinite(points).all(axis=1)].astype(int)
    if not len(points):
        return ""
    steps = [f"{dx} {dy}" for dx, dy in np.diff(points, axis=0).tolist()]
    # A line of no length is drawn as a dot by its round ends.
    start = "M{} {}h0".format(*points[0])
    if dots or not steps:
        return start + "".join(f"m{step}h0" for step in steps)
    return f"{start}l{' '.join(steps)}".replace(" -", "-")


def draw(
    title: str,
    marks: Sequence[Mark],
    *,
    x_span: Range | None = None,
    y_span: Range | None = None,
    y_labels: dict[float, str] | None = None,
    image: str = "",
    x_title: str = "Year",
    y_title: str = "Years",
) -> Chart:
    x_span, y_span = x_span or extent([mark.x for mark in marks]), y_span or y_extent(marks)
    paths = []
    for mark in marks:
        x, y = np.asarray(mark.x), np.asarray(mark.y)
        if mark.upper is not None:
            x, y = np.append(x, x[::-1]), np.append(y, np.asarray(mark.upper)[::-1])
        points = np.column_stack([_scaled(x, x_span, LEFT, RIGHT), _scaled(y, y_span, BOTTOM, TOP)])
        if path := _path(points, "dots" in mark.style):
            paths.append((mark, path))
    y_labels = y_labels or {value: f"{value:g}" for value in round_values(y_span)}
    return Chart(
        title,
        [(int(_scaled(x, x_span, LEFT, RIGHT)), f"{x:g}") for x in round_values(x_span, 1)],
        [
            (int(_scaled(y, y_span, BOTTOM, TOP)), label)
            for y, label in y_labels.items()
            if y_span[0] <= y <= y_span[1]
        ],
        paths,
        image,
        x_title,
        y_title,
    )
