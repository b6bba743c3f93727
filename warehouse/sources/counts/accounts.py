"""What became of each count of one population, from the files' cells to the table."""

from collections import defaultdict
from typing import TypeVar

import polars as pl

from ....models.findings import Finding

T = TypeVar("T")
ITEMS: dict[str, str] = dict.fromkeys(("january", "december", "population"), "population")
"""What a receipt calls a measure, where that is not its own name."""


class HeldBackError(Exception):
    """A step found an error, and the later ones would only echo it."""


class Account:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.fates: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        """By `deaths`, `exposure` or `population`, and then by fate."""

    def take(self, result: tuple[T, list[Finding]]) -> T:
        self.add(*result[1])
        return result[0]

    def add(self, *found: Finding) -> None:
        self.findings += [f for f in dict.fromkeys(found) if f not in self.findings]
        if any(finding.severity == "error" for finding in found):
            raise HeldBackError

    def enter(self, measure: str, fate: str, total: float) -> None:
        if measure != "rate":  # rates have no sum to keep
            self.fates[ITEMS.get(measure, measure)][fate] += float(total)

    def set_aside(self, cells: pl.DataFrame, reason: str) -> None:
        for measure, total in cells.group_by("measure").agg(pl.sum("value")).sort("measure").rows():
            self.enter(measure, reason, total)
