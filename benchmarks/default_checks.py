"""The default forecast on real data: its accuracy, and how it answers to new years and populations.

    python -m benchmarks.default_checks --hmd HMD [--more-hmd HMD] [--parts accuracy pandemic ...]

Backtests are cached as the leaderboard's are. `benchmarks.shock_checks` tests other shocks.
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import norm

from farr.models.axes import SEXES, Array
from farr.models.evaluation.scores import overall_scores
from farr.models.forecasting.equivalent_rate import equivalent_long_term_rates
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.scenarios import Scenarios
from farr.models.mortality import Mortality
from farr.models.pensions.one_year import (
    FEWEST_REFITS,
    OneYear,
    next_year_views,
    refit_with,
    value_at_risk,
    with_next_year,
)
from farr.models.pensions.path_values import path_values
from farr.models.registry import DEFAULT_MODEL

from .leaderboard import WINDOWS, Task, TestWindow, complete, populations
from .tables import print_table

Data = Mapping[str, Mortality]
PATHS, INTEREST, YEAR = 200, 0.03, 2025
PENSIONS = TestWindow("pensions", range(1994, 2015, 5), (), 2019)
# Before the windows, and within the years that the constants were estimated from.
_EARLY_ORIGINS = (1969, 1974, 1979, 1984)
_ORIGINS = tuple(sorted({origin for window in (*WINDOWS, PENSIONS) for origin in window.origins}))


def forecast(
    code: str,
    data: Data,
    last_year: int | None = None,
    model: str = DEFAULT_MODEL,
    paths: int = PATHS,
) -> Scenarios:
    return fit_model(model, data[code], data, last_year=last_year).simulate(55, paths)


def at_65(scenarios: Scenarios, year: int = YEAR, measure: str = "ex") -> Array:
    """The cohort's life expectancy or annuity, by [sex, path]."""
    row = year - int(scenarios.years[0])
    arguments = (measure, "cohort", INTEREST)
    values = [path_values(scenarios, s, *arguments, years=row + 1, ages=[65]) for s in (0, 1)]
    return np.array(values, dtype=float)[:, :, row, 0]


def e65(scenarios: Scenarios, year: int = YEAR) -> Array:
    return np.median(at_65(scenarios, year), axis=1)


def accuracy(hmd: Path, model: str, workers: int) -> None:
    whole = TestWindow("whole", range(0), (), PENSIONS.last_year)

    def scored(origins: tuple[int, ...]) -> pl.DataFrame:
        wanted = [Task(hmd, whole, model, code, origins) for code in populations(hmd)]
        complete(wanted, workers)
        return pl.concat(
            pl.read_parquet(task.file).with_columns(population=pl.lit(task.population))
            for task in wanted
        ).with_columns(year=pl.col("origin") + pl.col("horizon"))

    errors = scored(_ORIGINS)

    def within(window: TestWindow) -> pl.DataFrame:
        return errors.filter(
            pl.col("origin").is_in(list(window.origins)),
            pl.col("year") <= window.last_year,
            ~pl.col("population").is_in(window.without),
        )

    def rows() -> Iterator[tuple[str, ...]]:
        for window in (*WINDOWS, PENSIONS):
            scores = overall_scores(within(window), ["population"])
            rmse = dict(scores.group_by("measure").agg(pl.col("rmse").mean()).rows())
            annuities = within(window).filter(
                pl.col("origin") <= window.last_year - 15, measure="annuity", year=window.last_year
            )
            yield (
                window.name,
                *(f"{rmse[measure]:.4f}" for measure in ("e0", "e65", "log_mx_55_89")),
                f"{annuities['squared_error'].mean() ** 0.5:.2%}",
            )

    print_table("Errors", ("Window", "e0", "e65", "Log rates, 55-89", "Annuity"), rows())

    def coverages() -> Iterator[tuple[str, ...]]:
        chosen = {window.name: within(window) for window in (*WINDOWS, PENSIONS)}
        chosen["origins from 2009"] = errors.filter(pl.col("origin") >= 2009)
        chosen["origins 1969-1984"] = scored(_EARLY_ORIGINS)
        for name, frame in chosen.items():
            for sex in SEXES:
                own = frame.filter(measure="e65", sex=sex)
                bands = ((1, 5), (6, 15), (16, 25))
                held = [own.filter(pl.col("horizon").is_between(*b))["covered_80"] for b in bands]
                shares = (f"{share.mean():.1%}" if len(share) else "" for share in held)
                yield name, sex, *shares, f"{own['covered_95'].mean():.1%}"

    header = ("Window", "Sex", "80%, years 1-5", "6-15", "16-25", "95%, all years")
    print_table("Outcomes of e65 within the intervals", header, coverages())


