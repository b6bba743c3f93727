"""The age-period-cohort family and P-splines beside StMoMo, MortalitySmooth and Bohk and Rau.

The peers' figures were computed with StMoMo 0.4.1 and MortalitySmooth 2.3.4 on the same HMD files.
"""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from farr.models.age_period_cohort import apc, cbd, lee_carter_poisson, m7, renshaw_haberman
from farr.models.age_period_cohort.cells import Cells
from farr.models.age_period_cohort.newton import estimate
from farr.models.axes import FEMALE, MALE
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.runaway import e0_quantiles, implausibilities
from farr.models.mortality import Mortality
from farr.models.registry import get_model
from farr.models.smoothing.surface import smooth_surface
from farr.warehouse.sources.counts import read_hmd

Populations = Mapping[str, Mortality]

# name: (its terms under StMoMo's constraints, cohorts clipped at each corner)
TERMS = {
    "lee_carter_poisson": (lee_carter_poisson.terms, 0),
    "apc": (apc.terms, 3),
    "renshaw_haberman": (renshaw_haberman.terms, 3),
    "cbd": (cbd.terms, 0),
    "m7": (m7.terms, 3),
}
# (population, sex, first year, first age, last age): deviances. All end in 2011.
STMOMO = {
    ("GBR_NP", MALE, 1961, 55, 89): dict(
        zip(TERMS, (12078.93, 7113.052, 3017.219, 23082.63, 2504.122), strict=True)
    ),
    ("DNK", FEMALE, 1965, 0, 99): dict(zip(TERMS, (8003.987, 6415.055, 4227.576), strict=False)),
}
MORTALITY_SMOOTH = {
    "lambda_age": 100,
    "lambda_year": 1000,
    "effective_dimension": 53.546,
    "deviance": 4896.04,
    "bic": 5343.15,
}
# Model, settings, then the paper's mean absolute errors and e0 in 2050, for Britain and Denmark.
_UNSTATED = ("", "")
BOHK_RAU: list[tuple[str, dict[str, Any], tuple[str, str], tuple[str, str]]] = [
    ("lee_carter", {}, ("0.43-0.57", "0.62-0.72"), ("88.05", "86.45")),
    *(
        (
            "renshaw_haberman",
            {"variant": variant, "errors": errors, "cohort_trend_degree": degree},
            ("0.43-0.57", "0.89" if variant == "h1" else "0.62-0.72"),
            _UNSTATED,
        )
        for variant, degree in (("h0", 1), ("h1", 1), ("h1", 2), ("h2", 1))
        for errors in ("poisson", "gaussian")
    ),
    ("pspline", {"overdispersion": False}, ("0.17", "over 0.89"), ("92.18", "88.97")),
    ("pspline", {}, ("0.17", "over 0.89"), ("92.18", "88.97")),
]
FAMILY = (*TERMS, "plat", "apci", "pspline")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def without_ages_lacking_deaths(cells: Cells) -> Cells:
    """The cells that StMoMo's constrained Renshaw-Haberman fit keeps.

    It starts each age level from the mean of log rates. One year without deaths makes that
    infinite, and the whole age then drops out of its sums and of its deviance.
    """
    kept = ~(cells.used & (cells.deaths == 0)).any(axis=0)
    return replace(cells, deaths=cells.deaths * kept, exposure=cells.exposure * kept, shrink=False)


def stmomo(hmd: Populations) -> None:
    heading("Deviances", "Data", "Model", "Cells", "StMoMo", "Farr", "Difference")
    for (code, sex, first_year, *ages), deviances in STMOMO.items():
        data = hmd[code].window(first_year, 2011)
        for name, theirs in deviances.items():
            terms, clipped = TERMS[name]
            cuts = [Cells.cut(data, sex, ages[0], ages[1], clipped)]
            if name == "renshaw_haberman" and (cuts[0].deaths[cuts[0].used] == 0).any():
                cuts.append(without_ages_lacking_deaths(cuts[0]))
            for cells in cuts:
                ours = cells.deviance(estimate(terms(cells), cells).log_mx)
                same_cells = cells is cuts[-1]
                beside = (theirs, f"{ours:.3f}", f"{ours / theirs - 1:+.4%}")
                alone = ("", f"{ours:.3f}", "")
                row(code, name, cells.used.sum(), *(beside if same_cells else alone))


def mortality_smooth(hmd: Populations) -> None:
    heading("P-splines, Danish females, ages 10-99, 1965-2011", "", "MortalitySmooth", "Farr")
    data = hmd["DNK"].window(1965, 2011)
    surface = smooth_surface(data.deaths[FEMALE, :, 10:100], data.exposure[FEMALE, :, 10:100])
    for name, theirs in MORTALITY_SMOOTH.items():
        row(name, theirs, f"{getattr(surface, name):.3f}")


def bohk_rau(hmd: Populations) -> None:
    heading(
        "Bohk and Rau's comparators, female e0: Farr (paper)",
        "Model",
        *(f"{what}, {code}" for what in ("Error 1991-2011", "2050") for code in ("GBR_NP", "DNK")),
    )

    def median_e0(name: str, data: Mortality, origin: int, end: int, **settings: Any) -> Any:
        fit = fit_model(name, data, first_year=1965, last_year=origin, **settings)
        return e0_quantiles(fit.simulate(end - origin, 500, with_tail=False))[1, FEMALE]

    for name, own, errors, levels in BOHK_RAU:
        settings = {**get_model(name).backtest_settings, "jump_off": "observed", **own}
        cells = [[], []]
        for data, error, level in zip((hmd["GBR_NP"], hmd["DNK"]), errors, levels, strict=True):
            observed = data.window(1991, 2011).ex[FEMALE, :, 0]
            miss = np.abs(median_e0(name, data, 1990, 2011, **settings) - observed).mean()
            reached = median_e0(name, data, 2011, 2050, **settings)[-1]
            cells[0].append(f"{miss:.2f} ({error})")
            cells[1].append(f"{reached:.2f} ({level})".removesuffix(" ()"))
        row(", ".join([f"`{name}`", *(f"{k}={v}" for k, v in own.items())]), *cells[0], *cells[1])


def every_population(hmd: Populations) -> None:
    heading("From 1960, fifty years on", "Model", "Converged", "Median e0", "Flagged as runaway")
    for name in FAMILY:
        converged, medians, flagged = 0, [], []
        for code, data in hmd.items():
            fit = fit_model(name, data, **get_model(name).backtest_settings)
            converged += 2 - len(fit.failures)
            scenarios = fit.simulate(50, 200, with_tail=False)
            e0 = e0_quantiles(scenarios)
            medians += e0[1, :, -1].tolist()
            if implausibilities(e0, scenarios.years, np.exp(fit.origin_log_mx)):
                flagged.append(code)
        span = f"{min(medians):.1f} to {max(medians):.1f}"
        row(f"`{name}`", f"{converged} of {len(medians)}", span, ", ".join(flagged) or "none")


def main() -> None:
    tables = {f.__name__: f for f in (stmomo, mortality_smooth, bohk_rau, every_population)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--tables", nargs="+", choices=list(tables), default=list(tables))
    arguments = parser.parse_args()
    hmd = read_hmd(arguments.hmd)
    for name in arguments.tables:
        tables[name](hmd)


if __name__ == "__main__":
    main()
