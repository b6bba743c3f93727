"""Excess deaths of calendar years, from a population's yearly counts."""

from collections.abc import Collection, Iterator

import numpy as np

from ..axes import SEXES
from ..mortality import Mortality
from .cells import Cells
from .forecast import ForecastFrom, forecast_deaths
from .intervals import YEARLY_SPREAD, degrees_of_freedom, limits, pooled_variance
from .linear import LinearTrend
from .rows import Columns, figures, stated
from .settings import ExcessSettings


def calendar_years(
    data: Mortality,
    settings: ExcessSettings,
    shock_years: Collection[int],
    forecast_from: ForecastFrom | None,
) -> Iterator[Columns]:
    sexes = [SEXES[sex] for sex in data.coverage.spans]
    cells = Cells.within(sexes, settings.age_groups, data.coverage.first_age)
    counts = cells.of(data.deaths.swapaxes(0, 1))
    held = np.setdiff1d(data.years, data.missing_years).tolist()
    for year in sorted(set(settings.years(data.last_year)) & set(held)):
        if not (before := settings.years_before(year, held, shock_years)):
            continue
        forecast, degrees = None, np.inf
        if forecast_from:
            if not (forecast := forecast_deaths(data, forecast_from(before[-1]), year, cells)):
                continue
            expected = forecast.expected @ cells.sums
            variance = forecast.variance + expected
        else:
            trend = LinearTrend(before, counts[np.array(before) - data.first_year, None])
            expected = trend.expected(year)[0] @ cells.sums
            usual = trend.deaths.mean(axis=0)[0] @ cells.sums
            scatter = pooled_variance(
                usual + (YEARLY_SPREAD * usual) ** 2, usual, trend.residuals[:, 0] @ cells.sums
            )
            variance = scatter * (1 + 1 / len(before))
            variance += trend.level_variance(year, cells, expected, scatter)
            degrees = degrees_of_freedom(len(before))
        deaths = counts[year - data.first_year] @ cells.sums
        variance += (data.provisional.get(year, 0.0) * deaths) ** 2
        yield {
            **{"source": "yearly", "year": year, "weeks": np.nan},
            **cells.labels,
            **figures(deaths, expected, *limits(expected, variance, degrees)),
            "provisional": year in data.provisional,
            **stated(before, forecast),
        }
