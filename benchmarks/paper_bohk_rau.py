"""Bohk and Rau's figures for British and Danish women, beside ours. GBR_NP stands in for Britain.

These show that the paper is reproduced, not that the model forecasts well.
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from farr.models.axes import FEMALE, Array
from farr.models.bayesian.bohk_rau.forecast import BohkRauFit
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.pensions.path_values import path_values
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

FIRST_YEAR = 1965
# population: references, and the paper's figures
RETROSPECTIVE = {"GBR_NP": ((), ("0.16", "", "80 to 86")), "DNK": (("SWE",), ("", "0.81", ""))}
PROSPECTIVE = {
    "GBR_NP": ((), ("86.39 to 95.81", "", "85 to 96")),
    # The paper gives the Danish median as a rise of 8.6 years, and e0 in 2011 was 81.83.
    "DNK": (("SWE", "FRATNP", "ITA", "JPN"), ("87.02 to 95.06", "90.4", "")),
}
UN_IN_2048, PATHS = {"GBR_NP": "86.54", "DNK": "85.12"}, 2000
NEGATIVES, NOISES = ("raise", "drop"), ("underlying", "observed", "none")
LEVELS = np.array([0.025, 0.1, 0.5, 0.9, 0.975])


def fit_paper(
    hmd: Mapping[str, Mortality],
    code: str,
    references: tuple[str, ...],
    origin: int,
    end: int,
    method: str,
    negatives: str,
) -> BohkRauFit:
    fit = fit_model(
        "bohk_rau_loglog",
        hmd[code],
        hmd,
        first_year=FIRST_YEAR,
        last_year=origin,
        references=references,
        blend_years=end - origin,
        rates="raw",
        jump_off="observed",
        # Dropping negatives gives noisy populations a posterior that more effort does not tame.
        retries=0 if negatives == "drop" else 3,
        negative_improvements=negatives,
        method=method,
    )
    assert isinstance(fit.fit, BohkRauFit)
    return fit.fit


def female_e0(fit: BohkRauFit, end: int) -> Array:
    """By [level, year]."""
    mx = fit.chained_quantiles(LEVELS, end - fit.origin)[:, FEMALE]
    return life_expectancy(mx, FEMALE)[..., 0]


def with_noise(fit: BohkRauFit, noise: str) -> BohkRauFit:
    """The same posterior under another value of the `noise` setting."""
    return replace(fit, settings=fit.settings.model_copy(update={"noise": noise}))


def label(fit: BohkRauFit) -> str:
    """How negative improvements were treated, and any check of the females' fit that failed."""
    failed = [
        f"{d.name} {d.value:.3g}"
        for d in fit.report.diagnostics
        if d.blocking and not d.passed and d.sex == "female"
    ]
    return ", ".join([fit.settings.negative_improvements, *failed])


def span(low: float, high: float) -> str:
    return f"{low:.2f} to {high:.2f}"


def retrospective(hmd: Mapping[str, Mortality], method: str) -> Iterator[tuple[str, ...]]:
    for code, (references, published) in RETROSPECTIVE.items():
        yield code, "Paper", *published
        for negatives in NEGATIVES:
            fit = fit_paper(hmd, code, references, 1990, 2011, method, negatives)
            e0 = female_e0(with_noise(fit, "observed"), 2011)
            error = np.abs(e0[2] - hmd[code].window(1991, 2011).ex[FEMALE, :, 0])
            yield code, label(fit), f"{error.mean():.2f}", f"{error.max():.2f}", span(*e0[1::2, -1])


