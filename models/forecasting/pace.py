"""Where a forecast's pace comes from. The pace is the yearly fall in the paths' mean log rates."""

from typing import Protocol, runtime_checkable

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from ..errors import InputError
from .assumptions import Assumptions
from .forecaster import Forecaster
from .overlays import fading
from .scenarios import Scenarios

PENSION_AGES = (60, 84)
MODEL_PARTS = ("pool_trend", "own_trend", "cohort", "shock", "long_term")
PARTS = (*MODEL_PARTS, "other")
SCHEMA = pl.Schema(
    {"sex": pl.String, "year": pl.Int32, "age": pl.Int32}
    | dict.fromkeys(("pace", *PARTS), pl.Float64)
)


@runtime_checkable
class ExplainsPace(Protocol):
    def pace_parts(self, horizon: int) -> dict[str, Array] | None:
        """The `MODEL_PARTS` by [sex, year, age] for the years after the origin, if it has them."""
        ...


def _mean_falls(scenarios: Scenarios) -> Array:
    # A last path without its mirror image would be taken for a part of the pace.
    paired = scenarios.mx[: max(scenarios.paths // 2 * 2, 1)]
    means = [np.log(paired[:, :, y]).mean(0, dtype=float) for y in range(len(scenarios.years))]
    return -np.diff(np.stack(means, axis=1), axis=1)


def pace_table(
    forecaster: Forecaster, scenarios: Scenarios, assumptions: Assumptions | None = None
) -> pl.DataFrame:
    """By sex, year and age, from the second forecast year on. Empty if the fit has no parts.

    `other` is what the paths have beyond the model's parts: assumptions and members.
    """
    fit, horizon = forecaster.fit, len(scenarios.years)
    lead = forecaster.origin - forecaster.fit_origin
    found = fit.pace_parts(lead + horizon) if isinstance(fit, ExplainsPace) else None
    if found is None:
        return SCHEMA.to_frame()
    parts = {name: found[name][:, lead + 1 :] for name in MODEL_PARTS}
    half_life = (assumptions or Assumptions()).shock_half_life
    fades = -np.diff(fading(np.arange(1, horizon + 1), half_life))
    parts["shock"] = parts["shock"] + forecaster.passing_excess()[:, None] * fades[:, None]
    pace = _mean_falls(scenarios)
    columns = {"pace": pace, **parts, "other": pace - sum(parts.values())}
    sex, year, age = np.indices(pace.shape).reshape(3, -1)
    cells = {"sex": pl.Series(SEXES).gather(sex), "year": scenarios.years[1:][year], "age": age}
    frame = pl.DataFrame(cells | {name: values.ravel() for name, values in columns.items()})
    return frame.cast(SCHEMA).filter(pl.col("pace").is_not_nan())


def mean_pace(
    table: pl.DataFrame, ages: tuple[int, int], years: tuple[int, int] | None = None
) -> pl.DataFrame:
    """The means of `pace_table` by sex, over these ages and years. Without `years`, by decade."""
    if table.is_empty():
        raise InputError(
            "This forecast does not explain its pace. That needs a new fit of `ensemble`, and two "
            "forecast years or more. For a part of a nation, ask the nation's forecast."
        )
    chosen = table
    for name, span in (("age", ages), ("year", years)):
        if span is None:
            continue
        first, last = table[name].to_numpy().min(), table[name].to_numpy().max()
        if np.shape(span) != (2,) or not first <= span[0] <= span[1] <= last:
            raise InputError(
                f"{name}s are {span}; give a first and a last {name} from {first} to {last}."
            )
        chosen = chosen.filter(pl.col(name).is_between(*span))
    period = pl.col("year") // 10 * (years is None)
    return (
        chosen.group_by("sex", period.alias("period"))
        .agg(
            pl.col("year").min().alias("first_year"),
            pl.col("year").max().alias("last_year"),
            pl.col("pace", *PARTS).mean(),
        )
        .drop("period")
        .sort("sex", "first_year")
    )
