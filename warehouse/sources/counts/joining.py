"""An office's recent years, joined to the earlier years that HMD has for the same territory."""

from dataclasses import replace

import numpy as np
import polars as pl

from ....models.axes import SEXES, Array
from ....models.count_table import KEY, MEASURES, PROVISIONAL, Counts, lay_out
from ....models.findings import Finding
from ....models.plausibility import STANDARD_ERRORS, territory_jumps
from ..receipts import Line, receipt_frame
from .extent import span
from .population import PopulationReading

LARGEST_SEAM, LARGEST_QUIET_SEAM = 0.05, 0.01
"""By how much the two sources may differ in the years that they share: at all, and unremarked."""
_OLD_AGE, _YEARS_COMPARED = 65, 5


def _by_sex(counts: Counts, years: Array) -> Array:
    return counts.values[:, : len(SEXES), years - counts.years[0]]


def _overlap(history: Counts, recent: Counts) -> tuple[float, str] | None:
    """The largest difference between the sources in their first years in common, and in words."""
    theirs, ours = (c.years[~c.missing_years.any(0)] for c in (history, recent))
    years = np.intersect1d(theirs, ours)
    if not len(years := years[:_YEARS_COMPARED]):
        return None
    both = np.array([_by_sex(counts, years) for counts in (history, recent)])
    sums, old = np.nansum(both, (3, 4)) + 1, np.nansum(both[..., _OLD_AGE:], (3, 4)) + 1
    rates = old[:, 0] / old[:, 1]
    names = (*MEASURES, f"the death rate at {_OLD_AGE} and over")
    gaps = np.array([*(sums[1] / sums[0]), rates[1] / rates[0]]) - 1
    worst = np.take_along_axis(gaps, np.abs(gaps).argmax(1)[:, None], 1)[:, 0]
    listed = ", ".join(f"{name} by {gap:+.1%}" for name, gap in zip(names, worst, strict=True))
    return float(
        np.abs(worst).max()
    ), f"In {span(years)} the new counts differ from HMD's: {listed}."


def _step(history: Counts, recent: Counts) -> tuple[float, str]:
    """Without a year in common: how far the cohorts jump at the seam, beyond their deaths."""
    (died, before), (died_next, after) = history.values[:, :2, -1:], recent.values[:, :2, :1]
    _, (change,) = territory_jumps(before, after, (died + died_next) / 2)
    noise = STANDARD_ERRORS / np.sqrt(np.nansum(before[..., _OLD_AGE:]) + 1)
    text = f"They share no year. Across the seam the old cohorts change by {change:+.1%}."
    return max(abs(float(change)) - noise, 0), text


def _refused(recent: PopulationReading, message: str) -> PopulationReading:
    finding = Finding("history_not_joined", "error", f'{message} Or remove `history = "join"`.')
    return replace(recent, findings=(*recent.findings, finding))


def join_history(history: PopulationReading | None, recent: PopulationReading) -> PopulationReading:
    """HMD's years up to the first of `recent`, whose own years all stand."""
    if recent.table.is_empty():
        return recent
    errors = [f for f in history.findings if f.severity == "error"] if history else []
    if history is None or history.table.is_empty() or errors:
        cause = f"cannot be read. {errors[0].message}" if errors else "are not here. Ingest them."
        return _refused(recent, f"HMD's files of {recent.code}, which hold its history, {cause}")
    theirs, ours = lay_out(history.table), lay_out(recent.table)
    seam = int(ours.years[~ours.missing_years.any(0)].min(initial=ours.years[-1]))
    if seam <= theirs.years[0]:
        return recent
    if seam > theirs.years[-1] + 1:
        gap = span(np.arange(theirs.years[-1] + 1, seam))
        return _refused(recent, f"Neither HMD nor the new files have {gap}. Add those years.")
    if not np.array_equal(theirs.given, ours.given):
        return _refused(
            recent,
            f"HMD's history is of {theirs.coverage}, up to an open age, and the new counts are "
            f"not. Give the same sexes and ages.",
        )
    size, compared = _overlap(theirs, ours) or _step(theirs, ours)
    if size > LARGEST_SEAM:
        return _refused(recent, f"{compared} Check that both are of the same territory.")
    earlier = history.table.filter(pl.col("year") < seam)
    years = span(theirs.years[theirs.years < seam])
    message = f"{years} are HMD's, and the years from {seam} are the new files'. {compared}"
    severity = "warning" if size > LARGEST_QUIET_SEAM else "info"
    table = pl.concat([earlier, recent.table.filter(pl.col("year") >= seam)], how="diagonal")
    if PROVISIONAL in table.columns:
        table = table.with_columns(pl.col(PROVISIONAL).fill_null(False))
    line = receipt_frame([Line("HMD", "history", years, f"joined before {seam}")])
    return replace(
        recent,
        name=history.name,
        table=table.sort(KEY, maintain_order=True),
        findings=(*recent.findings, Finding("history_joined", severity, message, year=seam)),
        receipt=pl.concat([recent.receipt, line]),
    )