def prospective(hmd: Mapping[str, Mortality], method: str) -> Iterator[tuple[str, ...]]:
    for code, (references, published) in PROSPECTIVE.items():
        yield code, "Paper", "", *published
        for negatives in NEGATIVES:
            fit = fit_paper(hmd, code, references, 2011, 2050, method, negatives)
            for noise in NOISES:
                e0 = female_e0(with_noise(fit, noise), 2050)[:, -1]
                yield code, label(fit), noise, span(*e0[1::2]), f"{e0[2]:.2f}", span(*e0[::4])
        bounds = np.array([[fit.settings.min_improvement], [fit.settings.max_improvement]])
        mx = np.exp(fit.origin_log_mx[FEMALE]) * (1 - bounds) ** (2050 - 2011)
        yield code, "Every age at a bound", "", span(*life_expectancy(mx, FEMALE)[:, 0]), "", ""


def _e0_paths(
    hmd: Mapping[str, Mortality], code: str, model: str, origin: int, end: int, **settings: Any
) -> Array:
    """Female e0 by [path, year]."""
    fit = fit_model(model, hmd[code], hmd, first_year=FIRST_YEAR, last_year=origin, **settings)
    assert not fit.failures, fit.objections
    return path_values(fit.simulate(end - origin, PATHS, with_tail=False), FEMALE, "ex", ages=[0])[
        ..., 0
    ]


def _retrospective_rows(
    hmd: Mapping[str, Mortality], code: str, name: str, paths: Array, largest: str
) -> Iterator[tuple[str, ...]]:
    error = np.abs(np.median(paths, axis=0) - hmd[code].window(1991, 2011).ex[FEMALE, :, 0])
    width = np.ptp(np.quantile(paths[:, -1], [0.025, 0.975]))
    yield code, name, "Largest error, 1991-2011", f"{error.max():.2f}", largest
    yield code, name, "Width of the 95% interval in 2011", f"{width:.1f}", "4.6 to 6.5"


def comparators(hmd: Mapping[str, Mortality], method: str) -> Iterator[tuple[str, ...]]:
    """The paper's Li-Lee and UN forecasts. It does not say how Li-Lee's members were weighted."""
    for weighting in ("geometric", "population"):
        name, options = f"`li_lee`, {weighting}", {"weighting": weighting}
        group = ("DNK", *RETROSPECTIVE["DNK"][0])
        past = _e0_paths(hmd, "DNK", "li_lee", 1990, 2011, reference=group, **options)
        yield from _retrospective_rows(hmd, "DNK", name, past, "1.02")
        group = ("DNK", *PROSPECTIVE["DNK"][0])
        future = _e0_paths(hmd, "DNK", "li_lee", 2011, 2050, reference=group, **options)
        rise = np.diff(np.median(future[:, [0, -1]], axis=0))[0]
        yield "DNK", name, "Rise from 2012 to 2050", f"{rise:.1f}", "7"
    for code, published in UN_IN_2048.items():
        past = _e0_paths(hmd, code, "double_logistic", 1990, 2011, method=method)
        yield from _retrospective_rows(hmd, code, "`double_logistic`", past, "not given")
        future = _e0_paths(hmd, code, "double_logistic", 2011, 2048, method=method)
        yield (
            code,
            "`double_logistic`",
            "Median in 2048",
            f"{np.median(future[:, -1]):.2f}",
            published,
        )


def print_comparators(hmd: Mapping[str, Mortality], method: str) -> None:
    header = ("Population", "Model", "Female e0", "Ours", "Paper")
    print_table(f"The paper's comparators ({method})", header, comparators(hmd, method))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--method", choices=("nuts", "laplace"), default="nuts")
    options = parser.parse_args()
    hmd = read_hmd(options.hmd)
    print_table(
        "e0 for 1991-2011, fitted to 1965-1990, with noise `observed`",
        ("Population", "Negatives", "Mean absolute error", "Largest error", "80% interval in 2011"),
        retrospective(hmd, options.method),
    )
    print_table(
        "e0 in 2050, fitted to 1965-2011",
        ("Population", "Negatives", "Noise", "80% interval", "Median", "95% interval"),
        prospective(hmd, options.method),
    )
    print_comparators(hmd, options.method)


if __name__ == "__main__":
    main()
