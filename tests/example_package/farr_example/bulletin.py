"""Assets that follow Farr's."""

import dagster as dg

from farr import query
from farr.assets.context import POPULATIONS, Farr

E0 = (
    "SELECT model, sex, p50 FROM forecast_ex WHERE (population, basis, year, age) = (?, ?, 2040, 0)"
)


@dg.asset(deps=["forecast_ex", "catalogue"], partitions_def=POPULATIONS)
def bulletin_tables(context: dg.AssetExecutionContext, farr: Farr) -> None:
    """Median life expectancy in 2040, as one file for each population."""
    table = query(farr.home, E0, [context.partition_key, "period"])
    table.write_csv(farr.open().root / f"bulletin-{context.partition_key}.csv")


@dg.asset(deps=[bulletin_tables])
def bulletin(farr: Farr) -> None:
    """The list of those files."""
    names = sorted(path.name for path in farr.open().root.glob("bulletin-*.csv"))
    (farr.open().root / "bulletin.txt").write_text(" ".join(names))
