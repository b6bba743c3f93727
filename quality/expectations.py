"""Run rules through Great Expectations. Importing this module imports it, which is slow."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from threading import Lock, RLock
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..models.axes import Array
from .deferred_imports import deferring
from .rules import FrameName, Rule

# The variable outranks the context's setting, and is also read where no context is at hand.
os.environ["GX_ANALYTICS_ENABLED"] = "false"

# These two serve three expectations about distributions, and would add half to the import.
with deferring("altair", "scipy.stats"):
    import great_expectations as gx
    from great_expectations.core import ExpectationValidationResult
    from great_expectations.data_context.types import base as config
    from great_expectations.expectations.core import expect_column_values_to_be_between as between
    from great_expectations.expectations.core import expect_column_values_to_be_null as null
    from great_expectations.expectations.core import expect_column_values_to_be_unique as unique
    from great_expectations.expectations.expectation import Expectation

# The library's hidden progress bars would make a semaphore, which a killed worker leaves behind.
tqdm.set_lock(RLock())

# A data source holds one batch at a time.
_TURN = Lock()


def _expectation(rule: Rule) -> Expectation:
    shared: dict[str, Any] = {
        "column": rule.column,
        "description": rule.description,
        "severity": "critical" if rule.severity == "error" else rule.severity,
        "meta": {"rule": rule.name},
    }
    if rule.expect == "null":
        return null.ExpectColumnValuesToBeNull(**shared)
    if rule.expect == "unique":
        return unique.ExpectColumnValuesToBeUnique(**shared)
    return between.ExpectColumnValuesToBeBetween(min_value=rule.low, max_value=rule.high, **shared)


@cache
def _data_source() -> Any:
    """In a context of its own, held in memory, so that parallel processes share nothing."""
    project = config.DataContextConfig(
        store_backend_defaults=config.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=config.ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project, mode="ephemeral").data_sources.add_pandas("population")


@cache
def _batch_definition(name: str) -> Any:
    return _data_source().add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)


def _unexpected(rule: Rule, column: Any) -> Array:
    if rule.expect == "null":
        return column.notna().to_numpy()
    if rule.expect == "unique":
        return column.duplicated(keep=False).to_numpy()
    low = -np.inf if rule.low is None else rule.low
    high = np.inf if rule.high is None else rule.high
    values = column.to_numpy()
    return (values < low) | (values > high)


def _details(rule: Rule, column: Any) -> dict[str, Any]:
    """As in the library's complete result, which takes twice as long as its verdict."""
    rows = np.flatnonzero(_unexpected(rule, column))
    tested = len(column) if rule.expect == "null" else column.count()
    return {
        "element_count": len(column),
        "unexpected_count": len(rows),
        "unexpected_percent": 100 * len(rows) / max(int(tested), 1),
        "unexpected_index_list": rows.tolist(),
    }


def run_rules(
    rules: Sequence[Rule], frames: Mapping[FrameName, pd.DataFrame]
) -> dict[str, ExpectationValidationResult]:
    """Each rule's result, by the rule's name."""
    results = {}
    for name, frame in frames.items():
        ours = {rule.name: rule for rule in rules if rule.frame == name}
        columns = frame[[rule.column for rule in ours.values()]]
        with _TURN:
            batch = _batch_definition(name).get_batch({"dataframe": columns})
            suite = gx.ExpectationSuite(name, [_expectation(rule) for rule in ours.values()])
            verdicts = batch.validate(suite, result_format="BOOLEAN_ONLY").results
        for result in verdicts:
            rule = ours[result.expectation_config.meta["rule"]]
            result.result = _details(rule, frame[rule.column])
            if result.success != (result.result["unexpected_count"] == 0):
                raise RuntimeError(f"The rule {rule.name} did not run: {result.exception_info}")
            results[rule.name] = result
    return results


def run_suite(suite: Any, frame: pd.DataFrame) -> list[ExpectationValidationResult]:
    """Any suite, with the rows that fail each expectation."""
    with _TURN:
        batch = _batch_definition("own").get_batch({"dataframe": frame})
        return batch.validate(suite, result_format="COMPLETE").results
