"""Rerun Tables 1 to 3 of Bergeron-Boucher, Kjærgaard, Oeppen and Vaupel (2019).

Backtests are cached under benchmarks/results/; `--fresh` ignores the cache.
"""

import argparse
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.axes import AGES, BY_SEX_AND_YEAR, SEXES, Array
from farr.models.evaluation.backtest import ERROR_SCHEMA, backtest
from farr.models.evaluation.confidence_set import confidence_set
from farr.models.evaluation.scores import overall_scores
from farr.models.forecasting.fitting import fit_model
from farr.models.indicators.indicator_d import LogRatioDeaths
from farr.models.indicators.indicator_l import LogitSurvival, SurvivalSettings
from farr.models.indicators.indicator_m import LogRates
from farr.models.indicators.indicator_q import LogitProbabilities
from farr.models.life_tables.kannisto import FIRST_FITTED_AGE, kannisto_rates
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.registry import get_model
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

LETTERS = "MQDLE"
FIRST_YEAR, ORIGINS, LAST_YEAR = 1960, range(1989, 2010), 2014
CACHE = Path(__file__).parent / "results" / "bergeron_boucher"
# Paths are mirrored, so a few give the same median as many.
MEDIAN_PATHS = 20

# The paper's populations less East Germany. Table 1: e0 gains in 2015-2025 and 2025-2035 for
# each of M, Q, D, L and E. Table 2: mean RMSE of the five, and the preferred set.
_TABLES_1_AND_2 = """
AUS    female  1.58 1.42 1.59 1.44 2.00 1.86 1.99 1.95 2.22 2.22  0.27 0.26 0.38 0.30 0.40  MQL
AUT    female  1.61 1.46 1.63 1.49 2.18 2.08 2.10 2.12 2.31 2.31  0.47 0.46 0.36 0.33 0.33  MQDLE
CHE    female  1.51 1.37 1.53 1.40 2.12 1.98 2.03 2.05 2.06 2.06  0.21 0.22 0.82 0.59 0.58  M
DEUTW  female  1.58 1.45 1.60 1.48 2.20 2.14 2.07 2.12 2.19 2.19  0.21 0.21 0.64 0.49 0.65  M
DNK    female  1.09 1.04 1.10 1.05 1.53 1.61 1.35 1.39 1.32 1.32  1.17 1.15 0.76 0.91 0.96  D
ESP    female  1.54 1.35 1.56 1.37 1.98 1.76 2.05 1.97 2.58 2.58  0.24 0.23 0.33 0.34 0.87  Q
FIN    female  1.67 1.52 1.70 1.56 2.44 2.34 2.31 2.43 2.21 2.21  0.22 0.22 0.84 0.54 0.46  MQ
FRATNP female  1.66 1.52 1.69 1.55 2.38 2.27 2.24 2.30 2.25 2.25  0.23 0.23 0.69 0.52 0.59  M
GBR_NP female  1.39 1.30 1.40 1.32 1.79 1.78 1.67 1.69 1.75 1.75  0.65 0.64 0.38 0.47 0.40  D
IRL    female  1.52 1.39 1.54 1.41 1.97 1.93 1.91 1.92 2.15 2.15  1.08 1.07 0.87 0.86 0.61  E
ITA    female  1.66 1.50 1.69 1.53 2.33 2.19 2.27 2.31 2.55 2.55  0.31 0.30 0.52 0.41 0.76  Q
JPN    female  2.09 1.88 2.15 1.95 3.42 3.06 3.49 3.86 3.01 3.01  0.67 0.72 1.88 1.59 1.57  M
NLD    female  1.12 1.06 1.14 1.08 1.47 1.47 1.37 1.38 1.38 1.38  0.50 0.49 0.56 0.51 0.49  MQDLE
NOR    female  1.15 1.08 1.17 1.10 1.48 1.49 1.42 1.44 1.47 1.47  0.50 0.48 0.24 0.28 0.26  D
PRT    female  1.62 1.45 1.64 1.47 2.14 2.02 2.23 2.18 3.23 3.23  0.77 0.75 0.45 0.35 1.10  L
SWE    female  1.27 1.18 1.29 1.20 1.68 1.63 1.60 1.60 1.63 1.63  0.17 0.18 0.54 0.38 0.38  M
USA    female  1.20 1.12 1.20 1.13 1.50 1.49 1.42 1.40 1.51 1.51  0.43 0.44 0.66 0.57 0.60  MQ
AUS    male    1.96 1.75 1.99 1.78 2.62 2.39 2.59 2.55 2.73 2.73  0.89 0.86 0.52 0.55 0.48  E
AUT    male    1.89 1.74 1.91 1.77 2.59 2.56 2.43 2.49 2.60 2.60  1.11 1.11 0.85 0.83 0.62  E
CHE    male    1.73 1.58 1.75 1.60 2.32 2.21 2.19 2.19 2.34 2.34  1.20 1.19 0.79 0.89 0.78  DE
DEUTW  male    1.72 1.59 1.74 1.61 2.27 2.25 2.14 2.17 2.38 2.38  0.92 0.91 0.67 0.66 0.42  E
DNK    male    1.16 1.09 1.16 1.10 1.30 1.32 1.28 1.27 1.42 1.42  2.16 2.16 2.08 2.03 1.88  E
ESP    male    1.59 1.47 1.60 1.49 2.15 2.13 2.06 2.06 2.34 2.34  1.25 1.23 0.81 0.78 0.52  E
FIN    male    1.96 1.81 1.98 1.84 2.74 2.72 2.52 2.61 2.51 2.51  0.87 0.86 0.42 0.56 0.47  D
FRATNP male    1.85 1.73 1.87 1.75 2.66 2.64 2.40 2.46 2.35 2.35  1.03 1.02 0.53 0.66 0.65  D
GBR_NP male    1.76 1.63 1.78 1.65 2.39 2.35 2.24 2.29 2.23 2.23  1.23 1.22 0.93 0.98 0.88  DE
IRL    male    1.56 1.44 1.57 1.45 1.91 1.90 1.90 1.90 2.09 2.09  2.13 2.12 2.09 1.90 1.67  E
ITA    male    1.75 1.60 1.77 1.62 2.31 2.25 2.24 2.23 2.66 2.66  1.28 1.27 0.96 0.92 0.52  E
JPN    male    1.96 1.82 2.00 1.87 3.08 3.04 2.82 3.07 2.61 2.61  0.59 0.62 1.59 1.23 1.25  M
NLD    male    1.24 1.14 1.25 1.15 1.35 1.30 1.39 1.35 1.64 1.64  1.75 1.75 1.74 1.68 1.47  E
NOR    male    1.28 1.18 1.29 1.19 1.45 1.40 1.48 1.44 1.70 1.70  1.71 1.71 1.66 1.62 1.43  E
PRT    male    1.70 1.56 1.71 1.58 2.32 2.33 2.35 2.35 3.13 3.13  1.50 1.49 1.11 0.78 0.44  E
SWE    male    1.37 1.27 1.38 1.28 1.66 1.62 1.62 1.59 1.79 1.79  1.08 1.08 0.93 0.95 0.81  E
USA    male    1.62 1.51 1.64 1.52 2.10 2.04 1.99 1.97 2.07 2.07  0.49 0.48 0.27 0.28 0.24  E
"""
# Table 3, on all 18 populations: mean RMSE of M, Q, D and L, then times in the preferred set.
TABLE_3 = {
    ("female", "log m"): ((0.285, 0.285, 0.295, 0.277), (6, 6, 4, 17)),
    ("female", "logit q"): ((0.289, 0.289, 0.298, 0.281), (6, 4, 3, 17)),
    ("female", "clr d"): ((0.191, 0.191, 0.196, 0.191), (9, 4, 6, 9)),
    ("female", "logit l"): ((0.141, 0.141, 0.173, 0.156), (15, 9, 7, 8)),
    ("female", "e0"): ((0.519, 0.518, 0.672, 0.587), (11, 8, 7, 6)),
    ("male", "log m"): ((0.294, 0.294, 0.290, 0.276), (6, 4, 6, 17)),
    ("male", "logit q"): ((0.303, 0.303, 0.299, 0.285), (5, 3, 6, 17)),
    ("male", "clr d"): ((0.195, 0.195, 0.191, 0.186), (4, 3, 6, 17)),
    ("male", "logit l"): ((0.226, 0.224, 0.215, 0.199), (1, 0, 3, 17)),
    ("male", "e0"): ((1.307, 1.301, 1.121, 1.078), (1, 0, 10, 11)),
}
TRANSFORMS = {
    "log m": LogRates().transform,
    "logit q": LogitProbabilities().transform,
    "clr d": LogRatioDeaths().transform,
    "logit l": LogitSurvival(SurvivalSettings().least_gap).transform,
    "e0": lambda mx: life_expectancy(mx, BY_SEX_AND_YEAR)[..., :1],
}


