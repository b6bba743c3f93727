"""Look at observed data before forecasting them."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path

import polars as pl

from ..assets.validation.life_tables import period_tables
from ..models.findings import Finding
from ..models.mortality import Mortality
from ..warehouse.sources.counts import scan_release
from ..warehouse.sources.declarations import Layouts
from .arguments import choose_population

_TEXT = ("population", "rule", "severity", "message", "sex")


def life_tables(data: Mapping[str, Mortality], population: str) -> pl.DataFrame:
    """Period life tables by the HMD Methods Protocol, as in the view `life_tables`.

    >>> table = farr.life_tables(data, "SYNTH_NORTH")
    >>> table.filter(sex="female", year=2023, age=0)["lx"].item()
    100000.0
    """
    target = choose_population(data, population)
    return period_tables(target)


def check_quality(
    path: str | Path, population: str | None = None, layouts: Layouts | None = None
) -> pl.DataFrame:
    """What the quality suites find in a release, for one population or for all.

    The pipeline would hold back a population that has a finding of severity `error`.

    >>> findings = farr.check_quality("farr-demo/synthetic/hmd", "SYNTH_NORTH")
    >>> findings.filter(severity="error").height
    0
    """
    from ..quality.validation import validate

    release, rows = scan_release(path, layouts), []
    for code in release.codes if population is None else [population]:
        reading = release.read(code)
        findings = validate(code, reading.table, reading.findings).findings
        rows += [{"population": code, **asdict(finding)} for finding in findings]
    names = ["population", *(field.name for field in fields(Finding))]
    return pl.DataFrame(rows, {name: pl.String if name in _TEXT else pl.Int32 for name in names})


def receipt(path: str | Path, layouts: Layouts | None = None) -> pl.DataFrame:
    """How a release's columns and labels are read, and what becomes of its numbers.

    >>> lines = farr.receipt("farr-demo/synthetic/hmd")
    >>> lines.filter(population="SYNTH_NORTH", item="deaths")["read_as"].to_list()
    ['in the files', 'used', 'totals of the sexes']
    """
    release = scan_release(path, layouts)
    return pl.concat(
        release.read(code).receipt.select(pl.lit(code).alias("population"), pl.all())
        for code in release.codes
    )
