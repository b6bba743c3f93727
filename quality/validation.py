"""The quality gate: one population's table in, findings and the data that may be published out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ..models.count_table import lay_out
from ..models.findings import Finding
from ..models.mortality import Mortality
from .rules import READER_SUITE, SUITES, Suite

_NO_ROWS = Finding("no_data", "error", "No counts could be read.")


@dataclass(frozen=True)
class SuiteResult:
    passed: bool
    """A blocking suite fails on an error, and any other on a warning or if it could not run."""
    expectations: int
    """How many were evaluated."""
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Validation:
    findings: tuple[Finding, ...]
    passed: bool
    mortality: Mortality | None
    """None when the population is held back."""
    suites: Mapping[str, SuiteResult]


def _suite_result(suite: Suite, findings: Sequence[Finding], *, ran: bool) -> SuiteResult:
    failing = "error" if suite.blocking else "warning"
    passed = ran and all(finding.severity != failing for finding in findings)
    return SuiteResult(passed, len(suite.rules) if ran else 0, tuple(findings))


def validate(
    code: str,
    table: pl.DataFrame,
    reader_findings: Sequence[Finding] = (),
    previous: Mortality | None = None,
    docs_dir: Path | None = None,
    waived: Collection[str] = (),
) -> Validation:
    """Run every suite. `previous` is the last release; Data Docs go to `docs_dir/index.html`.

    What the `waived` rules find is a warning, not an error.
    """
    from .expectations import run_rules
    from .frames import build_frames
    from .grouping import group_findings

    found: dict[str, list[Finding]] = {name: [] for name in SUITES}
    found[READER_SUITE] += reader_findings
    results = {}
    if not table.is_empty():
        frames = build_frames(table, previous)
        results = run_rules([rule for suite in SUITES.values() for rule in suite.rules], frames)
        for suite in SUITES.values():
            for rule in suite.rules:
                if not results[rule.name].success:
                    rows = results[rule.name].result["unexpected_index_list"]
                    failed = pl.from_pandas(frames[rule.frame].iloc[rows])
                    judged = replace(rule, severity="warning") if rule.name in waived else rule
                    found[suite.name] += group_findings(judged, failed)
    elif all(finding.severity != "error" for finding in reader_findings):
        found[READER_SUITE].append(_NO_ROWS)

    suites = {name: _suite_result(SUITES[name], found[name], ran=bool(results)) for name in SUITES}
    findings = tuple(finding for suite in suites.values() for finding in suite.findings)
    passed = all(finding.severity != "error" for finding in findings)
    if docs_dir is not None:
        from .data_docs import write_data_docs

        write_data_docs(code, results, findings, Path(docs_dir))
    return Validation(findings, passed, lay_out(table).mortality(code) if passed else None, suites)
