"""The tables of a scenario set. Each value is computed on every path, and then summarised."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..axes import AGES, BASES, SEXES, Array
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios
from .measures import Measure
from .path_values import descending_ages, path_values
from .summaries import summary_by_age, summary_frame


def qx_table(scenarios: Scenarios) -> pl.DataFrame:
    """Probabilities of death by sex, year and age."""
    return pl.concat(
        summary_by_age(descending_ages(scenarios, s, "qx"), scenarios.years, sex=sex)
        for s, sex in enumerate(SEXES)
    )


def _on_both_bases(scenarios: Scenarios, measure: Measure, interest: float = 0.0) -> pl.DataFrame:
    return pl.concat(
        summary_by_age(
            descending_ages(scenarios, s, measure, basis, interest),
            scenarios.years,
            sex=sex,
            basis=basis,
        )
        for s, sex in enumerate(SEXES)
        for basis in BASES
    )


def ex_table(scenarios: Scenarios) -> pl.DataFrame:
    """Life expectancy by sex, basis, year and age."""
    return _on_both_bases(scenarios, "ex")


def annuity_table(scenarios: Scenarios, interest: float) -> pl.DataFrame:
    """The value of 1 a year in advance for life, by sex, basis, year and age."""
    return _on_both_bases(scenarios, "annuity", interest).select(
        pl.exclude(SUMMARY_COLUMNS),
        pl.lit(interest, pl.Float64).alias("interest"),
        *SUMMARY_COLUMNS,
    )


def improvement_table(scenarios: Scenarios) -> pl.DataFrame:
    """1 - m(t) / m(t - 1) by sex, year and age, from the second forecast year on."""

    def falls(sex: int) -> Iterator[tuple[int, Array]]:
        for age in AGES.tolist():
            mx = scenarios.at_age(sex, age, len(scenarios.years))
            yield age, 1 - mx[1:] / mx[:-1]

    return pl.concat(
        summary_by_age(falls(s), scenarios.years[1:], sex=sex) for s, sex in enumerate(SEXES)
    )


def e0_gain_table(scenarios: Scenarios) -> pl.DataFrame:
    """The year's rise in period e0 by sex and year, from the second forecast year on."""
    return pl.concat(
        summary_frame(
            np.diff(path_values(scenarios, s, "ex", ages=[0])[..., 0]),
            {"year": scenarios.years[1:]},
            sex=sex,
        )
        for s, sex in enumerate(SEXES)
    )
