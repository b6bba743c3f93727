"""Are Australia's states forecast better as parts of the nation than each by itself?

All ways use the same model. A state is forecast from its own data alone, as one more population
that borrows from HMD's, and as a part of a nation that does so. Every year after each origin is
scored, up to 2003. The constants of the parts' model were set on the states up to 1974, and on nine
European countries taken as the parts of their sum.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from farr.models.evaluation.backtest import Backtest, backtest
from farr.models.evaluation.scores import overall_scores
from farr.models.parts.backtest import backtest_parts
from farr.models.registry import DEFAULT_MODEL, get_model
from farr.warehouse.sources.counts import read_hmd

from .tables import print_table

NATION, FIRST_YEAR, LAST_YEAR = "AUS", 1960, 2003


def _score(result: Backtest, measure: str, column: str) -> float:
    return float(np.mean(overall_scores(result.errors).filter(measure=measure)[column].to_numpy()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--regions", default="../shared/regions")
    parser.add_argument("--model", default=DEFAULT_MODEL)
    parser.add_argument("--step", type=int, default=5, help="years between origins")
    arguments = parser.parse_args()
    hmd, states = (
        {code: data.window(FIRST_YEAR, LAST_YEAR) for code, data in read_hmd(Path(path)).items()}
        for path in (arguments.hmd, arguments.regions)
    )
    model = get_model(arguments.model)
    settings, origins = model.settings(**model.backtest_settings), range(1975, 1996, arguments.step)
    nation = hmd.pop(NATION)
    together = backtest_parts(model, settings, nation, hmd, list(states.values()), origins=origins)
    rows = []
    for code, data in sorted(states.items(), key=lambda item: item[1].exposure[:, -1].sum()):
        results = {
            "alone": backtest(model, settings, data, {}, origins=origins),
            "pooled": backtest(model, settings, data, hmd, origins=origins),
            "part": together[code],
        }
        rows.append(
            {"state": code, "thousands": round(data.exposure[:, -1].sum() / 1000)}
            | {f"rmse {way}": _score(r, "log_mx_55_89", "rmse") for way, r in results.items()}
            | {f"80% {way}": _score(r, "e65", "coverage_80") for way, r in results.items()}
        )
    table = pl.DataFrame(rows)
    mean = table.mean().with_columns(state=pl.lit("mean"), thousands=None)
    table = pl.concat([table, mean], how="vertical_relaxed")
    title = f"{model.name}: log rates at 55 to 89, and the coverage of 80% intervals for e65"
    print_table(title, table.columns, table.with_columns(pl.col(pl.Float64).round(3)).rows())
    whole = backtest(model, settings, nation, hmd, origins=origins)
    print(f"\nThe nation's own intervals hold {_score(whole, 'e65', 'coverage_80'):.3f}.")


if __name__ == "__main__":
    main()
