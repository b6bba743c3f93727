"""Great Expectations suites of the user's own, run on a population's counts."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..models.errors import InputError
from ..models.findings import Finding, Severity
from .expectations import gx, run_suite

RULE_PREFIX = "own:"
_SEVERITIES: dict[str, Severity] = {"critical": "error", "warning": "warning", "info": "info"}


def read_suite(path: Path) -> gx.ExpectationSuite:
    """A suite as Great Expectations saves it, or as `suite.to_json_dict()` gives it."""
    try:
        content = json.loads(path.read_bytes())
        return gx.ExpectationSuite(content.get("name") or path.stem, content["expectations"])
    except Exception as error:
        raise InputError(
            f"{path} is not a Great Expectations suite in JSON ({type(error).__name__}: {error}). "
            "Mend it, or take it out of `suites`."
        ) from None


def _finding(name: str, result: Any, counts: pd.DataFrame) -> Finding:
    config, details = result.expectation_config, result.result or {}
    what = (config.description or f"{config.type} {config.kwargs.get('column', '')}").strip(" .")
    rule, severity = RULE_PREFIX + name, _SEVERITIES[config.severity.value]
    if rows := details.get("unexpected_index_list"):
        sex, year, age = counts.loc[rows[0], ["sex", "year", "age"]]
        place = f"{len(rows)} cells fail, the first for {sex}s aged {age} in {year}"
        message = f"Suite {name}: {what}. {place}."
        return Finding(rule, severity, message, sex, int(year), int(age), cells=len(rows))
    if "observed_value" in details:
        return Finding(rule, severity, f"Suite {name}: {what}. Found {details['observed_value']}.")
    raised = result.exception_info or {}
    causes = (
        info.get("exception_message") for info in (raised, *raised.values()) if hasattr(info, "get")
    )
    if cause := next(filter(None, causes), None):
        columns = ", ".join(counts.columns)
        raise InputError(f"Suite {name}: {what} cannot run. {cause} The columns are {columns}.")
    return Finding(rule, severity, f"Suite {name}: {what}. It does not hold.")


def own_findings(name: str, suite: Any, counts: pd.DataFrame) -> Iterator[Finding]:
    """One for each expectation that fails. A critical one, as is the default, is an error."""
    if not isinstance(suite, gx.ExpectationSuite):
        raise InputError(f"Suite {name} is a {type(suite).__name__}, not an ExpectationSuite.")
    for result in run_suite(suite, counts):
        if not result.success:
            yield _finding(name, result, counts)
