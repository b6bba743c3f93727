"""The Dutch projection table AG2020, refitted by `li_lee_poisson`, beside its published values.

`--pool` is a CSV of the summed European counts, with the columns year, age, sex, deaths and
exposure. The fit is also made with the countries of that pool that the HMD release has.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import farr
from farr.models.axes import SEXES
from farr.models.life_tables.period import death_probabilities
from farr.models.pensions.path_values import path_values

from .paper_bergeron_boucher import beside
from .tables import print_table

# Cohort life expectancy by [sex, age], from the published tables.
PUBLISHED_YEAR, PUBLISHED_AGES = 2021, (0, 65)
PUBLISHED = np.array([[91.697, 22.874], [89.262, 20.020]])
# The pool also holds Luxembourg, and East Germany from 1990.
EUROPE = "AUT,BEL,CHE,DEUTW,DNK,FIN,FRATNP,GBR_NP,IRL,ISL,NLD,NOR,SWE"


def refit(data: Mapping[str, farr.Mortality], reference: str, paths: int = 1000) -> farr.Forecast:
    years = {"first_year": 1970, "own_first_year": 1983, "last_year": 2019, "horizon": 112}
    return farr.forecast(data, "NLD", "li_lee_poisson", reference=reference, paths=paths, **years)


def best_estimate(result: farr.Forecast) -> np.ndarray:
    """As `PUBLISHED` was found: a half plus the sum of survival probabilities, from median q."""
    paths = result.scenarios
    values = np.empty(PUBLISHED.shape)
    for sex in range(len(SEXES)):
        qx = np.median(death_probabilities(paths.rates(sex), sex), axis=0)
        for column, age in enumerate(PUBLISHED_AGES):
            along = qx[:, age:].diagonal(paths.years[0] - PUBLISHED_YEAR)
            values[sex, column] = 0.5 + np.cumprod(1 - along.astype(float)).sum()
    return values


def median_expectancy(result: farr.Forecast) -> np.ndarray:
    """As in `forecast_ex`: the median of each path's own cohort life expectancy."""
    rows = PUBLISHED_YEAR - int(result.scenarios.years[0]) + 1
    values = [
        path_values(result.scenarios, sex, "ex", "cohort", years=rows, ages=PUBLISHED_AGES)[:, -1]
        for sex in range(len(SEXES))
    ]
    return np.median(values, axis=1)


def report(hmd: Mapping[str, farr.Mortality], pool: Path) -> None:
    rows = []
    ((code, counts),) = farr.read_hmd(pool).items()
    data = {**hmd, code: counts}
    for name, reference in (("The standard's pool", code), ("13 HMD populations", EUROPE)):
        result = refit(data, reference)
        parameters = [
            " / ".join(f"{v:.3f}" for v in result.parameters().filter(parameter=parameter)["value"])
            for parameter in ("drift", "own_persistence")
        ]
        for kind, measure in (("median q", best_estimate), ("median e", median_expectancy)):
            cells = beside(measure(result).ravel(), PUBLISHED.ravel(), 3)
            rows.append([name, kind, *cells, *parameters])
    header = ("Reference", "From", "Female e0", "Female e65", "Male e0", "Male e65")
    title = "AG2020: cohort life expectancy in 2021, ours (published)"
    print_table(title, (*header, "Drift, female / male", "Persistence"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--pool", type=Path, default="../shared/standards/ag/europe_1970_2018.csv")
    options = parser.parse_args()
    report(farr.read_hmd(options.hmd), options.pool)


if __name__ == "__main__":
    main()
