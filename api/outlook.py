"""The tables, summary and plots of a set of paths, whether just simulated or published."""

from collections.abc import Iterable
from textwrap import fill
from typing import TYPE_CHECKING, Literal

import polars as pl

from ..models.axes import SEXES, Basis
from ..models.errors import InputError
from ..models.forecasting.equivalent_rate import equivalent_long_term_rates
from ..models.forecasting.scenarios import Scenarios
from ..models.mortality import Mortality
from ..models.pensions import tables
from ..models.pensions.path_values import path_values
from ..models.pensions.pension_age import pension_age_table
from ..models.pensions.summaries import summary_frame
from ..models.published.survivorship import survivorship_ratios
from . import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUMMARY_HORIZONS = (1, 10, 25, 50)
_PENSION_AGE = 65


def _headline_measures(first_age: int) -> list[tuple[Basis, int]]:
    later = max(first_age, _PENSION_AGE)
    return list(dict.fromkeys([("period", first_age), ("period", later), ("cohort", later)]))


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Outlook:
    """Every table has the `mean` over the paths and the quantiles `p025` to `p975`."""

    observed: Mortality | None
    warnings: tuple[str, ...]

    def _paths(self) -> Scenarios:
        raise NotImplementedError

    def qx(self) -> pl.DataFrame:
        """Probabilities of death by sex, year and age, as in the view `forecast_qx`."""
        return tables.qx_table(self._paths())

    def ex(self) -> pl.DataFrame:
        """Period and cohort life expectancy by sex, year and age, as in `forecast_ex`."""
        return tables.ex_table(self._paths())

    def annuities(self, interest: float = 0.03) -> pl.DataFrame:
        """The value of 1 a year in advance for life, by sex, basis, year and age."""
        return tables.annuity_table(self._paths(), interest)

    def improvements(self) -> pl.DataFrame:
        """The yearly fall in death rates by sex, year and age: 0.015 is 1.5%."""
        return tables.improvement_table(self._paths())

    def pension_ages(self, reference_age: int = _PENSION_AGE) -> pl.DataFrame:
        """The age at which each cohort fares as those who reach `reference_age` now."""
        return pension_age_table(self._paths(), reference_age)

    def survivorship_ratios(self) -> pl.DataFrame:
        """For a population projection, with high and low variants, as in the view of that name."""
        made = tables.pension_tables(self._paths(), ())
        return survivorship_ratios(made.qx, made.ex)

    def long_term_rates(self) -> dict[str, float | None]:
        """By sex, the long-term rate that gives the same result in a projection like the CMI's."""
        return equivalent_long_term_rates(self._paths())

    def summary(self, years: Iterable[int] | None = None) -> pl.DataFrame:
        """Period life expectancy at birth and at 65, and cohort life expectancy at 65.

        By default it is given 1, 10, 25 and 50 years ahead, as far as the horizon reaches.
        """
        paths = self._paths()
        first, last = int(paths.years[0]), int(paths.years[-1])
        if years is None:
            years = {min(first + ahead - 1, last) for ahead in _SUMMARY_HORIZONS}
        chosen = sorted(set(years))
        if not chosen or chosen[0] < first or chosen[-1] > last:
            raise InputError(f"years are {chosen}; choose some from {first} to {last}.")
        count = chosen[-1] - first + 1
        return pl.concat(
            summary_frame(
                path_values(paths, sex, "ex", basis, years=count, ages=[age])[..., 0],
                {"year": paths.years[:count]},
                sex=SEXES[sex],
                measure=f"{basis} e{age}",
            ).filter(pl.col("year").is_in(chosen))
            for sex, first_age in paths.coverage.spans.items()
            for basis, age in _headline_measures(first_age)
        )

    def plot(self, kind: Literal["ex", "mx", "improvement"] = "ex") -> "Figure":
        """Draw life expectancy, death rates by age, or improvement by year and age.

        The result is a Matplotlib figure, which a notebook shows and `savefig` saves.
        """
        return figures.outlook_figure(self.observed, self._paths(), kind)

    def __repr__(self) -> str:
        paths, summary = self._paths(), self.summary()
        rows = [["", "", *map(str, summary["year"].unique().sort())]]
        for (sex, measure), own in summary.group_by("sex", "measure", maintain_order=True):
            ranges = own.select("p50", "p10", "p90").rows()
            rows.append([sex, measure, *("{:.1f} ({:.1f}-{:.1f})".format(*r) for r in ranges)])
        lines = [
            f"Forecast of {paths.population} by {paths.model}: {paths.paths:,} paths, "
            f"{paths.years[0]}-{paths.years[-1]}",
            "Median life expectancy (80% interval)",
            text_table(rows),
            *(fill(f"Warning: {text}", 100, subsequent_indent="  ") for text in self.warnings),
        ]
        return "\n".join(lines)