@dataclass(frozen=True)
class Published:
    gains: Array
    """By [model, decade]."""
    rmse: Array
    preferred: str


PUBLISHED = {
    (cells[0], cells[1]): Published(
        np.array(cells[2:12], dtype=float).reshape(5, 2),
        np.array(cells[12:17], dtype=float),
        cells[17],
    )
    for cells in map(str.split, _TABLES_1_AND_2.strip().splitlines())
}
POPULATIONS = sorted({code for code, _ in PUBLISHED})


class Unsmoothed(Mortality):
    """The paper's rates: at old ages, Kannisto's curve only replaces 0, over 1, or missing."""

    @cached_property
    def mx(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            raw = self.deaths / self.exposure
        unusable = (AGES >= FIRST_FITTED_AGE) & ~((raw > 0) & (raw <= 1))
        return np.where(unusable, kannisto_rates(self.deaths, self.exposure), raw)


def model_name(letter: str) -> str:
    return f"indicator_{letter.lower()}"


def beside(ours: Iterable[float], paper: Iterable[float], digits: int = 2) -> list[str]:
    return [f"{a:.{digits}f} ({b:.{digits}f})" for a, b in zip(ours, paper, strict=True)]


def median_rates(letter: str, data: Mortality, origin: int, horizon: int) -> Array:
    forecaster = fit_model(model_name(letter), data, first_year=FIRST_YEAR, last_year=origin)
    return np.median(forecaster.simulate(horizon, MEDIAN_PATHS, with_tail=False).mx, axis=0)


def backtest_errors(letter: str, data: Mortality, fresh: bool) -> pl.DataFrame:
    path = CACHE / f"{data.population}-{letter}-{data.digest[:12]}.parquet"
    if fresh or not path.exists():
        model = get_model(model_name(letter))
        result = backtest(model, model.settings(), data, {}, origins=ORIGINS, last_year=LAST_YEAR)
        CACHE.mkdir(parents=True, exist_ok=True)
        result.errors.filter(measure="e0").write_parquet(path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
    return pl.read_parquet(path)


def indicator_errors(letter: str, data: Mortality) -> pl.DataFrame:
    """Each origin's mean squared error of every transformed indicator, over years and ages."""
    rows = []
    for origin in ORIGINS:
        forecast = median_rates(letter, data, origin, LAST_YEAR - origin).astype(float)
        observed = np.exp(data.window(origin + 1, LAST_YEAR).log_mx)
        for measure, transform in TRANSFORMS.items():
            squares = ((transform(forecast) - transform(observed)) ** 2).mean(axis=(1, 2))
            rows += [
                {"sex": sex, "measure": measure, "origin": origin, "squared_error": square}
                for sex, square in zip(SEXES, squares, strict=True)
            ]
    return pl.DataFrame(rows, schema=ERROR_SCHEMA)


def compare_models(errors: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Scores and membership of the preferred set, by model, sex and measure."""
    scores = pl.concat(overall_scores(e).with_columns(model=pl.lit(m)) for m, e in errors.items())
    return scores.join(confidence_set(errors), on=["model", "sex", "measure"])


def by_model(scores: pl.DataFrame, column: str, letters: str = LETTERS) -> Array:
    """The mean over the rows of each model."""
    return np.array([scores.filter(model=letter)[column].mean() for letter in letters])


def table_1(hmd: Mapping[str, Mortality]) -> None:
    gains = {}
    for code in POPULATIONS:
        rates = np.stack([median_rates(letter, hmd[code], LAST_YEAR, 21) for letter in LETTERS])
        by_decade = np.diff(life_expectancy(rates, BY_SEX_AND_YEAR)[:, :, ::10, 0])
        gains |= {(code, sex): by_decade[:, s] for s, sex in enumerate(SEXES)}
    rows = []
    for decade, years in enumerate(("2015-2025", "2025-2035")):
        for sex in SEXES:
            ours = np.mean([gains[code, sex][:, decade] for code in POPULATIONS], axis=0)
            paper = np.mean([PUBLISHED[code, sex].gains[:, decade] for code in POPULATIONS], axis=0)
            rows.append([f"Mean, {sex}, {years}", *beside(ours, paper)])
    distance = np.abs([gains[key] - paper.gains for key, paper in PUBLISHED.items()])
    rows.append(["Mean distance, 68 cells", *(f"{d:.3f}" for d in distance.mean(axis=(0, 2)))])
    rows.append(["Largest distance", *(f"{d:.3f}" for d in distance.max(axis=(0, 2)))])
    print_table("Table 1: gain in e0, ours (paper)", ["", *LETTERS], rows)
    print_table(
        "Table 1 by population: 2015-2025, 2025-2035",
        ["Population", "Sex", *LETTERS],
        (
            [*key, *(", ".join(beside(a, b)) for a, b in zip(gains[key], p.gains, strict=True))]
            for key, p in PUBLISHED.items()
        ),
    )


def table_2(scores: Mapping[str, pl.DataFrame]) -> None:
    rows, distance, agreement = [], [], []
    for (code, sex), paper in PUBLISHED.items():
        own = scores[code].filter(sex=sex)
        rmse, in_set = by_model(own, "rmse"), by_model(own, "in_set") > 0
        preferred = "".join(np.array(list(LETTERS))[in_set])
        rows.append([code, sex, *beside(rmse, paper.rmse), f"{preferred} ({paper.preferred})"])
        distance.append(np.abs(rmse - paper.rmse))
        agreement.append(in_set == [letter in paper.preferred for letter in LETTERS])
    summary = []
    for sex in SEXES:
        own = pl.concat(scores.values()).filter(sex=sex)
        papers = [PUBLISHED[code, sex] for code in POPULATIONS]
        paper_rmse = np.mean([paper.rmse for paper in papers], axis=0)
        paper_counts = [sum(letter in paper.preferred for paper in papers) for letter in LETTERS]
        counts = by_model(own, "in_set") * len(POPULATIONS)
        summary.append([f"Mean RMSE, {sex}", *beside(by_model(own, "rmse"), paper_rmse)])
        summary.append([f"Times preferred, {sex}", *beside(counts, paper_counts, 0)])
        summary += [
            [f"Coverage of {n}% interval, {sex}", *(f"{c:.0%}" for c in by_model(own, column))]
            for n, column in ((80, "coverage_80"), (95, "coverage_95"))
        ]
    summary.append(["Mean distance, 34 cells", *(f"{d:.3f}" for d in np.mean(distance, axis=0))])
    summary.append(["Same verdict on the set, of 34", *map(str, np.sum(agreement, axis=0))])
    print_table("Table 2: mean RMSE of e0, ours (paper)", ["", *LETTERS], summary)
    print_table("Table 2 by population", ["Population", "Sex", *LETTERS, "Preferred set"], rows)


def table_3(title: str, populations: Iterable[Mortality]) -> None:
    letters = LETTERS[:4]
    scores = pl.concat(
        compare_models({letter: indicator_errors(letter, data) for letter in letters})
        for data in populations
    )
    rows = []
    for (sex, measure), (rmse, counts) in TABLE_3.items():
        own = scores.filter(sex=sex, measure=measure)
        times = by_model(own, "in_set", letters) * len(POPULATIONS)
        preferred = f"{'/'.join(f'{t:.0f}' for t in times)} ({'/'.join(map(str, counts))})"
        rows.append([sex, measure, *beside(by_model(own, "rmse", letters), rmse, 3), preferred])
    print_table(title, ["Sex", "Indicator", *letters, "Times preferred, M/Q/D/L"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--tables", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2, 3))
    parser.add_argument("--fresh", action="store_true")
    arguments = parser.parse_args()
    everyone = read_hmd(Path(arguments.hmd))
    hmd = {code: everyone[code].window(FIRST_YEAR, LAST_YEAR) for code in POPULATIONS}
    if 1 in arguments.tables:
        table_1(hmd)
    if 2 in arguments.tables:
        table_2(
            {
                code: compare_models(
                    {m: backtest_errors(m, data, arguments.fresh) for m in LETTERS}
                )
                for code, data in hmd.items()
            }
        )
    if 3 in arguments.tables:
        table_3("Table 3: mean RMSE of each indicator, ours (paper)", hmd.values())
        table_3(
            "Table 3 with the paper's unsmoothed old-age rates, ours (paper)",
            (Unsmoothed(code, d.years, d.deaths, d.exposure) for code, d in hmd.items()),
        )


if __name__ == "__main__":
    main()