def _as_forecast(data: Data, origin: int, model: str) -> Data:
    """Every population cut at the origin, with one more year at its median rates."""
    cut, moved = {code: d.window(last_year=origin) for code, d in data.items()}, {}
    for code, own in cut.items():
        mx = np.median(forecast(code, cut, model=model).mx[:, :, 0], axis=0)
        moved[code] = with_next_year(own, mx, np.random.default_rng(0))
        moved[code].deaths[:, -1] = moved[code].exposure[:, -1] * mx
    return moved


def pandemic(data: Data, model: str) -> None:
    years = range(2019, YEAR)
    values = {
        (code, year): e65(forecast(code, data, year, model))
        for code in data
        for year in years
        if year <= data[code].last_year
    }

    def rows() -> Iterator[tuple[object, ...]]:
        for year in years[1:]:
            codes = [code for code in data if (code, year) in values]
            moves = np.array([values[code, year] - values[code, year - 1] for code in codes])
            median = _as_forecast(data, year - 1, model)
            still = np.array(
                [e65(forecast(c, median, model=model)) - values[c, year - 1] for c in codes]
            )
            sizes = (np.abs(moves).mean(), np.abs(moves).max(), np.abs(still).max())
            yield year, len(codes), f"{moves.mean():+.2f}", *(f"{size:.2f}" for size in sizes)

    header = ("Year added", "Populations", "Mean", "Mean size", "Largest", "Largest if as forecast")
    print_table(f"Change in cohort e65 of {YEAR}", header, rows())


def one_world(data: Data, model: str) -> None:
    """A population that loses its years after 2022, with and without the others' later years."""

    def misses(code: str) -> Array:
        cut = {**data, code: data[code].window(last_year=2022)}
        cases = ((data, None), (cut, None), (data, 2022))
        full, *shorter = (e65(forecast(code, *case, model)) for case in cases)
        return np.ravel(shorter - full)

    found = {code: misses(code) for code, own in data.items() if own.last_year > 2022}
    found["Mean size"] = np.abs(list(found.values())).mean(0)
    header = ("Population", "It alone cut, female", "male", "All cut, female", "male")
    rows = ((code, *(f"{miss:+.2f}" for miss in values)) for code, values in found.items())
    print_table(f"Cohort e65 of {YEAR}, less that from all data", header, rows)


def pool(data: Data, more: Data, model: str) -> None:
    def width(values: Array) -> Array:
        return np.diff(np.quantile(values, [0.1, 0.9], axis=1), axis=0)[0]

    def rows() -> Iterator[tuple[str, ...]]:
        for code in data:
            pools = (data, {**data, **more}, {code: data[code]})
            usual, wider, alone = (forecast(code, known, None, model, 1000) for known in pools)
            spread = at_65(alone, measure="annuity").std(1) / at_65(usual, measure="annuity").std(1)
            falls = -np.diff(np.log(usual.mx[..., 65:86]).mean((0, 1, 3), dtype=float))
            late = falls[usual.years[1:] >= 2050]
            yield (
                code,
                " / ".join(f"{value:.2f}" for value in e65(usual)),
                " / ".join(f"{rate:.2%}" for rate in equivalent_long_term_rates(usual).values()),
                f"{np.abs(e65(wider) - e65(usual)).max():.3f}",
                f"{np.abs(width(at_65(wider)) / width(at_65(usual)) - 1).max():.1%}",
                f"{spread.max():.2f}",
                f"{late.max() - late[0]:.3%}",
            )

    header = (
        *("Population", "Cohort e65, female / male", "Equivalent long-term rate"),
        *("Moved by more populations", "Width moved", "Annuity spread alone over pooled"),
        "Rise in improvement at 65-85 after 2050",
    )
    print_table("The pool and the far future", header, rows())


