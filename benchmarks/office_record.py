"""Farr's record against old official forecasts, made by `farr run`.

    python -m benchmarks.office_record --hmd HMD --archive ARCHIVE [--home HOME]

`ARCHIVE` holds ONS's e0 of 1971 to 2012, SSA's e0 and e65 as compiled by Kashin, King and Soneji
(2015), and the UN's e0 of 2010 to 2019. They are written as Farr's long table into `HOME`, which is
kept, so that a run that is stopped goes on. With the UN's 20 countries it takes five minutes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import polars as pl

import farr
from farr.models.official.record import record_scores
from farr.models.official.table import KEY

from .tables import print_table

LAST_YEAR, HORIZON, FIRST_ORIGIN = 2019, 25, 1989
_UN_BOUNDS = {
    f"{side}{level}": f"{side} {level}" for side in ("lower", "upper") for level in (80, 95)
}


def _long(frame: pl.DataFrame, source: str, edition: str, variants: dict[str, str]) -> pl.DataFrame:
    return pl.concat(
        frame.with_columns(
            source=pl.lit(source),
            edition=pl.col(edition),
            variant=pl.lit(variant),
            measure=pl.lit("ex"),
            basis=pl.lit("period"),
            value=pl.col(column),
        ).select(*KEY, "value", "span")
        for column, variant in variants.items()
    ).drop_nulls("value")


def long_table(archive: Path) -> pl.DataFrame:
    def read(pattern: str, span: str = "1") -> pl.DataFrame:
        (path,) = archive.glob(pattern)
        return pl.read_csv(path, infer_schema=False).with_columns(span=pl.lit(span))

    middle = (pl.col("period").str.head(4).cast(pl.Int32) + 3).cast(pl.String)
    un = read("un_wpp_*.csv", "5").with_columns(year=middle, age=pl.lit("0"))
    ssa = {"forecast": "intermediate", "low": "low cost", "high": "high cost"}
    return pl.concat(
        [
            _long(read("ons_*.csv"), "ONS", "base_year", {"forecast": "principal"}),
            _long(read("ssa_*.csv"), "SSA", "report_year", ssa),
            _long(un, "UN WPP", "revision", {"forecast": "median", **_UN_BOUNDS}),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True)
    parser.add_argument("--archive", type=Path, required=True)
    parser.add_argument("--home", type=Path, default=Path(__file__).parent / "results" / "record")
    parser.add_argument("--populations", help="Only these, such as GBR_NP,USA")
    arguments = parser.parse_args()
    home = arguments.home
    settings = home.with_name(f"{home.name}-inputs") / "farr.toml"
    settings.parent.mkdir(parents=True, exist_ok=True)
    long_table(arguments.archive).write_csv(settings.with_name("archive.csv"))
    settings.write_text(
        'official = "archive.csv"\noffice_record = true\npaths = 100\nhorizon = 30\n',
        encoding="utf-8",
    )
    chosen = ["--populations", arguments.populations] if arguments.populations else []
    flags = ["--home", home, "--config", settings, "--hmd", arguments.hmd.resolve(), *chosen]
    subprocess.run([Path(sys.executable).with_name("farr"), "run", *flags], check=True)
    figures = farr.query(
        home,
        "FROM office_record WHERE year <= ? AND years_ahead <= ? AND origin >= ?",
        [LAST_YEAR, HORIZON, FIRST_ORIGIN],
    )
    scores = record_scores(figures).with_columns(pl.col(pl.Float64).round(3))
    print_table(f"To {LAST_YEAR}, and up to {HORIZON} years ahead", scores.columns, scores.rows())


if __name__ == "__main__":
    main()
