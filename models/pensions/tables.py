"""The tables of a scenario set. Each value is computed on every path, and then summarised."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..axes import AGES, BASES, Array
from ..both_sexes import tabulated_sexes
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios, summarise
from .path_values import Quantity, descending_quantities, path_values
from .summaries import frame_by_age, summary_frame

_QX = [Quantity("qx")]
_EX = [Quantity("ex", basis) for basis in BASES]
# The columns of a summary of x that give those of 1 - x, whose quantiles run the other way.
_MIRRORED = [0, *range(len(SUMMARY_COLUMNS) - 1, 0, -1)]


def _annuities(interest: float) -> list[Quantity]:
    return [Quantity("annuity", basis, interest) for basis in BASES]


def _tables(scenarios: Scenarios, *wanted: Sequence[Quantity]) -> list[pl.DataFrame]:
    """A table for each list of quantities, from one pass over the paths."""
    quantities = list(dict.fromkeys(quantity for table in wanted for quantity in table))
    years, sexes = scenarios.years, tabulated_sexes(scenarios)
    summaries = {(sex, quantity): {} for sex in sexes for quantity in quantities}
    for sex, (index, first_age) in sexes.items():
        for age, values in descending_quantities(scenarios, index, quantities):
            for quantity, by_path in zip(quantities, values, strict=True):
                summaries[sex, quantity][age] = summarise(by_path[: len(years)].T)
            if age == first_age:
                break

    def frame(sex: str, quantity: Quantity) -> pl.DataFrame:
        basis = {} if quantity.measure == "qx" else {"basis": quantity.basis}
        rows = frame_by_age(summaries[sex, quantity], years, sex=sex, **basis)
        if quantity.measure != "annuity":
            return rows
        interest = pl.lit(quantity.interest, pl.Float64).alias("interest")
        return rows.select(pl.exclude(SUMMARY_COLUMNS), interest, *SUMMARY_COLUMNS)

    return [pl.concat(frame(sex, q) for sex in sexes for q in table) for table in wanted]


def qx_table(scenarios: Scenarios) -> pl.DataFrame:
    """Probabilities of death by sex, year and age."""
    return _tables(scenarios, _QX)[0]


def ex_table(scenarios: Scenarios) -> pl.DataFrame:
    """Life expectancy by sex, basis, year and age."""
    return _tables(scenarios, _EX)[0]


def annuity_table(scenarios: Scenarios, interest: float) -> pl.DataFrame:
    """The value of 1 a year in advance for life, by sex, basis, year and age."""
    return _tables(scenarios, _annuities(interest))[0]


@dataclass(frozen=True, eq=False)
class PensionTables:
    qx: pl.DataFrame
    ex: pl.DataFrame
    annuities: dict[float, pl.DataFrame]
    """By rate of interest."""


def pension_tables(scenarios: Scenarios, interest: Sequence[float]) -> PensionTables:
    """The three kinds of table above at once, which is quicker than one by one."""
    qx, ex, *annuities = _tables(scenarios, _QX, _EX, *map(_annuities, interest))
    return PensionTables(qx, ex, dict(zip(interest, annuities, strict=True)))


def improvement_table(scenarios: Scenarios) -> pl.DataFrame:
    """1 - m(t) / m(t - 1) by sex, year and age, from the second forecast year on."""

    def falls(sex: int, age: int) -> Array:
        mx = scenarios.mx[:, sex, :, age]
        # The ratios are positive, and so quicker to sort than the falls.
        return 1 - summarise(mx[:, 1:] / mx[:, :-1])[_MIRRORED]

    return pl.concat(
        frame_by_age(
            {age: falls(index, age) for age in range(first_age, len(AGES))},
            scenarios.years[1:],
            sex=sex,
        )
        for sex, (index, first_age) in tabulated_sexes(scenarios).items()
    )


def e0_gain_table(scenarios: Scenarios) -> pl.DataFrame:
    """The year's rise in period e0 by sex and year, from the second forecast year on."""
    return pl.concat(
        summary_frame(
            np.diff(path_values(scenarios, index, "ex", ages=[0])[..., 0]),
            {"year": scenarios.years[1:]},
            sex=sex,
        )
        for sex, (index, _) in tabulated_sexes(scenarios).items()
    )
