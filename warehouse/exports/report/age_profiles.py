"""The probability of death by age, on a logarithmic scale."""

import numpy as np
import polars as pl

from ....models.axes import Array
from .chart import Chart, Mark, draw, y_extent
from .fans import PEOPLE
from .reading import Rows
from .subject import Subject

_PER_THOUSAND = {float(power): f"{10.0 ** (power + 3):g}" for power in range(-7, 1)}


def _log(qx: pl.Series) -> Array:
    """An age without deaths has no place on the scale, and is left out."""
    values = qx.to_numpy()
    return np.log10(np.where(values > 0, values, np.nan))


def qx_charts(subject: Subject, rows: Rows) -> dict[str, Chart]:
    marks = {}
    for sex in subject.sexes:
        observed = rows("observed_qx", sex=sex, year=subject.origin)
        later = rows("qx", sex=sex, year=subject.outlook_year)
        marks[sex] = [
            Mark("band", later["age"], _log(later["p025"]), _log(later["p975"])),
            Mark("median", later["age"], _log(later["p50"])),
            Mark("dots", observed["age"], _log(observed["qx"])),
        ]
    span = y_extent([mark for sex in subject.sexes for mark in marks[sex]])
    return {
        sex: draw(
            PEOPLE[sex],
            own,
            y_span=span,
            y_labels=_PER_THOUSAND,
            x_title="Age",
            y_title="Deaths per 1,000, on a log scale",
        )
        for sex, own in marks.items()
    }
