"""Life expectancies and annuity values that follow from an official table of q_x."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..axes import BASES, OPEN_AGE, SEXES, Array
from ..life_tables.cohort import extend_rates
from ..life_tables.period import death_rates
from ..pensions.measures import Measure, measure_of
from .table import KEY, PROJECTION, Figure, OfficialSeries, official_table

DERIVED_AGES: dict[Measure, tuple[int, ...]] = {
    "ex": (0, 65),
    "annuity": (55, 60, 65, 70, 75, 80),
}
LEAST_LAST_AGE = 99
"""A table, or a cohort in it, that stops below this age leaves too much for us to assume."""
_CLOSING_AGES = 10


def closed_rates(qx: Array, sex: int) -> Array:
    """Rates from q by [year, age], carried to the open age along the trend of their logits."""
    mx = death_rates(qx, sex, qx[:, -1] / (1 - qx[:, -1] / 2))
    if (ages := mx.shape[1]) <= OPEN_AGE:
        last = np.clip(mx[:, -_CLOSING_AGES:], 1e-6, 0.99)
        logits = np.log(last / (1 - last))
        slope = np.maximum(np.polyfit(np.arange(_CLOSING_AGES), logits.T, 1)[0], 0)
        beyond = logits[:, -1:] + slope[:, None] * np.arange(1, OPEN_AGE + 2 - ages)
        mx = np.concatenate([mx, 1 / (1 + np.exp(-beyond))], axis=1)
    # Published rates at the very oldest ages can be rounding noise, zeros included.
    mx[:, -1] = np.maximum(mx[:, -_CLOSING_AGES:].max(axis=1), 1e-6)
    return mx


def _entries(table: pl.DataFrame, interest: float) -> Iterator[tuple[OfficialSeries, Figure]]:
    """From one projection's period q_x."""
    first = table.row(0, named=True)
    sex, years, ages = SEXES.index(first["sex"]), table["year"].to_numpy(), table["age"].to_numpy()
    start = int(years.min())
    qx = np.full((years.max() - start + 1, ages.max() + 1), np.nan)
    qx[years - start, ages] = table["value"].to_numpy()
    if ages.max() < LEAST_LAST_AGE:
        return
    mx = np.full((len(qx), max(qx.shape[1], OPEN_AGE + 1)), np.nan)
    if not (closable := np.isfinite(qx[:, -_CLOSING_AGES:]).all(axis=1)).any():
        return
    mx[closable] = closed_rates(qx[closable], sex)
    held = extend_rates(mx, np.zeros(mx.shape[1]), mx.shape[1])
    estimates = set(table.filter("estimate")["year"])
    for measure, chosen in DERIVED_AGES.items():
        for basis in BASES:
            fields = [*(first[n] for n in PROJECTION), measure, basis, first["central"]]
            series = OfficialSeries(*fields)
            values = measure_of(mx if basis == "period" else held, sex, measure, basis, interest)
            for age in chosen:
                covered = len(qx) - (0 if basis == "period" else LEAST_LAST_AGE - age)
                for row in np.flatnonzero(np.isfinite(values[: max(covered, 0), age])).tolist():
                    estimate = basis == "period" and start + row in estimates
                    yield series, Figure(start + row, age, float(values[row, age]), estimate)


def with_derived(official: pl.DataFrame, interest: float) -> pl.DataFrame:
    """The table, and the values that its q_x imply. `derived` marks those it did not publish."""
    rates = official.filter(measure="qx", basis="period", span=1)
    parts = rates.partition_by(*PROJECTION)
    derived = official_table(entry for part in parts for entry in _entries(part, interest))
    return pl.concat(
        [
            official.with_columns(derived=False),
            derived.join(official, on=KEY, how="anti").with_columns(derived=True),
        ]
    )
