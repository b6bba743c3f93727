"""Both shock rules on shocks that did not shape them: the influenza of 1918, and simulated ones.

python -m benchmarks.shock_checks --hmd HMD [--models ensemble,lee_carter]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from farr.models.axes import AGES, BY_SEX_AND_YEAR, Array
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy

from .default_checks import Data, e65
from .leaderboard import populations
from .tables import print_table

RULES = ("learned", "excluded")
PATHS = 100
NEUTRAL_IN_1918 = ("CHE", "DNK", "NLD", "NOR", "SWE")
SIMULATED_POOL = ("BEL", "FRATNP", "NLD", "SWE")
SIMULATED_YEARS = (2000, 2001, 2002)
# name: the passing excess in log rates from 2000 on, and the part that lasts
SIMULATED_SHOCKS = {
    "Passes at once": ((0.10, 0.08, 0.06), 0.0),
    "Lingers": ((0.10, 0.08, 0.08, 0.05, 0.03, 0.015, 0.007), 0.0),
    "Half lasts": ((0.05, 0.04, 0.03, 0.015, 0.007), 0.05),
}
_BY_AGE = np.interp(AGES, (10, 50), (0, 1))


def influenza(data: Data, model: str, rule: str) -> tuple[str, ...]:
    """From origins 1917 to 1923, the mean e0 of 1924 to 1930."""
    pool = {code: data[code] for code in NEUTRAL_IN_1918}
    errors = []
    for own in pool.values():
        seen = own.window(1924, 1930).ex[..., 0].mean(1)
        for origin in range(1917, 1924):
            options = {"shock_years": (1918, 1919, 1920), "shock_rule": rule}
            fit = fit_model(model, own, pool, first_year=1880, last_year=origin, **options)
            mx = fit.simulate(1930 - origin, PATHS, with_tail=False).mx[:, :, -7:]
            errors.append(np.median(life_expectancy(mx, BY_SEX_AND_YEAR)[..., 0].mean(2), 0) - seen)
    errors = np.reshape(errors, (len(pool), -1, 2))
    moves = np.abs(np.diff(errors, axis=1)).mean((0, 2))
    return model, rule, *(f"{error:+.1f}" for error in errors.mean((0, 2))), f"{moves.max():.1f}"


def _excess(years: Array, passing: tuple[float, ...], lasting: float) -> Array:
    since = years - SIMULATED_YEARS[0]
    by_year = np.interp(since, range(len(passing)), passing, left=0, right=0)
    return np.outer(by_year + lasting * (since >= 0), _BY_AGE)


def simulated(data: Data, model: str) -> Iterator[tuple[str, ...]]:
    """A shock is added to real rates. The right answer is the same model's forecast without the
    shock, with the shock's known future added."""
    pool = {code: data[code].window(1960, 2008) for code in SIMULATED_POOL}
    origins = range(2000, 2009)
    plain = {
        (code, origin): fit_model(model, pool[code], pool, last_year=origin).simulate(55, PATHS)
        for code in pool
        for origin in origins
    }
    for name, shock in SIMULATED_SHOCKS.items():
        struck = {
            code: replace(own, deaths=own.deaths * np.exp(_excess(own.years, *shock)))
            for code, own in pool.items()
        }
        for rule in RULES:
            errors = []
            for (code, origin), truth in plain.items():
                truth = replace(truth, mx=truth.mx * np.exp(_excess(truth.years, *shock)))
                options = {"shock_years": SIMULATED_YEARS, "shock_rule": rule}
                fit = fit_model(model, struck[code], struck, last_year=origin, **options)
                errors.append(e65(fit.simulate(55, PATHS), 2009) - e65(truth, 2009))
            by_origin = np.reshape(errors, (len(pool), -1, 2)).mean((0, 2))
            largest = np.abs(np.diff(by_origin)).max()
            yield model, name, rule, *(f"{error:+.2f}" for error in by_origin), f"{largest:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True)
    parser.add_argument("--models", default="ensemble,lee_carter")
    arguments = parser.parse_args()
    data, models = populations(arguments.hmd), arguments.models.split(",")
    print_table(
        "1918: error in the mean e0 of 1924 to 1930, by origin",
        ("Model", "Rule", *range(1917, 1924), "Largest yearly move"),
        (influenza(data, model, rule) for model in models for rule in RULES),
    )
    print_table(
        "Simulated shocks in 2000 to 2002: error in cohort e65 of 2009, by origin",
        ("Model", "Shock", "Rule", *range(2000, 2009), "Largest yearly move"),
        (row for model in models for row in simulated(data, model)),
    )


if __name__ == "__main__":
    main()
