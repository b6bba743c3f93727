"""The tables, summary and plots of a set of paths, whether just simulated or published."""

from collections.abc import Callable, Iterable
from textwrap import fill
from typing import TYPE_CHECKING, Literal

import polars as pl

from ..models.axes import Basis
from ..models.both_sexes import BOTH, BothSexes, both_sexes, tabulated_sexes
from ..models.errors import InputError
from ..models.forecasting.equivalent_rate import equivalent_long_term_rates
from ..models.forecasting.pace import PENSION_AGES, mean_pace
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
Sex = Literal["female", "male", "both"]


def _headline_measures(first_age: int) -> list[tuple[Basis, int]]:
    later = max(first_age, _PENSION_AGE)
    return list(dict.fromkeys([("period", first_age), ("period", later), ("cohort", later)]))


def _summary(paths: Scenarios, years: Iterable[int] | None) -> pl.DataFrame:
    first, last = int(paths.years[0]), int(paths.years[-1])
    if years is None:
        years = {min(first + ahead - 1, last) for ahead in _SUMMARY_HORIZONS}
    chosen = sorted(set(years))
    if not chosen or chosen[0] < first or chosen[-1] > last:
        raise InputError(f"years are {chosen}; choose some from {first} to {last}.")
    count = chosen[-1] - first + 1
    return pl.concat(
        summary_frame(
            path_values(paths, index, "ex", basis, years=count, ages=[age])[..., 0],
            {"year": paths.years[:count]},
            sex=sex,
            measure=f"{basis} e{age}",
        ).filter(pl.col("year").is_in(chosen))
        for sex, (index, first_age) in tabulated_sexes(paths).items()
        for basis, age in _headline_measures(first_age)
    )


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Outlook:
    """Every table has the `mean` over the paths and the quantiles `p025` to `p975`.

    It has rows for women and for men, or for the one `sex` that is asked for, which may be `both`.
    """

    observed: Mortality | None
    warnings: tuple[str, ...]
    last_year: int | None = None

    def _paths(self) -> Scenarios:
        raise NotImplementedError

    def _pace_table(self) -> pl.DataFrame:
        raise NotImplementedError

    def both_sexes(self) -> BothSexes:
        """Unisex paths, for `annuity_values` or `value_scheme`: each sex has the rates of both."""
        if self.observed is None:
            raise InputError("This forecast was made without its data. Use farr.forecast.")
        return both_sexes(self._paths(), self.observed)

    def _table(
        self, make: Callable[..., pl.DataFrame], sex: Sex | None, *arguments: object
    ) -> pl.DataFrame:
        known = [*tabulated_sexes(self._paths()), BOTH]
        if sex is not None and sex not in known:
            raise InputError(f"sex is {sex!r}. Choose from {', '.join(known)}.")
        table = make(self.both_sexes() if sex == BOTH else self._paths(), *arguments)
        return table if sex is None else table.filter(sex=sex)

    def qx(self, *, sex: Sex | None = None) -> pl.DataFrame:
        """Probabilities of death by sex, year and age, as in the view `forecast_qx`."""
        return self._table(tables.qx_table, sex)

    def ex(self, *, sex: Sex | None = None) -> pl.DataFrame:
        """Period and cohort life expectancy by sex, year and age, as in `forecast_ex`."""
        return self._table(tables.ex_table, sex)

    def annuities(self, interest: float = 0.03, *, sex: Sex | None = None) -> pl.DataFrame:
        """The value of 1 a year in advance for life, by sex, basis, year and age."""
        return self._table(tables.annuity_table, sex, interest)

    def improvements(self, *, sex: Sex | None = None) -> pl.DataFrame:
        """The yearly fall in death rates by sex, year and age: 0.015 is 1.5%."""
        return self._table(tables.improvement_table, sex)

    def pace(
        self, ages: tuple[int, int] = PENSION_AGES, years: tuple[int, int] | None = None
    ) -> pl.DataFrame:
        """Where the yearly fall in log rates comes from, as means of the view `forecast_pace`.

        `ages` and `years` are a first and a last. Without `years`, each decade has a row.

        >>> result = farr.forecast(data, "SYNTH_NORTH", horizon=20, paths=2)
        >>> result.pace(ages=(65, 84), years=(2026, 2035)).columns[3:]
        ['pace', 'pool_trend', 'own_trend', 'cohort', 'shock', 'long_term', 'other']
        """
        return mean_pace(self._pace_table(), ages, years)

    def pension_ages(
        self, reference_age: int = _PENSION_AGE, *, sex: Sex | None = None
    ) -> pl.DataFrame:
        """The age at which each cohort fares as those who reach `reference_age` now."""
        return self._table(pension_age_table, sex, reference_age)

    def survivorship_ratios(self) -> pl.DataFrame:
        """For a population projection, at three points of the forecast, as in the view."""
        made = tables.pension_tables(self._paths(), ())
        ratios = survivorship_ratios(made.qx, made.ex)
        return ratios.with_columns(ex_p10_variant="low", ex_p90_variant="high")

    def long_term_rates(self) -> dict[str, float | None]:
        """By sex, the long-term rate that gives the same result in a projection like the CMI's."""
        return equivalent_long_term_rates(self._paths())

    def summary(
        self, years: Iterable[int] | None = None, *, sex: Sex | None = None
    ) -> pl.DataFrame:
        """Period life expectancy at birth and at 65, and cohort life expectancy at 65.

        By default it is given 1, 10, 25 and 50 years ahead, as far as the horizon reaches.
        """
        return self._table(_summary, sex, years)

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
