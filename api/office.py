"""What a statistical office needs: this year's deaths, excess deaths, and the parts of a nation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl
from pydantic import ValidationError

from ..assets.forecasting.fits import one_thread
from ..assets.forecasting.parts import parts_frame
from ..models.axes import Array
from ..models.contract import ModelSettings
from ..models.errors import InputError
from ..models.excess.settings import ExcessSettings
from ..models.excess.tables import ExcessDeaths, excess_tables
from ..models.forecasting.fitting import describe_problems
from ..models.forecasting.runaway import e0_quantiles, forecast_warnings
from ..models.mortality import Mortality
from ..models.parts.division import REST, Division, fit_division
from ..models.parts.fit import part_forecaster
from ..models.weekly.extension import extend
from ..models.weekly.running import running_estimate
from ..models.weekly.series import WeeklyDeaths
from ..warehouse.sources.weekly import series_for
from ..warehouse.store.path_file import round_as_stored
from .arguments import choose_population, warn
from .forecasts import Forecast

_SHOCK_YEARS = ModelSettings().shock_years


def _own_series(code: str, weekly: Mapping[str, WeeklyDeaths]) -> list[WeeklyDeaths]:
    names = series_for(code, weekly.__contains__)
    return [weekly[name] for name in names] if all(name in weekly for name in names) else []


def add_provisional_years(
    data: Mapping[str, Mortality], weekly: Mapping[str, WeeklyDeaths]
) -> dict[str, Mortality]:
    """The populations, each extended to the last complete year of its own weekly deaths.

    `weekly` comes from `read_weekly`. A population's `provisional` then holds the years that were
    added, each with the standard deviation of the error in its log rates.
    """
    longer = dict(data)
    for code in data:
        if series := _own_series(code, weekly):
            extension = extend(data[code], series)
            longer[code] = extension.mortality
            warn(code, (f.message for f in extension.findings if f.severity == "warning"))
        elif names := series_for(code, weekly.__contains__):
            warn(code, [f"No year was added, as it needs all of {', '.join(names)}."])
    return longer


def running_year(
    data: Mapping[str, Mortality], weekly: Mapping[str, WeeklyDeaths], forecast: Forecast
) -> pl.DataFrame:
    """The year after the data, week by week, against the forecast, as in the view of that name."""
    code = forecast.scenarios.population
    if not (series := _own_series(code, weekly)):
        raise InputError(f"{code} has no weekly deaths. The series are: {', '.join(weekly)}.")
    return running_estimate(choose_population(data, code), series, forecast.scenarios)


def excess_deaths(
    data: Mapping[str, Mortality],
    population: str,
    weekly: Mapping[str, WeeklyDeaths] | None = None,
    *,
    forecast: Forecast | None = None,
    shock_years: Sequence[int] = _SHOCK_YEARS,
    **settings: Any,
) -> ExcessDeaths:
    """Excess deaths by year, and by week if `weekly` has the population's series.

    Args:
        data: Populations by code. It may be empty if there are weekly deaths.
        population: The code of one of them, or of a weekly series.
        weekly: As `read_weekly` gives them.
        forecast: The baseline, for the years after its `last_year`. Without it, the linear trend.
        shock_years: Years that are in no baseline.
        **settings: `first_year`, `origin`, `baseline_years` and `age_groups`, as in `[excess]`.

    Examples:
        >>> before = farr.forecast(data, "SYNTH_NORTH", "lee_carter", last_year=2019, paths=50)
        >>> found = farr.excess_deaths(data, "SYNTH_NORTH", forecast=before)
        >>> found.yearly["year"].unique().sort().to_list()
        [2020, 2021, 2022, 2023]
    """
    series = _own_series(population, weekly or {})
    own = None if series and population not in data else choose_population(data, population)
    if weekly is not None and not series:
        warn(population, [f"It has no weekly deaths. The series are: {', '.join(weekly)}."])
    if forecast is not None:
        if not isinstance(forecast, Forecast) or forecast.scenarios.population != population:
            raise InputError(f"forecast must be a result of farr.forecast for {population}.")
        origin = int(forecast.scenarios.years[0]) - 1
        settings = {"first_year": origin + 1, **settings, "baseline": "forecast", "origin": origin}
    try:
        chosen = ExcessSettings(**settings)
    except ValidationError as error:
        raise InputError(f"{describe_problems(error)}.") from None
    forecast_from = forecast and (lambda _: forecast.scenarios)
    found = excess_tables(own, series, chosen, shock_years, forecast_from)
    if found.yearly.is_empty():
        raise InputError(
            f"{population} has no year with both deaths and a baseline. A trend needs three "
            "earlier years without a shock, and a forecast a `last_year` before the data end."
        )
    return found


@dataclass(frozen=True, eq=False, repr=False)
class PartForecasts(Mapping[str, Forecast]):
    """The `Forecast` of each part, by its code. Each is simulated when it is looked up."""

    nation: Forecast
    division: Division
    data: Mapping[str, Mortality]
    seed: int

    def weights(self) -> pl.DataFrame:
        """Each part's weights, and its smoothed ratio to all parts, as in the view `parts`."""
        return parts_frame(self.division)

    @cached_property
    def _balance(self) -> Array:
        paths = self.nation.scenarios
        return self.division.balance(len(paths.years), paths.paths, self.seed)

    def __getitem__(self, code: str) -> Forecast:
        if code not in self.data:
            raise KeyError(code)
        fit = part_forecaster(self.division, code, self.nation.forecaster)
        with one_thread():
            paths = self.division.scenarios(code, self.nation.scenarios, self.seed, self._balance)
        round_as_stored(paths.mx)
        doubts = forecast_warnings(fit, e0_quantiles(paths), paths.years)
        doubts += [d.complaint for d in fit.fit.report.diagnostics if not d.passed]
        warn(code, doubts)
        observed = self.data[code].window(self.division.years[0], fit.origin)
        return Forecast(fit, paths, observed, tuple(doubts))

    def __contains__(self, code: object) -> bool:
        return code in self.data

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        rest = " and the rest" if REST in self.division.parts else ""
        return f"Forecasts of {len(self)} parts of {self.division.nation}{rest}: {', '.join(self)}"


