"""The Bohk-Rau cores and the double logistic on every population, with default settings.

Prints each fit's convergence, its e0 fifty years on, and how far the approximate mode lies from
NUTS: the largest difference in the 10%, 50% and 90% points of that e0, over both sexes.
"""

import argparse
from pathlib import Path

import numpy as np

from farr.models.axes import BY_SEX, Array
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.forecaster import Forecaster
from farr.models.life_tables.period import life_expectancy
from farr.models.registry import get_model
from farr.warehouse.sources.counts import read_hmd

MODELS = ("double_logistic", "bohk_rau_linear", "bohk_rau_loglog")
HORIZON, PATHS = 50, 1000


def e0_points(forecaster: Forecaster) -> Array:
    """By [sex, level]."""
    mx = forecaster.simulate(HORIZON, PATHS, with_tail=False).mx[:, :, -1]
    return np.quantile(life_expectancy(mx, BY_SEX)[..., 0], [0.1, 0.5, 0.9], axis=0).T


def values(forecaster: Forecaster, name: str) -> list[float]:
    return [d.value for d in forecaster.fit.report.diagnostics if d.name == name]


def row(exact: Forecaster, approximate: Forecaster) -> list[str]:
    points = e0_points(exact)
    return [
        f"{max(values(exact, 'r_hat')):.4f}",
        f"{min(values(exact, 'ess_bulk')):.0f}",
        f"{sum(values(exact, 'divergences')):.0f}",
        f"{max(values(exact, 'attempts')):.0f}",
        *(f"{middle:.1f} ({low:.1f} to {high:.1f})" for low, middle, high in points),
        f"{np.abs(e0_points(approximate) - points).max():.2f}",
        f"{max(values(approximate, 'pareto_k')):.2f}",
        ", ".join(d.name for d in (*exact.failures, *approximate.failures)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--populations", nargs="+")
    options = parser.parse_args()
    hmd = read_hmd(options.hmd)
    for name in options.models:
        print(
            f"\n{name}\n\n| Population | R-hat | ESS | Divergences | Attempts | Female | Male ",
            end="",
        )
        print("| Laplace distance | Pareto k | Failed |\n" + "|---" * 10 + "|")
        # Populations that end in the same year follow one another, and so share a pooled fit.
        for code in sorted(options.populations or hmd, key=lambda code: hmd[code].last_year):
            exact = fit_model(name, hmd[code], hmd)
            approximate = fit_model(name, hmd[code], hmd, **get_model(name).backtest_settings)
            print(f"| {code} | {' | '.join(row(exact, approximate))} |", flush=True)


if __name__ == "__main__":
    main()
