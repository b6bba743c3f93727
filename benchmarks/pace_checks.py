"""The default forecast's pace: lasting differences, the oldest ages, and crises.

    python -m benchmarks.pace_checks --hmd HMD [--more-hmd MORE] [--others FILE] [--revision 1]

`MORE` holds Belarus, Russia and Ukraine, and `FILE` East Germany as DEUTE. It takes three minutes.
"""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from farr.models.axes import Array
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.registry import DEFAULT_MODEL

from .leaderboard import populations
from .tables import print_table

Data = Mapping[str, Mortality]
ORIGINS, LAST_YEAR, HORIZON = range(1979, 2010, 5), 2019, 25
PENSION_AGES, OLD_AGES = slice(60, 85), (slice(85, 90), slice(90, 95), slice(95, 100))
# Above this age the counts of populations outside the 21 are not reliable.
TOP_AGE = 90


def central_log_rates(code: str, data: Data, origin: int | None, revision: int) -> Array:
    """By [sex, year after the origin, age]. One mirrored pair of paths gives it exactly."""
    fit = fit_model(DEFAULT_MODEL, data[code], data, last_year=origin, revision=revision)
    return np.log(fit.simulate(HORIZON, 2, with_tail=False).mx, dtype=float).mean(0)


def observed_pace(data: Mortality, first: int, last: int) -> float:
    cut = data.window(max(first, 1960), last)
    return -np.polyfit(cut.years, cut.log_mx[..., PENSION_AGES].mean((0, 2)), 1)[0]


def excess(log_mx: Array, data: Mortality, origin: int, ages: slice, years: range) -> float:
    """Forecast deaths over observed ones, in logs, as a mean of the sexes."""
    seen = data.window(years[0], years[-1])
    expected = np.exp(log_mx[:, seen.years - origin - 1, ages]) * seen.exposure[..., ages]
    return float(np.log(expected.sum((1, 2)) / seen.deaths[..., ages].sum((1, 2))).mean())


def backtests(data: Data, revision: int) -> None:
    forecasts = {(c, o): central_log_rates(c, data, o, revision) for o in ORIGINS for c in data}

    def errors(ages: slice, ahead: int, origins: range = ORIGINS) -> Array:
        """By [origin, population], over the three years that end so many years ahead."""
        years = {o: range(o + ahead - 2, o + ahead + 1) for o in origins if o + ahead <= LAST_YEAR}
        return np.array(
            [[excess(forecasts[c, o], data[c], o, ages, y) for c in data] for o, y in years.items()]
        )

    past = np.array([[observed_pace(own, o - 20, o) for own in data.values()] for o in ORIGINS])

    def correlations() -> Iterator[tuple[object, ...]]:
        for ahead in (10, 20):
            missed = errors(PENSION_AGES, ahead)
            x, y = (v - v.mean(1, keepdims=True) for v in (past[: len(missed)], missed))
            each = " ".join(f"{np.corrcoef(a, b)[0, 1]:+.2f}" for a, b in zip(x, y, strict=True))
            yield ahead, f"{np.corrcoef(x.ravel(), y.ravel())[0, 1]:+.2f}", each

    title = "Correlation of the error at 60-84 with the pace of the 20 years before"
    print_table(title, ("Years ahead", "All origins", "Each origin"), correlations())
    rows = (
        (
            f"{origins[0]}-{origins[-1]}",
            *(f"{errors(a, 10, origins).mean():+.1%}" for a in OLD_AGES),
        )
        for origins in (ORIGINS, ORIGINS[:3], ORIGINS[3:])
    )
    print_table("Bias in death rates ten years ahead", ("Origins", "85-89", "90-94", "95-99"), rows)


def next_decade(data: Data, revision: int) -> None:
    paces = {}
    for code, own in data.items():
        log_mx = central_log_rates(code, data, None, revision)
        fall = (log_mx[:, 2025 - own.last_year] - log_mx[:, 2035 - own.last_year]) / 10
        paces[code] = (
            observed_pace(own, 2000, 2019),
            fall[:, PENSION_AGES].mean(),
            fall[1, 90:100].mean(),
        )
    table = np.array(list(paces.values()))
    rows = [(code, *(f"{p:.2%}" for p in row)) for code, row in paces.items()]
    rows.append(("Median", *(f"{p:.2%}" for p in np.median(table, axis=0))))
    rows.append(("Correlation", "", f"{np.corrcoef(table[:, :2].T)[0, 1]:+.2f}", ""))
    header = ("Population", "60-84, 2000-19", "60-84, 2026-36", "Men 90-99, 2026-36")
    print_table("Yearly improvement", header, rows)


def years_lived(mx: Array) -> Array:
    """Life expectancy at birth, counted to `TOP_AGE`."""
    alive = np.exp(-np.cumsum(mx[..., :TOP_AGE], axis=-1, dtype=float))
    return alive.sum(-1) + (1 - alive[..., -1]) / 2


def crises(data: Data, cases: Mapping[str, tuple[Data, tuple[int, ...]]], revision: int) -> None:
    def scores(own: Mortality, pool: Data, origin: int) -> tuple[float, float, float]:
        seen = years_lived(own.window(origin + 1, min(origin + HORIZON, LAST_YEAR)).mx)
        fit = fit_model(DEFAULT_MODEL, own, pool, last_year=origin, revision=revision)
        paths = years_lived(fit.simulate(seen.shape[1], 1000, with_tail=False).mx)
        error, share = np.median(paths, axis=0) - seen, np.abs((paths < seen).mean(0) - 0.5)
        return np.sqrt((error**2).mean(1)).mean(), (share <= 0.4).mean(), (share <= 0.475).mean()

    def rows() -> Iterator[tuple[object, ...]]:
        for name, (group, origins) in cases.items():
            for origin in origins:
                found = [scores(own, {**data, **group}, origin) for own in group.values()]
                rmse, *covered = np.mean(found, axis=0)
                yield name, origin, f"{rmse:.2f}", *(f"{share:.0%}" for share in covered)

    header = ("Populations", "Origin", "RMSE", "80% coverage", "95% coverage")
    print_table(f"Life expectancy to age {TOP_AGE} in crises", header, rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True)
    parser.add_argument("--more-hmd", type=Path)
    parser.add_argument("--others", type=Path)
    parser.add_argument("--revision", type=int, default=2)
    arguments = parser.parse_args()
    data, cases = populations(arguments.hmd), {}
    if arguments.more_hmd:
        cases["BLR, RUS, UKR"] = populations(arguments.more_hmd), (1984, 1994, 1995, 2003)
    if arguments.others:
        cases["DEUTE"] = {"DEUTE": populations(arguments.others)["DEUTE"]}, (1989, 1991)
    crises(data, cases, arguments.revision)
    next_decade(data, arguments.revision)
    backtests(data, arguments.revision)


if __name__ == "__main__":
    main()