def correlation(data: Data, model: str) -> None:
    values = [at_65(forecast(code, data, None, model, 1000), 2030).sum(0) for code in data]
    table, codes = np.corrcoef(values), list(data)
    last = np.array([own.last_year for own in data.values()])
    pairs = np.triu_indices(len(codes), 1)
    apart = np.abs(last[:, None] - last)[pairs]
    rows = [
        (f"{gap} years", f"{table[pairs][apart == gap].mean():.2f}") for gap in np.unique(apart)
    ]
    for other in ("BEL", "JPN"):
        rows.append((f"FRATNP, {other}", f"{table[codes.index('FRATNP'), codes.index(other)]:.2f}"))
    print_table("Correlation of cohort e65 in 2030", ("Last years apart", "Mean"), rows)


def _one_year_capital(code: str, data: Data, model: str) -> float:
    scenarios = forecast(code, data, None, model, 500)
    test = OneYear(data[code], refit_with(model, data, horizon=55, paths=10), FEWEST_REFITS)
    year = int(scenarios.years[0])
    values = np.array([at_65(v, year, "annuity").mean() for v in next_year_views(scenarios, test)])
    return value_at_risk(values, 0.995)[0] / values.mean()


def capital(data: Data, model: str) -> None:
    """For an annuity at 65. A revision sets the value after a year, that year's deaths included,
    against the value before it."""

    def figures(code: str) -> tuple[float, float, float]:
        own = data[code]
        views = [forecast(code, data, year, model, 50) for year in range(1999, 2020)]
        revisions = []
        for before, after in pairwise(views):
            year = int(before.years[0])
            seen = np.broadcast_to(own.window(year, year).mx, after.mx[:, :, :1].shape)
            known = replace(
                after, years=np.r_[year, after.years], mx=np.concatenate([seen, after.mx], 2)
            )
            values = (at_65(view, year, "annuity").mean() for view in (known, before))
            revisions.append(np.divide(*values) - 1)
        implied = norm.ppf(0.995) * np.sqrt(np.mean(np.square(revisions)))
        early = {other: known.window(last_year=2019) for other, known in data.items()}
        return implied, _one_year_capital(code, early, model), _one_year_capital(code, data, model)

    def rows() -> Iterator[tuple[str, ...]]:
        found = []
        for code in data:
            found.append(figures(code))
            yield code, *(f"{share:.2%}" for share in found[-1])
        yield "Mean", *(f"{share:.2%}" for share in np.mean(found, axis=0))

    header = ("Population", "Implied by the revisions of 2000-2019", "From 2019", "From all data")
    print_table("One-year capital", header, rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True)
    parser.add_argument("--more-hmd", type=Path, help="Further populations, to widen the pool")
    parser.add_argument("--model", default=DEFAULT_MODEL)
    parser.add_argument("--workers", type=int, default=2)
    names = ("accuracy", "pandemic", "one_world", "pool", "correlation", "capital")
    parser.add_argument("--parts", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    data, model = populations(arguments.hmd), arguments.model
    more = populations(arguments.more_hmd) if arguments.more_hmd else {}
    parts = {
        "accuracy": lambda: accuracy(arguments.hmd, model, arguments.workers),
        "pandemic": lambda: pandemic(data, model),
        "one_world": lambda: one_world(data, model),
        "pool": lambda: pool(data, more, model),
        "correlation": lambda: correlation(data, model),
        "capital": lambda: capital(data, model),
    }
    for part in arguments.parts:
        parts[part]()


if __name__ == "__main__":
    main()
