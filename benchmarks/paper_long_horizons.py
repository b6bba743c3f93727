"""Table A-3 of Bergeron-Boucher et al. (2019), and Farr's default scored in the same way.

Fits start in 1900, and forecast e0 for 5 to 50 years, up to 2014. Each population and model is
kept under benchmarks/results/long_horizons; delete that folder after changing a model.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.axes import SEXES
from farr.models.evaluation.backtest import backtest
from farr.models.evaluation.scores import overall_scores
from farr.models.mortality import Mortality
from farr.models.registry import DEFAULT_MODEL, get_model
from farr.warehouse.sources.counts import read_hmd

from .paper_bergeron_boucher import (
    LETTERS,
    MEDIAN_PATHS,
    beside,
    by_model,
    compare_models,
    model_name,
)
from .tables import print_table

FIRST_YEAR, ORIGINS, LAST_YEAR = 1900, range(1964, 2010), 2014
CACHE = Path(__file__).parent / "results" / "long_horizons"
# The default is slower, so it and its rivals are also scored from every fifth origin.
FEWER_ORIGINS, DEFAULT_PATHS = ORIGINS[::5], 200
HORIZON_BANDS = ((1, 10), (11, 25), (26, 50))
# For females and then males: the mean RMSE of M, Q, D, L and E, and the preferred set.
_TABLE_A3 = """
CHE     0.66 0.63 0.63 0.76 3.01 MQDL  1.73 1.70 1.03 0.83 1.34 DLE
DNK     0.88 0.87 0.83 0.95 2.57 MQDL  1.65 1.65 1.48 1.36 1.90 MQDLE
FIN     1.58 1.56 1.14 0.65 3.69 L     2.59 2.58 2.32 1.35 1.56 LE
FRATNP  1.02 0.99 0.51 0.48 3.23 DL    1.89 1.87 1.14 0.47 2.33 L
ITA     1.40 1.37 0.70 0.37 4.07 L     2.48 2.46 2.04 1.11 2.39 L
NLD     0.56 0.55 0.76 1.04 3.69 MQD   1.68 1.67 1.45 1.16 2.05 MQDLE
NOR     0.83 0.82 0.60 0.35 2.81 L     1.97 1.96 1.85 1.38 1.48 LE
SWE     0.79 0.78 0.49 0.31 2.79 L     1.79 1.78 1.60 1.14 1.42 LE
"""
PUBLISHED = {
    (cells[0], sex): (np.array(cells[first : first + 5], dtype=float), cells[first + 5])
    for cells in map(str.split, _TABLE_A3.strip().splitlines())
    for sex, first in zip(SEXES, (1, 7), strict=True)
}
POPULATIONS = sorted({code for code, _ in PUBLISHED})


def e0_errors(
    hmd: Mapping[str, Mortality],
    code: str,
    name: str,
    origins: Sequence[int] = ORIGINS,
    paths: int = MEDIAN_PATHS,
    first_year: int = FIRST_YEAR,
) -> pl.DataFrame:
    file = CACHE / f"{code}-{name}-{first_year}-{len(origins)}-{hmd[code].digest[:12]}.parquet"
    if not file.exists():
        model = get_model(name)
        years = {"origins": origins, "first_year": first_year, "last_year": LAST_YEAR}
        settings = model.settings(**model.backtest_settings)
        result = backtest(model, settings, hmd[code], hmd, paths=paths, **years)
        assert result.skipped.is_empty(), result.skipped
        CACHE.mkdir(parents=True, exist_ok=True)
        result.errors.filter(measure="e0").write_parquet(file.with_suffix(".part"))
        file.with_suffix(".part").replace(file)
    return pl.read_parquet(file).with_columns(population=pl.lit(code))


def table_a3(hmd: Mapping[str, Mortality]) -> None:
    scores = {
        code: compare_models({m: e0_errors(hmd, code, model_name(m)) for m in LETTERS})
        for code in POPULATIONS
    }
    rows, ours, agreement = [], {}, []
    for (code, sex), (paper, paper_set) in PUBLISHED.items():
        own = scores[code].filter(sex=sex)
        ours[code, sex], in_set = by_model(own, "rmse"), by_model(own, "in_set") > 0
        preferred = "".join(np.array(list(LETTERS))[in_set])
        rows.append([code, sex, *beside(ours[code, sex], paper), f"{preferred} ({paper_set})"])
        agreement.append(in_set == [letter in paper_set for letter in LETTERS])
    for sex in SEXES:
        paper = np.mean([PUBLISHED[code, sex][0] for code in POPULATIONS], axis=0)
        mean = np.mean([ours[code, sex] for code in POPULATIONS], axis=0)
        rows.append(["Mean", sex, *beside(mean, paper), ""])
    distance = np.abs([ours[key] - paper for key, (paper, _) in PUBLISHED.items()])
    rows.append(["Mean distance", "", *(f"{d:.3f}" for d in distance.mean(axis=0)), ""])
    rows.append(["Same verdict, of 16", "", *map(str, np.sum(agreement, axis=0)), ""])
    header = ["Population", "Sex", *LETTERS, "Preferred set"]
    print_table("Table A-3: mean RMSE of e0, ours (paper)", header, rows)


def default_scores(hmd: Mapping[str, Mortality], first_years: Sequence[int]) -> None:
    errors = {
        f"`{DEFAULT_MODEL}` from {year}": pl.concat(
            e0_errors(hmd, code, DEFAULT_MODEL, FEWER_ORIGINS, DEFAULT_PATHS, year)
            for code in POPULATIONS
        )
        for year in first_years
    }
    rivals = {
        letter: pl.concat(e0_errors(hmd, code, model_name(letter)) for code in POPULATIONS).filter(
            pl.col("origin").is_in(list(FEWER_ORIGINS))
        )
        for letter in LETTERS
    }

    def mean_rmse(own: pl.DataFrame, sex: str) -> str:
        return f"{overall_scores(own.filter(sex=sex), ['population'])['rmse'].mean():.2f}"

    print_table(
        "Mean RMSE of e0 from every fifth origin",
        ["Model", *SEXES],
        ([name, *(mean_rmse(own, s) for s in SEXES)] for name, own in (errors | rivals).items()),
    )
    rows = []
    for name, own in errors.items():
        for sex in SEXES:
            for first, last in HORIZON_BANDS:
                band = own.filter(pl.col("horizon").is_between(first, last), sex=sex).mean()
                error = f"{band['squared_error'].item() ** 0.5:.2f}", f"{band['error'].item():+.2f}"
                covered = (f"{band[f'covered_{level}'].item():.0%}" for level in (80, 95))
                rows.append([name, sex, f"{first}-{last}", *error, *covered])
    header = ["Model", "Sex", "Years ahead", "RMSE", "Bias", "80% coverage", "95% coverage"]
    print_table("The default by horizon", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument(
        "--parts", nargs="+", choices=("table", "default"), default=("table", "default")
    )
    parser.add_argument("--first-years", type=int, nargs="+", default=(FIRST_YEAR,))
    options = parser.parse_args()
    hmd = read_hmd(options.hmd)
    if "table" in options.parts:
        table_a3(hmd)
    if "default" in options.parts:
        default_scores(hmd, options.first_years)


if __name__ == "__main__":
    main()