def forecast_parts(
    nation: Forecast,
    parts: Mapping[str, Mortality] | Sequence[Mortality],
    *,
    seed: int = 0,
    shock_years: Sequence[int] = _SHOCK_YEARS,
) -> PartForecasts:
    """Forecast regions or groups on top of their nation, so that on every path they agree with it.

    Args:
        nation: A result of `forecast`. Its data should not hold the parts, or it borrows from them.
        parts: Populations that do not overlap. If they are not all of the nation, the rest is
            one more part.
        seed: Of the parts' own randomness.
        shock_years: Years that say nothing of the lasting differences between parts.

    Examples:
        >>> parts = [data["SYNTH_NORTH"], data["SYNTH_ISLE"]]
        >>> whole = {"ALL": farr.sum_of_parts("ALL", parts)}
        >>> nation = farr.forecast(whole, "ALL", "lee_carter", horizon=20, paths=20)
        >>> farr.forecast_parts(nation, parts)["SYNTH_ISLE"].scenarios.mx.shape
        (20, 2, 20, 111)
    """
    if not isinstance(nation, Forecast) or nation.observed is None:
        raise InputError("nation must be a result of farr.forecast.")
    members = list(parts.values() if isinstance(parts, Mapping) else parts)
    by_code = {part.population: part for part in sorted(members, key=lambda p: p.population)}
    if not members or len(by_code) < len(members):
        raise InputError("Give at least one part, and each under a code of its own.")
    with one_thread():
        division = fit_division(
            nation.observed,
            list(by_code.values()),
            first_year=nation.observed.first_year,
            shock_years=shock_years,
        )
    return PartForecasts(nation, division, by_code, seed)
