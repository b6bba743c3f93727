"""The improvement surface, as a PNG with one pixel for each year and age."""

import base64
import io

import numpy as np
import polars as pl
from PIL import Image

from ....models.axes import Array
from .chart import Chart, Mark, draw
from .fans import HISTORY_YEARS, PEOPLE
from .reading import Rows
from .subject import Subject

# Yearly improvement in percent, and its colour. Values beyond the ends take the end's colour.
SCALE = {
    -2: (190, 105, 30),
    -1: (232, 184, 125),
    0: (247, 245, 238),
    1: (178, 220, 208),
    2: (104, 182, 174),
    3: (44, 136, 146),
    4: (22, 88, 116),
    5: (14, 46, 78),
}
_LEVELS = np.arange(min(SCALE), max(SCALE) + 0.1, 0.25)
_BLANK = (255, 255, 255)
_FORECAST_YEARS = 60


def _png(improvement: Array) -> str:
    """From values by [age, year]."""
    level = np.rint(np.interp(100 * improvement, _LEVELS, np.arange(len(_LEVELS))))
    picture = Image.fromarray(np.nan_to_num(level[::-1], nan=len(_LEVELS)).astype(np.uint8))
    channels = [np.interp(_LEVELS, list(SCALE), part) for part in np.array([*SCALE.values()]).T]
    picture.putpalette(np.vstack([np.transpose(channels), _BLANK]).astype(np.uint8).tobytes())
    content = io.BytesIO()
    picture.save(content, "PNG")
    return base64.b64encode(content.getvalue()).decode()


def surface_charts(subject: Subject, rows: Rows) -> dict[str, Chart]:
    origin, year = subject.origin, pl.col("year")
    past = rows("observed_improvement").filter(year.is_between(origin - HISTORY_YEARS + 1, origin))
    cells = pl.concat([past, rows("improvement").filter(year <= origin + _FORECAST_YEARS)])
    charts = {}
    for sex in subject.sexes:
        own = cells.filter(sex=sex)
        if own.is_empty():
            return {}
        years, ages = own["year"].to_numpy(), own["age"].to_numpy()
        first, youngest = int(years.min()), int(ages.min())
        surface = np.full((np.ptp(ages) + 1, np.ptp(years) + 1), np.nan)
        surface[ages - youngest, years - first] = own["improvement"].to_numpy()
        height, width = surface.shape
        charts[sex] = draw(
            PEOPLE[sex],
            [Mark("divide", [origin + 1] * 2, [youngest, youngest + height])]
            if first <= origin < first + width - 1
            else [],
            x_span=(first - 0.5, first + width - 0.5),
            y_span=(youngest, youngest + height),
            y_title="Age",
            image=_png(surface),
        )
    return charts
